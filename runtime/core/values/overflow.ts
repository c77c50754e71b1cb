import type { Limits } from "../dialect.js";
import type { Kind } from "../schema.js";
import { isBytes } from "./realm.js";

/** Why a canonical value cannot fit a column. Undefined if it may fit. */
export function overflowOf(
  kind: Kind,
  { min, max, length, bytes, precision, scale = 0 }: Limits,
  value: unknown,
): "outOfRange" | "tooLong" | undefined {
  if (kind === "integer" && min !== undefined && max !== undefined)
    return (value as bigint) < min || (value as bigint) > max
      ? "outOfRange"
      : undefined;
  if (typeof value !== "string" && !isBytes(value)) return undefined;
  if (kind === "decimal" && precision !== undefined) {
    const whole = /^-?0*(\d*)/.exec(value as string)?.[1] ?? "";
    return whole !== "" && whole.length > precision - scale
      ? "outOfRange"
      : undefined;
  }
  const tooLong =
    (length !== undefined &&
      value.length > length &&
      Array.from<unknown>(value).length > length) ||
    // The column's character set may be narrower than UTF-8.
    (bytes !== undefined && value.length > 2 * bytes);
  return tooLong ? "tooLong" : undefined;
}
