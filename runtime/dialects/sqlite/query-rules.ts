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
  convert: ({ kind }, raw) =>
    (kind === "text" || kind === "json") &&
    (typeof raw === "number" || typeof raw === "bigint")
      ? String(raw)
      : raw,
};
