/** The column's own rules, and then the limits that a persister leaves to the server. */

import { ValueError } from "../../core/errors.js";
import type { Column } from "../../core/values/column.js";
import { isSpecialDecimal, padDecimal } from "../../core/values/numbers.js";
import { isBytes, isDate } from "../../core/values/realm.js";
import { expected, refuse } from "../../core/values/invalid-value.js";
import { hasZeroPart, parseMoment } from "../../core/values/moment.js";
import { acceptTimestamp, fitFraction } from "../../core/values/times.js";
import type { InputColumn } from "./input-column.js";

const MAX_SAFE = BigInt(Number.MAX_SAFE_INTEGER);
const LONGEST_NUMBER = 1000;

/** Returns the value as a loaded row would hold it. Throws an InvalidValue or a ValidationError. */
export function checkValue(
  { column, item }: InputColumn,
  value: unknown,
): unknown {
  const { nullable, dimensions, as } = column.spec;
  if (value === null) {
    const isJsonNull = column.kind === "json" && !dimensions && as !== "string";
    return nullable || isJsonNull ? null : refuse("cannot be null");
  }
  if (!dimensions) return checkScalar(column, value);
  const items = checkItems(item, value, dimensions, []);
  column.encode(items);
  return items;
}

/** `lengths` collects the length of the first array at each depth. */
function checkItems(
  item: Column,
  value: unknown,
  depth: number,
  lengths: number[],
): unknown {
  if (depth === 0) return value === null ? null : checkScalar(item, value);
  if (!Array.isArray(value)) return expected("an array", value);
  if ((lengths[depth] ??= value.length) !== value.length)
    refuse("its inner arrays must all have the same length");
  return Array.from(value, (inner) =>
    checkItems(item, inner, depth - 1, lengths),
  );
}

function checkScalar(column: Column, given: unknown): unknown {
  const value = fromJsonValue(column, given);
  // Before the column's rules, so that the message states the range.
  if (column.kind === "integer") checkRange(column, value);
  const encoded = column.encode(value);
  switch (column.kind) {
    case "integer":
    case "boolean":
      break;
    case "float":
      if (!Number.isFinite(value)) refuse("must be a finite number");
      break;
    case "decimal":
      checkDecimal(column, value);
      break;
    case "date":
    case "datetime":
    case "instant":
      checkCalendar(column.identity(value));
      break;
    case "time":
      if (!/^([01]\d|2[0-3]):/.test(value as string))
        refuse("must be a time of day, from 00:00 to 23:59");
      break;
    case "text":
    case "uuid":
    case "enum":
    case "set":
    case "json":
    case "bytes":
    case "dynamic":
    case "other":
      checkSize(column, encoded);
      checkCharacters(
        column.kind === "json" ? JSON.parse(column.identity(value)) : value,
      );
      break;
    default:
      return column.kind satisfies never;
  }
  try {
    return column.normalize(value);
  } catch (error) {
    if (!(error instanceof ValueError)) throw error;
    return refuse("has more digits than a number holds; round it");
  }
}

const BASE64 = /^[A-Za-z\d+/]*={0,2}$/;

/** JSON has no big integers and no bytes, so they come as text. */
function fromJsonValue(
  { kind, spec, limits }: Column,
  value: unknown,
): unknown {
  if (isDate(value) && (kind === "datetime" || kind === "instant")) {
    const text = acceptTimestamp(value, kind === "instant");
    return fitFraction(text, limits.scale, true);
  }
  if (typeof value !== "string") return value;
  if (kind === "integer" || kind === "decimal") checkNumberLength(value);
  if (kind === "integer" && holdsBigIntegers(spec) && /^-?\d+$/.test(value))
    return BigInt(value);
  if (kind !== "bytes") return value;
  return value.length % 4 === 0 && BASE64.test(value)
    ? new Uint8Array(Buffer.from(value, "base64"))
    : refuse("expected bytes as base64 text");
}

export function holdsBigIntegers({ as }: Column["spec"]): boolean {
  return as === "bigint" || as === "string";
}

export function checkNumberLength(text: string): void {
  if (text.length > LONGEST_NUMBER)
    refuse(`is too long for a number; ${LONGEST_NUMBER} characters at most`);
}

/** The integers that the column can both store and read back. */
export function rangeOf({ spec, limits }: Column): [min: bigint, max: bigint] {
  const { min = -(2n ** 63n), max = 2n ** 63n - 1n } = limits;
  return holdsBigIntegers(spec)
    ? [min, max]
    : [min < -MAX_SAFE ? -MAX_SAFE : min, max > MAX_SAFE ? MAX_SAFE : max];
}

function checkRange(column: Column, value: unknown): void {
  if (typeof value !== "number" && typeof value !== "bigint") return;
  const [min, max] = rangeOf(column);
  if (value < min || value > max) refuse(`must be from ${min} to ${max}`);
}

function checkDecimal(column: Column, value: unknown): void {
  if (typeof value === "number" && Math.abs(value) > Number.MAX_SAFE_INTEGER)
    refuse("a number past 2^53 may already be rounded; send it as a string");
  const text = column.identity(value);
  if (isSpecialDecimal(text)) refuse("must be a finite number");
  const { precision = Infinity, scale = 0, min } = column.limits;
  if (min === 0n && text.startsWith("-")) refuse("cannot be negative");
  const digits = padDecimal(text, scale).replace(/\D/g, "").replace(/^0+/, "");
  if (digits.length > precision - Math.min(scale, 0)) {
    refuse(
      precision > scale
        ? `can have at most ${precision - scale} digits before the point`
        : `must be nearer to zero than ${10 ** (precision - scale)}`,
    );
  }
}

/** Some engines store more, such as zero dates and infinity, but from outside those are mistakes. */
function checkCalendar(text: string): void {
  const moment = parseMoment(text);
  if (!moment || hasZeroPart(moment) || moment.year < 1 || moment.year > 9999)
    refuse("must be a real date, in the years 1 to 9999");
}

function checkSize({ limits }: Column, encoded: unknown): void {
  const isText = typeof encoded === "string";
  if (!isText && !isBytes(encoded)) return;
  const { length = Infinity, bytes = Infinity } = limits;
  if (
    isText &&
    encoded.length > length &&
    (encoded.length > 2 * length || Array.from(encoded).length > length)
  )
    refuse(`can have at most ${length} characters`);
  const most = isText ? bytes : Math.min(bytes, length);
  if (most < Infinity && Buffer.byteLength(encoded) > most)
    refuse(`can have at most ${most} bytes`);
}

/** Not every engine stores these, so input is held to the same rule on all. */
function checkCharacters(value: unknown): void {
  const pending = [value];
  for (const next of pending) {
    if (typeof next === "string") {
      if (next.includes("\0") || !next.isWellFormed())
        refuse("holds a NUL or half of a surrogate pair; remove it");
    } else if (typeof next === "object" && !isBytes(next)) {
      for (const entry of Object.entries(next ?? {})) pending.push(...entry);
    }
  }
}
