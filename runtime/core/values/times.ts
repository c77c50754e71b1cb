/** Checks dates and times, and converts between their text and a Date. */

import { sharedState } from "../copies.js";
import { expected, refuse } from "./invalid-value.js";
import {
  epochSeconds,
  formatMoment,
  hasZeroPart,
  momentAt,
  parseMoment,
  type Moment,
} from "./moment.js";
import { fractionDigits, trimFraction } from "./numbers.js";
import { originOf, withOrigin } from "./origin.js";
import { isDate } from "./realm.js";

const CLOCK = /^-?\d{2,3}:[0-5]\d(:[0-5]\d(?:\.\d{1,20})?)?$/;

/** The usual spelling of a real date or timestamp, which needs no parsing. It leaves out 29 February. */
const USUAL =
  /^(?!0000)\d{4}-(?:(?:0[1-9]|1[0-2])-(?:0[1-9]|1\d|2[0-8])|(?:0[13-9]|1[0-2])-(?:29|30)|(?:0[13578]|1[02])-31)(?:[T ](?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d{1,6})?Z?)?$/;
const DATE_LENGTH = 10;
const WHOLE_SECONDS_LENGTH = 19;

export function isInfinite(text: string): boolean {
  return text === "infinity" || text === "-infinity";
}

function momentOfDate(date: Date): Moment {
  const milliseconds = date.getTime();
  if (Number.isNaN(milliseconds))
    refuse("expected a real date, got an invalid Date");
  const whole = Math.floor(milliseconds / 1000);
  return momentAt(
    whole,
    trimFraction(`.${String(milliseconds - whole * 1000).padStart(3, "0")}`),
  );
}

function millisecondsOf(text: string): number {
  const moment = parseMoment(text);
  if (!moment || hasZeroPart(moment)) return NaN;
  return (
    epochSeconds(moment) * 1000 +
    Number(moment.fraction.slice(1, 4).padEnd(3, "0"))
  );
}

/** Dates that were read with more digits than the descriptor allows, so from a column that has been widened since. */
const pastScale = sharedState("pastScale", new WeakSet<Date>());

export function presentDate(text: string, scale: number | undefined): Date {
  const date = new Date(millisecondsOf(text));
  if (Number.isNaN(date.getTime()))
    refuse(
      /^-?[\d.]+$/.test(text)
        ? 'holds a number; give its unit with the `stored` setting, such as "unix-ms"'
        : 'holds a time that a Date cannot represent; set `as: "string"` for this column',
    );
  if (fitFraction(text, scale, true) !== text) pastScale.add(date);
  return withOrigin(date, text);
}

/** A Date is truncated to fit its column, unless it is one of `pastScale` that is written back unchanged. */
export function mayTruncate(given: unknown): boolean {
  return (
    isDate(given) &&
    !(pastScale.has(given) && unchangedOrigin(given) !== undefined)
  );
}

/** The text that a Date was read from, unless it has been changed since. */
export function unchangedOrigin(date: Date): string | undefined {
  const text = originOf(date);
  return text !== undefined && millisecondsOf(text) === date.getTime()
    ? text
    : undefined;
}

export function acceptDate(value: unknown): string {
  if (typeof value !== "string")
    return expected('a date such as "2024-03-31"', value);
  if (value.length === DATE_LENGTH && USUAL.test(value)) return value;
  const moment = parseMoment(value);
  if (moment ? moment.seconds === undefined : isInfinite(value)) return value;
  return refuse('expected a real date, written like "2024-03-31"');
}

export function acceptClock(value: unknown): string {
  if (typeof value !== "string")
    return expected('a time such as "02:30:00"', value);
  const match =
    CLOCK.exec(value) ?? refuse('expected a time written like "02:30:00"');
  return match[1] === undefined ? `${value}:00` : trimFraction(value);
}

export function acceptTimestamp(value: unknown, instant: boolean): string {
  if (isDate(value)) {
    return formatMoment(
      parseMoment(unchangedOrigin(value) ?? "") ?? momentOfDate(value),
      instant,
    );
  }
  if (typeof value !== "string")
    return expected("a Date or a timestamp as text", value);
  if (
    value.length > DATE_LENGTH &&
    value[DATE_LENGTH] === (instant ? "T" : " ") &&
    value.endsWith("Z") === instant &&
    USUAL.test(value)
  ) {
    const end = instant ? value.length - 1 : value.length;
    if (end === WHOLE_SECONDS_LENGTH || value[end - 1] !== "0") return value;
    return trimFraction(value.slice(0, end)) + value.slice(end);
  }
  if (isInfinite(value)) return value;
  const moment = parseMoment(value);
  if (!moment) {
    refuse(
      `expected a real time, written like "${instant ? "2024-03-31T02:30:00Z" : "2024-03-31 02:30:00"}"`,
    );
  }
  if (instant && moment.offset === undefined)
    refuse('needs a zone; end it with "Z" or an offset such as "+02:00"');
  return formatMoment(moment, instant);
}

/** For SQLite, which stores any text. `check` sees what is not in the usual spelling of its kind. */
export function checkRealTime(
  text: string,
  kind: string,
  check: (text: string) => unknown,
): string {
  if (
    kind === (text.length === DATE_LENGTH ? "date" : "datetime") &&
    USUAL.test(text)
  )
    return text;
  check(text);
  const moment = parseMoment(text);
  return moment && hasZeroPart(moment) ? refuse("expected a real date") : text;
}

/** Text with more digits than the column keeps is refused. A Date is truncated, so that `new Date()` fits any column. */
export function fitFraction(
  text: string,
  scale: number | undefined,
  truncate: boolean,
): string {
  const point = text.indexOf(".");
  const zone = text.endsWith("Z") ? 1 : 0;
  if (
    scale === undefined ||
    point < 0 ||
    text.length - zone - point - 1 <= scale
  )
    return text;
  return text.replace(/\.\d+/, (fraction) => {
    if (fractionDigits(fraction) <= scale) return fraction;
    if (!truncate) refuse(`can have at most ${scale} digits of a second`);
    return trimFraction(fraction.slice(0, scale + 1));
  });
}
