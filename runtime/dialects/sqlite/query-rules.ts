import type { Column } from "../../core/values/column.js";
import { listItems } from "./syntax.js";
import type { QueryRules } from "../../core/query-rules.js";

/** A number is bound as a real, and only a column would turn it back into an integer. */
const exact = ({ kind }: Column, value: unknown): unknown =>
  typeof value === "number" && (kind === "integer" || kind === "boolean")
    ? BigInt(value)
    : value;

export const rules: QueryRules = {
  value: (column, value, bind) => bind(exact(column, value)),
  list: (column, values, bind) =>
    listItems(
      values.map((value) => exact(column, value)),
      bind,
    ),
  convert({ kind }, raw) {
    if (typeof raw !== "number" && typeof raw !== "bigint") return raw;
    if (kind === "text" || kind === "json") return String(raw);
    // Decimals are computed in binary. SQLite keeps 15 digits of one, and the rest is rounding error.
    return kind === "decimal" && typeof raw === "number"
      ? String(Number(raw.toPrecision(15)))
      : raw;
  },
};
