/** Finds the placeholders in a statement, and rewrites them. */

import { ValidationError } from "../../core/errors.js";
import { isBytes } from "../../core/values/realm.js";
import { hex } from "../../core/values/bytes.js";

export const MAX_PLACEHOLDERS = 65_535;

const QUOTED =
  /`[^`]*`|'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|\/\*.*?\*\/|(?:--\s|#)[^\n]*/gs;

/** The text with spaces in place of its quoted parts and comments. */
function unquoted(text: string): string {
  return text.replace(QUOTED, (part) => " ".repeat(part.length));
}

export function placeholderOffsets(text: string): number[] {
  return Array.from(unquoted(text).matchAll(/\?/g), ({ index }) => index);
}

/** Undefined if the text does not seem to have one placeholder for each value. */
export function replacePlaceholders(
  text: string,
  values: readonly unknown[],
  replace: (value: unknown, at: number) => string,
): string | undefined {
  const offsets = placeholderOffsets(text);
  if (offsets.length !== values.length) return undefined;
  let result = "";
  let from = 0;
  for (const [at, offset] of offsets.entries()) {
    result += text.slice(from, offset) + replace(values[at], at);
    from = offset + 1;
  }
  return result + text.slice(from);
}

/** For more values than the protocol can bind. Each becomes digits or hexadecimal, which can end no string or comment. */
export function withValuesInline(
  text: string,
  values: readonly unknown[],
): string {
  const filled = replacePlaceholders(text, values, literal);
  if (filled !== undefined) return filled;
  throw new ValidationError(
    `this statement binds more than ${MAX_PLACEHOLDERS} values; split it`,
  );
}

function literal(value: unknown): string {
  if (typeof value === "string")
    return `_utf8mb4 X'${hex(Buffer.from(value))}'`;
  if (isBytes(value)) return `X'${hex(value)}'`;
  if (typeof value === "number")
    return Number.isSafeInteger(value) ? String(value) : value.toExponential();
  return typeof value === "bigint" ? String(value) : "NULL";
}
