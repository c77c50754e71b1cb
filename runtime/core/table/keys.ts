/** A table's keys, and the one way to compare their values outside the database. */

import { Sql } from "../statements/sql.js";
import type { Column } from "../values/column.js";
import { kindOfValue } from "../values/invalid-value.js";
import type { Table } from "./table.js";

interface Comparable {
  identity(value: unknown): string;
}

/** Text that two tuples share exactly when they hold the same values. */
export function identityOf(
  columns: readonly Comparable[],
  values: readonly unknown[],
): string {
  const [only] = columns;
  return only && columns.length === 1
    ? only.identity(values[0])
    : JSON.stringify(columns.map((column, at) => column.identity(values[at])));
}

/** Decodes `columns`, which start at `offset` in a raw row. */
export function decodeAt(
  columns: readonly Column[],
  raw: readonly unknown[],
  offset: number,
): unknown[] {
  return columns.map((column, at) => column.decode(raw[offset + at]));
}

export function identityAt(
  columns: readonly Column[],
  raw: readonly unknown[],
  offset: number,
): string {
  return identityOf(columns, decodeAt(columns, raw, offset));
}

/** A fragment equals only itself. */
export function sameValue(column: Comparable, a: unknown, b: unknown): boolean {
  return (
    a === b ||
    (!(a instanceof Sql || b instanceof Sql) &&
      column.identity(a) === column.identity(b))
  );
}

/** Encodes values to compare `columns` with. */
export function operandsOf(
  columns: readonly Column[],
  values: readonly unknown[],
): unknown[] {
  const operands: unknown[] = [];
  for (const column of columns)
    operands.push(column.operand(values[operands.length]));
  return operands;
}

export function checkKey(table: Table, key: unknown): readonly unknown[] {
  if (table.key.length === 0)
    throw table.fail(
      "has no primary key; use a filter, or declare a key in the config",
    );
  if (Array.isArray(key) && key.length === table.key.length) return key;
  const got = Array.isArray(key) ? `${key.length} values` : kindOfValue(key);
  throw table.fail(
    `a key is the array [${table.pkey.join(", ")}], and this is ${got}`,
  );
}

export function keyOperands(table: Table, key: unknown): unknown[] {
  return operandsOf(table.key, checkKey(table, key));
}

export function covers(
  columns: readonly Column[],
  key: readonly Column[],
): boolean {
  return key.length > 0 && key.every((column) => columns.includes(column));
}

export function sameColumns(
  a: readonly Column[],
  b: readonly Column[],
): boolean {
  return a.length === b.length && covers(a, b);
}

/** The primary key and the unique keys. A declared key may be among those, and is listed once. */
export function keysOf({ key, uniqueKeys }: Table): (readonly Column[])[] {
  const others = uniqueKeys.filter((columns) => !sameColumns(columns, key));
  return key.length > 0 ? [key, ...others] : others;
}

/** Whether the database lets two of the table's rows have one value of this key. */
export function mayRepeat(table: Table, by: readonly Column[]): boolean {
  const { inherited, declaredKey } = table.spec;
  return (
    inherited === true ||
    (declaredKey === true && !table.uniqueKeys.some((key) => covers(by, key)))
  );
}
