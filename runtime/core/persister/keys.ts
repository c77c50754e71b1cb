import { allOf, Bindings, type Condition } from "../statements/bindings.js";
import { equalAll, isNull } from "../statements/conditions.js";
import { Sql } from "../statements/sql.js";
import type { Column } from "../values/column.js";
import { isPlainObject, kindOfValue } from "../values/invalid-value.js";
import type { Context } from "./context.js";
import { checkRow } from "./encode.js";
import type { Table } from "../table/table.js";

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

export function operandsOf(
  columns: readonly Column[],
  values: readonly unknown[],
): unknown[] {
  const operands: unknown[] = [];
  for (const column of columns)
    operands.push(column.operand(values[operands.length]));
  return operands;
}

/** The row that `by` finds. An operand is null only for a key in which NULL equals NULL. */
export function foundBy(
  by: readonly Column[],
  operands: readonly unknown[],
): Condition {
  const nulls = by.filter((_, at) => operands[at] === null);
  const others = by.filter((column) => !nulls.includes(column));
  const given = operands.filter((operand) => operand !== null);
  return allOf([
    others.length > 0 ? equalAll(others, given) : undefined,
    ...nulls.map((column) => isNull(column)),
  ]);
}

export function keyOperands(table: Table, key: unknown): unknown[] {
  return operandsOf(table.key, checkKey(table, key));
}

export function keyCondition(table: Table, key: unknown): Condition {
  return equalAll(table.key, keyOperands(table, key));
}

/** Its key and its unique keys. A declared key may be among those, and is listed once. */
export function keysOf({ key, uniqueKeys }: Table): (readonly Column[])[] {
  const isKey = (columns: readonly Column[]): boolean =>
    columns.length === key.length &&
    columns.every((column) => key.includes(column));
  const others = uniqueKeys.filter((columns) => !isKey(columns));
  return key.length > 0 ? [key, ...others] : others;
}

/** Plain values for all the columns of a unique key, so that one row at most can match. */
export function uniqueCondition(table: Table, given: unknown): Condition {
  if (!isPlainObject(given)) return keyCondition(table, given);
  const columns = table.columnsNamed(Object.keys(given));
  const keys = keysOf(table);
  if (!keys.some((key) => key.every((column) => columns.includes(column)))) {
    const options = keys
      .map((key) => `{ ${key.map((column) => column.property).join(", ")} }`)
      .join(" or ");
    throw table.fail(
      `these columns are not a unique key; give ${options}, or use loadset`,
    );
  }
  return equalAll(columns, operandsOf(columns, Object.values(given)));
}

/** Never an inherited member, which a column may be named like. */
export function own(values: object, property: string): unknown {
  return Object.hasOwn(values, property)
    ? (values as Record<string, unknown>)[property]
    : undefined;
}

/** The values of `columns` in a row, or failing that in the scope. */
export function valuesIn(
  { scope }: Context,
  columns: readonly Column[],
  row: object,
): unknown[] {
  return columns.map((column) => {
    const value = own(row, column.property);
    return value === undefined
      ? scope?.fixed.find((fixed) => fixed.column === column)?.value
      : value;
  });
}

export function pkeyvals(context: Context, row: unknown): unknown[] {
  const { table } = context;
  const key = valuesIn(context, table.key, checkRow(context, row));
  const missing = table.key.find(
    (_, at) => key[at] === undefined || key[at] === null,
  );
  if (missing)
    throw missing.fail(
      "is part of the key, and the row has no value for it; add it, or pass the key",
    );
  return key;
}

export function whereid({ table, scope }: Context, key: unknown): Sql {
  const condition = allOf([keyCondition(table, key), scope?.condition]);
  return new Sql([
    (bind) => `(${condition(new Bindings(table.dialect, bind))})`,
  ]);
}
