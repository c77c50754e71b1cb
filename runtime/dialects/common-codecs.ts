/** Rules for values that more than one engine has. */

import type { ColumnCodec } from "../core/dialect.js";
import type { ColumnSpec } from "../core/spec.js";
import { refuse } from "../core/values/invalid-value.js";
import { isSpecialDecimal } from "../core/values/numbers.js";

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
    ? refuse("this engine stores only finite decimals")
    : text;
}

export function notBoolean(): never {
  return refuse(
    'holds a value other than 0 or 1; set `as: "number"` for this column',
  );
}
