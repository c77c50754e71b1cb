import type { Dialect } from "../../core/dialect.js";
import { ValidationError } from "../../core/errors.js";
import { encodeLoose } from "../../core/statements/sql.js";
import { isBytes } from "../../core/values/realm.js";

export function quote(dialect: Dialect, value: unknown): string {
  if (value === null) return "NULL";
  if (typeof value === "boolean") return value ? "TRUE" : "FALSE";
  // In parentheses, so that a minus sign before it cannot start a comment.
  if (
    typeof value === "bigint" ||
    (typeof value === "number" && Number.isFinite(value))
  )
    return value < 0 ? `(${String(value)})` : String(value);
  const encoded =
    value === undefined || typeof value === "number"
      ? undefined
      : encodeLoose(dialect, value);
  if (typeof encoded === "string" || isBytes(encoded))
    return dialect.syntax.quoteValue(encoded);
  throw new ValidationError(
    "$quote takes text, a finite number, a boolean, null, a Date or bytes",
  );
}
