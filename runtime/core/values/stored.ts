/** Timestamps in a column whose `stored` setting names their form. */

import type { ColumnSpec, Stored } from "../spec.js";
import { refuse } from "./invalid-value.js";
import {
  epochSeconds,
  formatMoment,
  hasZeroPart,
  momentAt,
  parseMoment,
  type Moment,
} from "./moment.js";
import { trimFraction } from "./numbers.js";
import { acceptTimestamp, fitFraction, mayTruncate } from "./times.js";
import type { ValueType } from "./value-type.js";

/** The digits of a second that each form keeps. */
export const TIME_DIGITS: Readonly<Partial<Record<Stored, number>>> = {
  "unix-seconds": 0,
  "unix-ms": 3,
  "unix-us": 6,
  iso: 3,
};

/** `column.exact` takes ISO text as it stands, since a key may hold two spellings of one time. */
export function storedTime({ stored, as }: ColumnSpec): Stored | undefined {
  return stored === "iso" && as === "string" ? undefined : stored;
}

/** A REAL column keeps fractions of a second. */
export function storedScale(
  stored: Stored,
  { kind }: ColumnSpec,
): number | undefined {
  return kind === "float" && stored === "unix-seconds"
    ? 6
    : TIME_DIGITS[stored];
}

export function storedTimeType(
  stored: Stored,
  digits: number | undefined,
): ValueType {
  const spell = stored === "iso" ? isoText : (text: string): string => text;
  return {
    accept: (value) => spell(acceptTimestamp(value, false)),
    fit: (text: string, given) =>
      spell(fitFraction(text, digits, mayTruncate(given))),
  };
}

function realMoment(text: string): Moment {
  const moment = parseMoment(text);
  return moment && !hasZeroPart(moment)
    ? moment
    : refuse("expected a real time");
}

/** As `Date.toISOString` spells it, with any further digits kept. */
export function isoText(text: string): string {
  const moment = realMoment(text);
  return formatMoment(
    { ...moment, fraction: (moment.fraction || ".").padEnd(4, "0") },
    true,
  );
}

/** A count of `10 ** -digits` seconds since 1970. */
export function unixCount(text: string, digits: number): number {
  const moment = realMoment(text);
  const fraction = moment.fraction.slice(1).padEnd(digits, "0");
  const whole =
    epochSeconds(moment) * 10 ** digits + Number(fraction.slice(0, digits));
  if (!Number.isSafeInteger(whole))
    refuse("is too far from 1970 to be stored as an exact number");
  return whole + Number(`0.${fraction.slice(digits)}`);
}

/** The shortest text that `unixCount` turns back into `count`. Undefined outside the years 1 to 9999. */
export function unixText(count: number, digits: number): string | undefined {
  const whole = Math.floor(count);
  const seconds = Math.floor(whole / 10 ** digits);
  if (
    !Number.isSafeInteger(whole) ||
    seconds < -62_135_596_800 ||
    seconds > 253_402_300_799
  )
    return undefined;
  let rest = "0";
  for (let places = 1; places < 15 && whole + Number(rest) !== count; places++)
    rest = (count - whole).toFixed(places);
  const units = String(whole - seconds * 10 ** digits + 10 ** digits).slice(1);
  return formatMoment(
    momentAt(seconds, trimFraction(`.${units}${rest.slice(2)}0`)),
    false,
  );
}
