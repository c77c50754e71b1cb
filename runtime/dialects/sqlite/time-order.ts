/**
 * SQL that compares stored times as instants, however they are spelled. An index holds the spellings, so each test
 * starts with a range of them that is wide enough for every offset.
 */

import type { Comparison, Sorting } from "../../core/dialect.js";

/** In minutes. */
const WIDEST_OFFSET = 16 * 60;

const SIDES: Record<Comparison, readonly ("<=" | ">=")[]> = {
  "=": [">=", "<="],
  "<>": [],
  "<": ["<="],
  "<=": ["<="],
  ">": [">="],
  ">=": [">="],
};

/** Names a value `v` in `expression`, so that it is bound and worked out once. */
export function once(expression: string, value: string): string {
  return `(SELECT ${expression} FROM (SELECT ${value} AS v))`;
}

/**
 * A time's minute in UTC, moved by `shift` minutes; NULL unless it starts with a real date. SQLite's own parser would
 * round the seconds, and knows neither +02 nor +0200.
 */
function minute(time: string, format: string, shift = "0"): string {
  const zone = `CAST(substr(replace(ltrim(substr(${time}, 17), ':. 0123456789'), ':', '') || '00', 1, 5) AS INTEGER)`;
  const moved = `(${shift} - ${zone} + ${zone} / 100 * 40) || ' minutes'`;
  return `CASE WHEN date(substr(${time}, 1, 10), '+0 days') = substr(${time}, 1, 10) THEN strftime('${format}', substr(${time}, 1, 16), ${moved}) END`;
}

function seconds(time: string): string {
  return `iif(substr(${time}, 17, 1) = ':', CAST(substr(${time}, 18, 12) AS REAL), 0)`;
}

/** The time in UTC, to the nanosecond. What is no time stands for itself. */
function textKey(time: string): string {
  return `coalesce(${minute(time, "%Y-%m-%d %H:%M:")} || printf('%012.9f', ${seconds(time)}), ${time})`;
}

// A space sorts before T, and numbers before all text.
const LOWEST = `coalesce(${minute("v", "%Y-%m-%d %H", `-${WIDEST_OFFSET}`)}, iif(v < '', v, -9e999))`;
const HIGHEST = `coalesce(${minute("v", "%Y-%m-%dT%H~", `${WIDEST_OFFSET}`)}, iif(v < '', v, X'ff'))`;

const nearText: Sorting["near"] = (column, side, value) =>
  `${column} ${side} ${once(side === ">=" ? LOWEST : HIGHEST, value())}`;

function compareText(
  column: string,
  operator: Comparison,
  value: () => string,
): string {
  const exact = (): string =>
    `${textKey(column)} ${operator} ${once(textKey("v"), value())}`;
  const from = (): string => nearText(column, ">=", value);
  const to = (): string => nearText(column, "<=", value);
  if (operator === "<>") return exact();
  if (operator === "=") return `(${from()} AND ${to()} AND ${exact()})`;
  // Beyond the range's other end, no text needs parsing.
  const [near, far] = operator.startsWith(">") ? [from, to] : [to, from];
  return `(${near()} AND (NOT ${far()} OR ${exact()}))`;
}

export const dateSorting: Sorting = {
  key: textKey,
  near: nearText,
  compare: compareText,
  within: (column, list) =>
    `${column} BETWEEN (SELECT min(${LOWEST}) FROM ${list()}) AND (SELECT max(${HIGHEST}) FROM ${list()})`,
};

/** A day of timestamps can be very many, so one is sought under each offset from -12:00 to +14:00, with a space and a T. */
function seek(
  column: string,
  value: () => string,
): ReturnType<NonNullable<Sorting["seek"]>> {
  const shifted = `strftime(iif(n % 2, '%Y-%m-%dT%H:%M', '%Y-%m-%d %H:%M'), substr(k, 1, 16), (n / 2 * 15 - 720) || ' minutes') || substr(k, 17, 3)`;
  const steps = `SELECT 0, ${once(textKey("v"), value())} UNION ALL SELECT n + 1, k FROM storedhash_steps WHERE n < 209`;
  return {
    from: `(WITH RECURSIVE storedhash_steps (n, k) AS (${steps}) SELECT k AS storedhash_key, ${shifted} AS storedhash_start FROM storedhash_steps)`,
    // Seconds of zero may be left out, and so may midnight.
    where: `${column} BETWEEN rtrim(storedhash_start, ':0 ') AND replace(storedhash_start || '~', ':00~', '~') AND ${textKey(column)} = storedhash_key`,
  };
}

export const timestampSorting: Sorting = { ...dateSorting, seek };

/** Rails stores a time of day on this date. */
const RAILS_DAY = "'2000-01-01 '";

/** A time of day may end in any number of zeros. */
function clockKey(time: string): string {
  const clock = `replace(${time}, ${RAILS_DAY}, '')`;
  return `iif(${time} >= '' AND ${time} < X'', substr(${clock}, 1, 5) || rtrim(substr(${clock}, 6), '0:.'), ${time})`;
}

const CLOCK_END = `iif(v < '', v, ${clockKey("v")} || '~')`;

const nearClock: Sorting["near"] = (column, side, value) =>
  `${column} ${side} ${once(side === ">=" ? clockKey("v") : CLOCK_END, value())}`;

const orDated = (column: string, range: string): string =>
  `(${range} OR ${column} BETWEEN ${RAILS_DAY} AND ${RAILS_DAY} || '~')`;

export const clockSorting: Sorting = {
  key: clockKey,
  near: (column, side, value) =>
    orDated(column, nearClock(column, side, value)),
  compare: (column, operator, value) => {
    const range = SIDES[operator]
      .map((side) => nearClock(column, side, value))
      .join(" AND ");
    return `(${range && `${orDated(column, range)} AND `}${clockKey(column)} ${operator} ${once(clockKey("v"), value())})`;
  },
  within: (column, list) =>
    orDated(
      column,
      `${column} BETWEEN (SELECT min(${clockKey("v")}) FROM ${list()}) AND (SELECT max(${CLOCK_END}) FROM ${list()})`,
    ),
};

/** For counts since 1970. A default or another tool may have left text among them, which sorts after every number. */
export function unixSorting(digits: number): Sorting {
  const unit = 10 ** digits;
  const key = (time: string): string =>
    `iif(${time} < '', ${time}, coalesce(${minute(time, "%s")} * ${unit} + round(${seconds(time)} * ${unit}, ${9 - digits}), ${time}))`;
  // With two ends to each range, the planner expects few rows of it.
  const orText = (column: string, test: string): string =>
    `(${test} OR ${column} BETWEEN '' AND X'ff')`;
  const near: Sorting["near"] = (column, side, value) => {
    const bound = once(key("v"), value());
    return side === ">="
      ? `${column} >= ${bound}`
      : orText(column, `${column} BETWEEN -9e999 AND ${bound}`);
  };
  return {
    key,
    near,
    compare: (column, operator, value) => {
      const range =
        operator === "<>"
          ? ""
          : operator === "="
            ? `${orText(column, `${column} = ${once(key("v"), value())}`)} AND `
            : `${near(column, operator.startsWith(">") ? ">=" : "<=", value)} AND `;
      return `(${range}${key(column)} ${operator} ${once(key("v"), value())})`;
    },
    within: (column, list) =>
      orText(column, `${column} IN (SELECT v FROM ${list()})`),
  };
}
