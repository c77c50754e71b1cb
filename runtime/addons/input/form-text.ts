/** From the text that browsers and people send to the value that it stands for. Nothing is guessed. */

import type { Column } from "../../core/values/column.js";
import { presentJson } from "../../core/values/json.js";
import {
  integerOf,
  plainDecimal,
  shortestDecimal,
} from "../../core/values/numbers.js";
import { refuse } from "../../core/values/invalid-value.js";
import {
  epochSeconds,
  formatMoment,
  hasZeroPart,
  parseMoment,
} from "../../core/values/moment.js";
import { acceptClock } from "../../core/values/times.js";
import { checkNumberLength } from "./check.js";
import { formatOffset, offsetsOf, type Zone } from "./zones.js";

/** Browsers send every line break as CRLF, though `maxlength` counts it as one character. */
export function withPlainBreaks(text: string): string {
  return text.replace(/\r\n?/g, "\n");
}

export function parseText(
  column: Column,
  text: string,
  zone: Zone | undefined,
): unknown {
  const { labels, as } = column.spec;
  const label = (wanted: string): unknown =>
    labels?.find((each) => String(each) === wanted);
  const labelled = label(text) ?? label(text.trim());
  if (labelled !== undefined) return labelled;
  const plain = toAscii(text.trim());
  switch (column.kind) {
    case "integer":
      return parseInteger(plain);
    case "decimal":
      return parseDecimal(plain);
    case "float":
      return parseFloating(plain);
    case "boolean":
      return parseFlag(plain) ?? refuse("must be yes or no");
    case "date":
      return padDate(plain);
    case "time":
      return acceptClock(plain.replace(/^\d:/, "0$&"));
    case "datetime":
    case "instant":
      return parseTimestamp(plain, column.kind === "instant", zone);
    case "uuid":
    case "bytes":
      return plain;
    case "json":
      return as === "string" ? text : parseJson(text);
    case "text":
    case "enum":
    case "set":
    case "dynamic":
    case "other":
      return text;
    default:
      return column.kind satisfies never;
  }
}

/** East Asian keyboards type full-width forms, and typeset numbers have a minus sign of their own. */
function toAscii(text: string): string {
  return text
    .replace(/[！-～]/g, (fullWidth) => fullWidth.normalize("NFKC"))
    .replaceAll("−", "-");
}

export function parseFlag(text: string): boolean | undefined {
  if (/^\s*(on|true|yes|1)\s*$/i.test(text)) return true;
  return /^\s*(off|false|no|0)\s*$/i.test(text) ? false : undefined;
}

export function parseJson(text: string): unknown {
  try {
    return presentJson(text);
  } catch {
    return refuse(
      plainDecimal(text.trim()) === undefined
        ? 'must be JSON, such as {"size": 3}'
        : "must be a JSON number with no more digits than a number holds",
    );
  }
}

function parseDecimal(text: string, example = "1234.5"): string {
  checkNumberLength(text);
  const plain = plainDecimal(text);
  if (plain !== undefined) return shortestDecimal(plain);
  return refuse(
    /^[+-]?[\d.]*,[\d.,]*$/.test(text)
      ? `is ambiguous, as a comma can mark thousands or decimals; write it like ${example}`
      : `must be a number, written like ${example}`,
  );
}

function parseInteger(text: string): number | bigint {
  if (/^[+-]?[1-9]\d{0,2}\.000$/.test(text))
    refuse("is ambiguous, as a point can mark thousands; write digits alone");
  const plain = parseDecimal(text, "1234");
  return plain.includes(".")
    ? refuse("must be a whole number")
    : integerOf(plain);
}

function parseFloating(text: string): number {
  const plain = parseDecimal(text);
  const number = Number(plain);
  return number === 0 && plain !== "0"
    ? refuse("is too near to zero to be stored")
    : number;
}

/** Only a date that starts with its year reads the same everywhere. */
function padDate(text: string): string {
  if (/^\d\d?[./-] ?\d\d?[./-] ?\d{2,4}\b/.test(text)) {
    refuse(
      "is ambiguous, as the order of day and month varies; write the year first, like 2020-04-23",
    );
  }
  return text.replace(
    /^(\d{4})[./-](\d\d?)[./-](\d\d?)(?!\d)/,
    (_, year: string, month: string, day: string) =>
      `${year}-${month.padStart(2, "0")}-${day.padStart(2, "0")}`,
  );
}

/** Text that this cannot parse is passed on, for the column to accept or refuse. */
function parseTimestamp(
  given: string,
  instant: boolean,
  zone: Zone | undefined,
): string {
  const text = padDate(given).replace(/^(\S{10}[T ])(\d:)/, "$10$2");
  const moment = parseMoment(text);
  if (
    !moment ||
    moment.offset !== undefined ||
    moment.year > 9999 ||
    hasZeroPart(moment)
  )
    return text;
  if (!instant) return formatMoment(moment, false);
  if (!zone) {
    refuse(
      'needs a time zone; end it with an offset such as "+02:00", or read the form with `timeZone`',
    );
  }
  const [offset, second] = offsetsOf(zone, epochSeconds(moment));
  if (offset === undefined)
    refuse(`does not exist in ${zone.name}, where the clocks skip that time`);
  if (second !== undefined) {
    refuse(
      `occurs twice in ${zone.name}; end it with ${formatOffset(offset)} for the first time, or ${formatOffset(second)} for the second`,
    );
  }
  return formatMoment({ ...moment, offset }, true);
}
