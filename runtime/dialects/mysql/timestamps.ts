/** TIMESTAMP text follows the session's zone, so these values are sent and read as seconds since 1970. */

import { fractionDigits, trimFraction } from "../../core/values/numbers.js";
import { refuse } from "../../core/values/invalid-value.js";
import {
  epochSeconds,
  formatMoment,
  hasZeroPart,
  leadingNumber,
  momentAt,
  parseCanonical,
} from "../../core/values/moment.js";
import type { ColumnCodec } from "../../core/dialect.js";

const ZERO = "0000-00-00T00:00:00Z";

/** Stored in place of a moment that the session's zone cannot express, so that the server refuses the statement. */
export const UNSTORABLE = "unstorable moment";

export const seconds = (placeholder: string): string =>
  `CAST(${placeholder} AS DECIMAL(24,6))`;

/** Wider than any shift of the clocks. */
const MARGIN = 86_400;
const LAST_SECOND = 2 ** 31 - 1;

/** Returns a row if the session's zone never repeats an hour, so that it can store every moment in range. */
export const ZONE_IS_FIXED =
  "SELECT 1 FROM DUAL WHERE @@time_zone LIKE '___:__' OR @@time_zone = 'UTC' OR (@@time_zone = 'SYSTEM' AND @@system_time_zone = 'UTC')";

/** The server would round a longer fraction, also to compare with it. */
export function checkFraction(text: string): void {
  if (fractionDigits(text) > 6) refuse("can have at most 6 digits of a second");
}

function write(text: string): string {
  const moment =
    parseCanonical(text) ?? refuse("MySQL and MariaDB store no infinite times");
  checkFraction(moment.fraction);
  if (hasZeroPart(moment)) return "0";
  const whole = epochSeconds(moment);
  // Zero stands for the zero timestamp. Whatever is not after it is out of range, and only has to sort first.
  return whole < 0 || (whole === 0 && moment.fraction === "")
    ? "-1"
    : `${whole}${moment.fraction}`;
}

function read(raw: number | string): string {
  const text = String(raw);
  const whole = leadingNumber(text);
  const point = text.indexOf(".");
  const fraction = point < 0 ? "" : trimFraction(text.slice(point));
  return whole === 0 && fraction === ""
    ? ZERO
    : formatMoment(momentAt(whole, fraction), true);
}

export const TIMESTAMP: ColumnCodec = {
  write,
  read,
  mayRefuseStored: true,
  select: (column) => `UNIX_TIMESTAMP(${column})`,
  store: (value) =>
    `IF(UNIX_TIMESTAMP(FROM_UNIXTIME(${seconds(value())})) <=> ${seconds(value())}, FROM_UNIXTIME(${seconds(value())}), '${UNSTORABLE}')`,
  shortStore: {
    suits(value) {
      if (value === null) return true;
      const whole = leadingNumber(value as string);
      return whole > MARGIN && whole < LAST_SECOND - MARGIN;
    },
    store: (placeholder) => `FROM_UNIXTIME(${seconds(placeholder)})`,
  },
  // The first test is exact, also in the hour that clocks repeat. The rest only let an index narrow the search.
  compare: (column, operator, value) => {
    const tests = [`UNIX_TIMESTAMP(${column}) ${operator} ${seconds(value())}`];
    const near = (shift: string): string =>
      `FROM_UNIXTIME(LEAST(GREATEST(${seconds(value())} ${shift} ${MARGIN}, ${MARGIN}), ${LAST_SECOND}))`;
    if (/^(=|>|>=)$/.test(operator))
      tests.push(
        `(${seconds(value())} < ${2 * MARGIN} OR ${column} >= ${near("-")})`,
      );
    if (/^(=|<|<=)$/.test(operator))
      tests.push(
        `(${seconds(value())} > ${LAST_SECOND - MARGIN} OR ${column} <= ${near("+")})`,
      );
    return `(${tests.join(" AND ")})`;
  },
};
