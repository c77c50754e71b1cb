import type { Limits } from "../dialect.js";
import { expected, refuse } from "./invalid-value.js";

export function acceptText(value: unknown): string {
  if (typeof value !== "string") return expected("a string", value);
  return value.isWellFormed()
    ? value
    : refuse(
        "has half of a surrogate pair, which UTF-8 cannot store",
        "use toWellFormed()",
      );
}

/** Length is the server's to check, as it may have grown. Only excess spaces are dropped there without an error. */
export function fitText(text: string, { length = Infinity }: Limits): string {
  if (
    text.length > length &&
    text.endsWith(" ") &&
    Array.from(text).length > length &&
    Array.from(text.trimEnd()).length <= length
  ) {
    refuse(`is longer than the column's ${length} characters`, "trim it");
  }
  return text;
}

export function acceptUuid(value: unknown): string {
  if (typeof value !== "string") return expected("a UUID as a string", value);
  if (/^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i.test(value))
    return value.toLowerCase();
  return refuse("expected a UUID of 8-4-4-4-12 hexadecimal digits");
}

/** A driver puts this character where stored bytes are not UTF-8. */
export function mayStandForOtherBytes(value: unknown): boolean {
  return typeof value === "string" && value.includes("\ufffd");
}
