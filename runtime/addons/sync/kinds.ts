/** Which kinds of column can take which, and how a value crosses from one to another. */

import type { ColumnModel, Kind } from "../../core/schema.js";
import {
  integerOf,
  isSpecialDecimal,
  plainDecimal,
  shortestDecimal,
  survivesAsNumber,
} from "../../core/values/numbers.js";
import { isBytes } from "../../core/values/realm.js";
import { expected, refuse } from "../../core/values/invalid-value.js";
import { acceptDate, acceptTimestamp } from "../../core/values/times.js";

const NUMBERS: readonly Kind[] = ["integer", "decimal", "float"];
const TEXTS: readonly Kind[] = ["text", "enum", "set", "uuid", "other"];
const MOMENTS: readonly Kind[] = ["date", "datetime", "instant"];

const BARE_UUID = /^(\w{8})(\w{4})(\w{4})(\w{4})(\w{12})$/;

/** The kinds that each can take besides its own. Text is where an engine keeps what it has no type for. */
const TAKES: Readonly<Record<Exclude<Kind, "dynamic">, readonly Kind[]>> = {
  integer: [...NUMBERS, "boolean", "text"],
  float: [...NUMBERS, "text"],
  decimal: [...NUMBERS, "boolean", "text"],
  boolean: ["integer", "text"],
  text: [...NUMBERS, ...TEXTS, ...MOMENTS, "time", "json", "boolean"],
  uuid: ["text", "other"],
  date: ["text"],
  time: ["text"],
  datetime: [...MOMENTS, "text"],
  instant: [...MOMENTS, "text"],
  enum: TEXTS,
  set: TEXTS,
  json: ["text"],
  bytes: [],
  other: TEXTS,
};

/** A narrower column of a fitting kind passes, since only the rows can tell whether it is wide enough. */
export function canTake(target: ColumnModel, source: ColumnModel): boolean {
  if (!target.dimensions !== !source.dimensions) return false;
  if (target.kind === "dynamic" || source.kind === "dynamic") return true;
  return (
    target.kind === source.kind || TAKES[target.kind].includes(source.kind)
  );
}

/** Turns a canonical value of one kind into one that the other accepts. Throws an `InvalidValue`. */
export function converter(from: Kind, to: Kind): (value: unknown) => unknown {
  if ((from === to && to !== "uuid") || to === "dynamic")
    return (value) => value;
  switch (to) {
    case "integer":
      return toInteger;
    case "decimal":
      return toDecimal;
    case "float":
      return toFloat;
    case "uuid":
      return (value) => toText(value).replace(BARE_UUID, "$1-$2-$3-$4-$5");
    case "bytes":
      return (value) => value;
    case "date":
      return (value) =>
        acceptDate(
          toText(value).replace(/[ T]00:00:00(?:\.0+)?Z?(?=$| BC)/, ""),
        );
    case "instant":
      return (value) =>
        acceptTimestamp(value, false).replace(/(?<=:[\d.]+)(?=$| BC)/, "Z");
    case "boolean":
    case "text":
    case "time":
    case "datetime":
    case "enum":
    case "set":
    case "json":
    case "other":
      return toText;
  }
}

function toText(value: unknown): string {
  return isBytes(value) ? expected("text", value) : String(value);
}

/** Text such as "007" is refused, since it would not come back as it went. */
function toDecimal(value: unknown): string {
  const text = toText(value);
  const plain = isSpecialDecimal(text) ? text : plainDecimal(text);
  return plain !== undefined && (typeof value !== "string" || plain === text)
    ? plain
    : refuse("is not a number in its plain form");
}

function toInteger(value: unknown): number | bigint {
  const digits = shortestDecimal(toDecimal(value));
  return /^-?\d+$/.test(digits)
    ? integerOf(digits)
    : refuse("is not a whole number");
}

function toFloat(value: unknown): number {
  const text = toDecimal(value);
  return isSpecialDecimal(text) || survivesAsNumber(text)
    ? Number(text)
    : refuse("has more digits than a floating-point column keeps");
}
