import { survivesAsNumber } from "./numbers.js";
import { originOf, withOrigin } from "./origin.js";
import { kindOfValue, refuse } from "./invalid-value.js";
import { isPlainObject } from "./objects.js";

export type Json =
  string | number | boolean | null | Json[] | { [key: string]: Json };

/** JSON as a write takes it: read-only, and with `undefined` for a property to leave out. */
export type JsonInput =
  | string
  | number
  | boolean
  | null
  | readonly JsonInput[]
  | { readonly [key: string]: JsonInput | undefined };

const MAX_JSON_DEPTH = 1000;
const KEEP_TEXT = 'set `as: "string"` for this column';

export function presentJson(text: string): unknown {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch {
    refuse("holds text that is not JSON", KEEP_TEXT);
  }
  if (typeof value === "object" && value !== null)
    return withOrigin(value, text);
  if (typeof value === "number" && roundedNumbers(text).length > 0)
    refuse("holds a JSON number that would be rounded", KEEP_TEXT);
  return value;
}

export function acceptJson(value: unknown): string {
  const origin =
    typeof value === "object" && value !== null ? originOf(value) : undefined;
  checkJson(value, 0);
  const text = JSON.stringify(value);
  if (origin === undefined || origin === text) return text;
  const rounded = roundedNumbers(origin);
  // A number that was read as an infinity prints as null, which would hide a change to null.
  if (
    JSON.stringify(JSON.parse(origin)) === text &&
    rounded.every((number) => Number.isFinite(Number(number)))
  )
    return origin;
  if (rounded.length > 0)
    refuse(
      "was read with a number rounded, which this change would store",
      `${KEEP_TEXT}, or make the change in an sql fragment`,
    );
  return text;
}

export function acceptJsonText(text: string): string {
  try {
    JSON.parse(text);
  } catch {
    refuse("expected JSON text, got text that does not parse");
  }
  return text;
}

export function outsideStrings(text: string): string {
  return text.replace(/\\./g, "").replace(/"[^"]*"/g, "");
}

/** The numbers in a JSON text that a double cannot hold. */
export function roundedNumbers(text: string): string[] {
  // A double holds 15 digits, and an exponent of two.
  if (!/\d[\d.]{15}|\de[+-]?\d{3}/i.test(text)) return [];
  return (outsideStrings(text).match(/-?\d[\d.e+-]*/gi) ?? []).filter(
    (number) => !survivesAsNumber(number),
  );
}

const isScalar = (value: unknown): boolean =>
  typeof value === "string" ||
  typeof value === "boolean" ||
  value === null ||
  Number.isFinite(value);

/** JSON.stringify would turn these into null, text or `{}` silently. */
function checkJson(value: unknown, depth: number): void {
  if (isScalar(value)) return;
  if (depth >= MAX_JSON_DEPTH)
    refuse(
      `JSON may be nested ${MAX_JSON_DEPTH} deep at most (100 on MySQL), and may not contain itself`,
    );
  if (Array.isArray(value)) {
    for (const item of value) if (!isScalar(item)) checkJson(item, depth + 1);
  } else if (isPlainObject(value)) {
    for (const name in value) {
      const member = value[name];
      if (member !== undefined && !isScalar(member))
        checkJson(member, depth + 1);
    }
  } else {
    const found =
      typeof value === "number"
        ? "NaN or an infinity"
        : kindOfValue(value, "a class instance");
    refuse(
      `JSON cannot hold ${found}`,
      "convert it to text, a finite number or a plain object",
    );
  }
}
