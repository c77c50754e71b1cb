/** Rules for values that more than one engine has. */

import type { ColumnCodec } from "../core/dialect.js";
import type { ColumnSpec } from "../core/spec.js";
import { expected, refuse } from "../core/values/invalid-value.js";
import { isSpecialDecimal } from "../core/values/numbers.js";
import { isBytes, isDate } from "../core/values/realm.js";
import { acceptTimestamp } from "../core/values/times.js";

/** JSON null and SQL NULL both read as null, so writing null must leave a JSON null in place. */
export function keepJsonNull(
  spec: ColumnSpec,
  isJsonNull: (column: string) => string,
): Pick<ColumnCodec, "assign"> {
  if (!spec.nullable || spec.as === "string") return {};
  return {
    assign: (column, value) =>
      `COALESCE(${value()}, CASE WHEN ${isJsonNull(column)} THEN ${column} END)`,
  };
}

export function finiteDecimal(text: string): string {
  return isSpecialDecimal(text)
    ? refuse(
        "must be a finite decimal, since only PostgreSQL stores NaN and infinities",
      )
    : text;
}

export function notBoolean(): never {
  return refuse(
    'holds a value other than 0 or 1; set `as: "number"` for this column',
  );
}

/** For MySQL and SQLite, which have neither booleans nor arrays. */
export function looseScalar(
  value: unknown,
): string | number | bigint | Uint8Array {
  if (typeof value === "boolean") return Number(value);
  if (isDate(value)) return acceptTimestamp(value, false);
  return typeof value === "string" ||
    typeof value === "number" ||
    typeof value === "bigint" ||
    isBytes(value)
    ? value
    : expected(
        "text, a number, a boolean, a Date or bytes (use sql.join for a list)",
        value,
      );
}
