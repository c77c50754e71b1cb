/** The calendar, by arithmetic. Nothing here depends on the zone of the process, or on the range of a Date. */

import { trimFraction } from "./numbers.js";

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
  /^(?:\d{4}|[1-9]\d{4,6})-\d\d-\d\d(?:[T ](?:[01]\d|2[0-3]):[0-5]\d(?::[0-5]\d(?:\.\d{1,20})?)? ?(?:Z|[+-]\d\d(?::?[0-5]\d(?::[0-5]\d)?)?)?)?(?: BC)?$/;

const DAY = 86_400;
const DAYS_IN_400_YEARS = 146_097;
/** From 1 March of the year 0, where the 400-year cycle is taken to start, to 1970. */
const DAYS_BEFORE_EPOCH = 719_468;

const digitAt = (text: string, at: number): number => text.charCodeAt(at) - 48;
const pairAt = (text: string, at: number): number =>
  digitAt(text, at) * 10 + digitAt(text, at + 1);
const isDigit = (text: string, at: number): boolean =>
  at < text.length && digitAt(text, at) >= 0 && digitAt(text, at) <= 9;
const tens = (number: number): number => 48 + ((number / 10) | 0);
const ones = (number: number): number => 48 + (number % 10);

/** The digits that a text starts with; 0 if none. Several times faster than `parseInt`. */
export function leadingNumber(text: string): number {
  let number = 0;
  for (let at = 0; isDigit(text, at); at++)
    number = number * 10 + digitAt(text, at);
  return number;
}

/** `parseMoment` for an instant's canonical text, which need not be checked again. */
export function parseCanonical(text: string): Moment | undefined {
  if (text.charCodeAt(10) !== 84 || text.charCodeAt(text.length - 1) !== 90)
    return parseMoment(text);
  return {
    year: pairAt(text, 0) * 100 + pairAt(text, 2),
    month: pairAt(text, 5),
    day: pairAt(text, 8),
    seconds: pairAt(text, 11) * 3600 + pairAt(text, 14) * 60 + pairAt(text, 17),
    fraction: text.slice(19, -1),
    offset: 0,
  };
}

/** A month or day of zero passes, since MySQL stores them. It reads by position, as capturing costs ten times more. */
export function parseMoment(text: string): Moment | undefined {
  if (!MOMENT.test(text)) return undefined;
  let at = 0;
  let year = 0;
  while (isDigit(text, at)) year = year * 10 + digitAt(text, at++);
  const bc = text[text.length - 1] === "C";
  if (bc) year = 1 - year;
  const month = pairAt(text, at + 1);
  const day = pairAt(text, at + 4);
  if (
    month > 12 ||
    (day > 28 &&
      day > daysSinceEpoch(year, month + 1, 1) - daysSinceEpoch(year, month, 1))
  )
    return undefined;
  if (!isDigit(text, at + 7))
    return {
      year,
      month,
      day,
      seconds: undefined,
      fraction: "",
      offset: undefined,
    };

  let seconds = pairAt(text, at + 7) * 3600 + pairAt(text, at + 10) * 60;
  at += 12;
  if (text[at] === ":") {
    seconds += pairAt(text, at + 1);
    at += 3;
  }
  const point = at;
  if (text[at] === ".") for (at++; isDigit(text, at);) at++;
  const fraction = trimFraction(text.slice(point, at));
  return {
    year,
    month,
    day,
    seconds,
    fraction,
    offset: offsetAt(text, text[at] === " " ? at + 1 : at),
  };
}

function offsetAt(text: string, start: number): number | undefined {
  const sign = text[start];
  if (sign !== "+" && sign !== "-") return sign === "Z" ? 0 : undefined;
  let east = 0;
  for (let at = start + 1, unit = 3600; isDigit(text, at); unit /= 60) {
    east += pairAt(text, at) * unit;
    at += text[at + 2] === ":" ? 3 : 2;
  }
  return sign === "-" ? -east : east;
}

export function hasZeroPart(moment: Moment): boolean {
  return moment.month === 0 || moment.day === 0;
}

/** Years are counted from March, which puts the leap day last. */
function daysSinceEpoch(year: number, month: number, day: number): number {
  const years = month <= 2 ? year - 1 : year;
  const leapDays =
    Math.floor(years / 4) - Math.floor(years / 100) + Math.floor(years / 400);
  const dayOfYear =
    Math.floor((153 * (month <= 2 ? month + 9 : month - 3) + 2) / 5) + day - 1;
  return years * 365 + leapDays + dayOfYear - DAYS_BEFORE_EPOCH;
}

/** Whole seconds since 1970, taking a moment with no zone as UTC. */
export function epochSeconds({
  year,
  month,
  day,
  seconds = 0,
  offset = 0,
}: Moment): number {
  return daysSinceEpoch(year, month, day) * DAY + seconds - offset;
}

/** The moment in UTC, from whole seconds since 1970. */
export function momentAt(epoch: number, fraction: string): Moment {
  const days = Math.floor(epoch / DAY);
  // An estimate that is a year out at most.
  let year =
    Math.floor(((days + DAYS_BEFORE_EPOCH) * 400) / DAYS_IN_400_YEARS) + 1;
  while (daysSinceEpoch(year, 3, 1) > days) year--;
  const dayOfYear = days - daysSinceEpoch(year, 3, 1);
  const fromMarch = Math.floor((5 * dayOfYear + 2) / 153);
  return {
    year: fromMarch < 10 ? year : year + 1,
    month: fromMarch < 10 ? fromMarch + 3 : fromMarch - 9,
    day: dayOfYear - Math.floor((153 * fromMarch + 2) / 5) + 1,
    seconds: epoch - days * DAY,
    fraction,
    offset: 0,
  };
}

/** The canonical text, in UTC if the moment names a zone. */
export function formatMoment(given: Moment, instant: boolean): string {
  const moment =
    given.offset && !hasZeroPart(given)
      ? momentAt(epochSeconds(given), given.fraction)
      : given;
  const { month, day, seconds = 0, fraction } = moment;
  const bc = moment.year <= 0 && !hasZeroPart(moment);
  const year = bc ? 1 - moment.year : moment.year;
  const century = ((year / 100) | 0) % 100;
  const hour = (seconds / 3600) | 0;
  const minute = ((seconds / 60) | 0) % 60;
  // One string, where joining its parts would leave a dozen to collect.
  // prettier-ignore
  const whole = String.fromCharCode(
    tens(century), ones(century), tens(year % 100), ones(year), 45,
    tens(month), ones(month), 45, tens(day), ones(day), instant ? 84 : 32,
    tens(hour), ones(hour), 58, tens(minute), ones(minute), 58, tens(seconds % 60), ones(seconds),
  );
  const text = whole + (instant ? `${fraction}Z` : fraction);
  return `${year > 9999 ? Math.floor(year / 10_000) : ""}${text}${bc ? " BC" : ""}`;
}
