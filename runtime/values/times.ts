/** Dates and times as text. Nothing here depends on the zone of the process. */

import { fractionDigits, trimFraction } from "./numbers.js";
import { originOf, withOrigin } from "./origin.js";
import { expected, refuse } from "./refusal.js";

export interface Moment {
  /** Astronomical: 0 is 1 BC. */
  readonly year: number;
  readonly month: number;
  readonly day: number;
  /** Since midnight; undefined for a date alone. */
  readonly seconds: number | undefined;
  /** With its point and no trailing zeros, or empty. */
  readonly fraction: string;
  /** Seconds east of UTC, if the text names a zone. */
  readonly offset: number | undefined;
}

const MOMENT =
  /^(\d{4}|[1-9]\d{4,6})-(\d\d)-(\d\d)(?:[T ]([01]\d|2[0-3]):([0-5]\d)(?::([0-5]\d)(\.\d{1,20})?)? ?(?:(Z)|([+-])(\d\d)(?::?([0-5]\d)(?::([0-5]\d))?)?)?)?( BC)?$/;
const CLOCK = /^-?\d{2,3}:[0-5]\d(:[0-5]\d(?:\.\d{1,20})?)?$/;

/** The calendar repeats every 400 years, which brings any year within a Date's reach. */
const cycleYear = (year: number): number => 2000 + (((year % 400) + 400) % 400);
const toSeconds = (hours = "0", minutes = "0", seconds = "0"): number =>
  +hours * 3600 + +minutes * 60 + +seconds;
const pad = (number: number, width = 2): string =>
  String(number).padStart(width, "0");

export function isInfinite(text: string): boolean {
  return text === "infinity" || text === "-infinity";
}

/** A month or day of zero passes, since one engine stores them. */
export function parseMoment(text: string): Moment | undefined {
  const match = MOMENT.exec(text);
  if (!match) return undefined;
  const [
    ,
    ,
    ,
    ,
    hours,
    minutes,
    seconds,
    fraction = "",
    utc,
    sign,
    zoneHours,
    zoneMinutes,
    zoneSeconds,
    era,
  ] = match;
  const year = era ? 1 - Number(match[1]) : Number(match[1]);
  const month = Number(match[2]);
  const day = Number(match[3]);
  if (
    month > 12 ||
    (day > 28 &&
      day > new Date(Date.UTC(cycleYear(year), month, 0)).getUTCDate())
  )
    return undefined;
  const east = toSeconds(zoneHours, zoneMinutes, zoneSeconds);
  return {
    year,
    month,
    day,
    seconds:
      hours === undefined ? undefined : toSeconds(hours, minutes, seconds),
    fraction: trimFraction(fraction),
    offset:
      utc === undefined && sign === undefined
        ? undefined
        : sign === "-"
          ? -east
          : east,
  };
}

export function hasZeroPart(moment: Moment): boolean {
  return moment.month === 0 || moment.day === 0;
}

function toUtc(moment: Moment): Moment {
  if (!moment.offset || hasZeroPart(moment)) return moment;
  const base = cycleYear(moment.year);
  const date = new Date(
    Date.UTC(
      base,
      moment.month - 1,
      moment.day,
      0,
      0,
      (moment.seconds ?? 0) - moment.offset,
    ),
  );
  return {
    ...momentOfDate(date),
    year: moment.year + date.getUTCFullYear() - base,
    fraction: moment.fraction,
  };
}

function momentOfDate(date: Date): Moment {
  if (Number.isNaN(date.getTime()))
    refuse("expected a real date, got an invalid Date");
  return {
    year: date.getUTCFullYear(),
    month: date.getUTCMonth() + 1,
    day: date.getUTCDate(),
    seconds:
      date.getUTCHours() * 3600 +
      date.getUTCMinutes() * 60 +
      date.getUTCSeconds(),
    fraction: trimFraction(`.${pad(date.getUTCMilliseconds(), 3)}`),
    offset: 0,
  };
}

/** The canonical text, in UTC if the moment names a zone. */
export function formatMoment(given: Moment, instant: boolean): string {
  const moment = toUtc(given);
  const { year, month, day, seconds = 0, fraction } = moment;
  const bc = year <= 0 && !hasZeroPart(moment);
  const date = `${pad(bc ? 1 - year : year, 4)}-${pad(month)}-${pad(day)}`;
  const clock = `${pad(Math.floor(seconds / 3600))}:${pad(Math.floor(seconds / 60) % 60)}:${pad(seconds % 60)}${fraction}`;
  return (
    (instant ? `${date}T${clock}Z` : `${date} ${clock}`) + (bc ? " BC" : "")
  );
}

/** Whole seconds since 1970, taking a moment with no zone as UTC. */
export function epochSeconds({
  year,
  month,
  day,
  seconds = 0,
  offset = 0,
}: Moment): number {
  const base = cycleYear(year);
  const cycleSeconds = 146_097 * 86_400;
  return (
    Date.UTC(base, month - 1, day) / 1000 +
    ((year - base) / 400) * cycleSeconds +
    seconds -
    offset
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

export function presentDate(text: string): Date {
  const date = new Date(millisecondsOf(text));
  if (Number.isNaN(date.getTime()))
    refuse(
      'holds a time that a Date cannot; set `as: "string"` for this column',
    );
  return withOrigin(date, text);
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
  if (value instanceof Date) {
    return formatMoment(
      parseMoment(unchangedOrigin(value) ?? "") ?? momentOfDate(value),
      instant,
    );
  }
  if (typeof value !== "string")
    return expected("a Date or a timestamp as text", value);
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

/** Text with more digits than the column keeps is refused. A Date is cut, as its milliseconds are rarely chosen. */
export function fitFraction(
  text: string,
  scale: number | undefined,
  cut: boolean,
): string {
  if (scale === undefined || !text.includes(".")) return text;
  return text.replace(/\.\d+/, (fraction) => {
    if (fractionDigits(fraction) <= scale) return fraction;
    if (!cut)
      refuse(
        `has more than the ${scale} digits of a second that the column keeps; round it first`,
      );
    return trimFraction(fraction.slice(0, scale + 1));
  });
}
