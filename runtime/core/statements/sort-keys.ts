/** Conditions on columns that are compared by a key worked out from their values, as SQLite's times are. */

import type { Comparison } from "../dialect.js";
import { nameList } from "./names.js";
import type { Column } from "../values/column.js";
import { allOf, whereClause, type Condition } from "./bindings.js";

/**
 * A unique key may hold two spellings of one time, and must still find one row: the one that is spelled as given, if
 * there is one. Undefined unless `columns` cover such a key. `operands` are encoded.
 */
export function oneRow(
  columns: readonly Column[],
  operands: readonly unknown[],
): Condition | undefined {
  const timed = columns.find(({ uniqueIn }) =>
    uniqueIn?.keys.some((key) => key.every((part) => columns.includes(part))),
  );
  if (!timed?.uniqueIn) return undefined;
  const { table } = timed.uniqueIn;
  const list = nameList(columns);
  return ({ bind }) => {
    const asGiven = columns.map((column, at) =>
      column.codec.sorting
        ? `${column.sql} = ${bind(operands[at])}`
        : column.compare("=", operands[at], bind),
    );
    const seek = timed.codec.sorting?.seek?.(timed.sql, () =>
      bind(operands[columns.indexOf(timed)]),
    );
    const equal = columns.map((column, at) =>
      seek && column === timed
        ? seek.where
        : column.compare("=", operands[at], bind),
    );
    return (
      `(${list}) = (SELECT ${list} FROM ${table} WHERE ${asGiven.join(" AND ")} UNION ALL ` +
      `SELECT ${list} FROM ${seek ? `${seek.from} CROSS JOIN ` : ""}${table} WHERE ${equal.join(" AND ")} LIMIT 1)`
    );
  };
}

/** Compares as ORDER BY does, which places even what is no time. `value` is one of `column.exact`. */
export function sortsPast(
  column: Column,
  comparison: Comparison,
  value: unknown,
): Condition | undefined {
  const { sorting } = column.codec;
  if (!sorting) return undefined;
  const operand = column.exact.operand(value);
  return (out) =>
    sorting.compare(column.sql, comparison, () => out.bind(operand));
}

/**
 * No index holds the keys, so ORDER BY with LIMIT would read every row. The first `count` rows by key sort no later
 * than any `count` rows do, and so those that the column's index gives first set a bound.
 */
export function nearStart(
  column: Column,
  descending: boolean,
  count: number,
  from: Condition,
  where: Condition,
): Condition | undefined {
  const { sql, codec, spec } = column;
  const { sorting } = codec;
  if (!sorting || !Number.isSafeInteger(count)) return undefined;
  const filled = allOf([where, () => `${sql} IS NOT NULL`]);
  return (out) => {
    const last = (): string =>
      `(SELECT ${descending ? "min" : "max"}(${sorting.key(sql)}) FROM (SELECT ${sql} FROM ${from(out)}${whereClause(out, filled)} ` +
      `ORDER BY ${sql}${descending ? " DESC" : ""} LIMIT ${out.bind(String(count))}))`;
    const near = sorting.near(sql, descending ? ">=" : "<=", last);
    return spec.nullable ? `(unlikely(${near}) OR ${sql} IS NULL)` : near;
  };
}
