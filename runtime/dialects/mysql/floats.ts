/**
 * FLOAT. Its column may have become a DOUBLE since the code was generated, so values are rounded to single precision
 * only where the server says that the column has it.
 */

import type { Field } from "./result-types.js";
import { refuse } from "../../core/values/invalid-value.js";
import type { ColumnCodec } from "../../core/dialect.js";

const FLOAT_TYPE = 4;
const LARGEST_SINGLE = 3.4028234663852886e38;

export function finite(value: number): number {
  return Number.isFinite(value)
    ? value
    : refuse("must be a finite number, within the type's range");
}

export const SINGLE: ColumnCodec = {
  // The shortest spelling of the largest FLOAT is a little more than the server takes.
  write: (value: number) =>
    Math.abs(finite(Math.fround(value))) === LARGEST_SINGLE
      ? Math.fround(value)
      : value,
  compare: (column, operator, value) => {
    const plain = `${column} ${operator} ${value()}`;
    // A FLOAT prints with fewer digits than the same number as a DOUBLE.
    const isSingle = `CONCAT(${column}) <> CONCAT(${column} + 0e0)`;
    // After `=`, MariaDB would put the value in the column's place there.
    const rounded = `(${column} <=> CAST(${value()} AS FLOAT) AND ${isSingle})`;
    return operator.includes("=")
      ? `(${plain} OR ${rounded})`
      : `(${plain} AND (NOT ${rounded}))`;
  },
};

/** The driver returns a FLOAT's 0.1 as 0.10000000149011612. */
export function shortenSingles(
  rows: unknown[][],
  fields: readonly unknown[],
): unknown[][] {
  for (let at = 0; at < fields.length; at++) {
    if ((fields[at] as Field).columnType !== FLOAT_TYPE) continue;
    for (const row of rows)
      if (row[at] !== null) row[at] = shortestSingle(row[at] as number);
  }
  return rows;
}

export function shortestSingle(value: number): number {
  // Printing -0 would drop its sign.
  if (value === 0) return value;
  for (let digits = 1; digits < 10; digits++) {
    const short = Number(value.toPrecision(digits));
    if (Math.fround(short) === value) return short;
  }
  return value;
}
