/** Finds the key of one row in what a call was given. */

import { allOf, Bindings, type Condition } from "../statements/bindings.js";
import { equalAll } from "../statements/conditions.js";
import { Sql } from "../statements/sql.js";
import { covers, keyOperands, keysOf, operandsOf } from "../table/keys.js";
import type { Table } from "../table/table.js";
import type { Column } from "../values/column.js";
import { isPlainObject } from "../values/objects.js";
import type { Context } from "./context.js";
import { checkRow } from "./encode.js";

export function keyCondition(table: Table, key: unknown): Condition {
  return equalAll(table.key, keyOperands(table, key));
}

/** Plain values for all the columns of a unique key, so that one row at most can match. */
export function uniqueCondition(table: Table, given: unknown): Condition {
  if (!isPlainObject(given)) return keyCondition(table, given);
  const columns = uniqueColumns(table, given, "loadset");
  return equalAll(columns, operandsOf(columns, Object.values(given)));
}

/** The columns that `given` names, which must cover a unique key. `instead` is the call that takes any filter. */
export function uniqueColumns(
  table: Table,
  given: object,
  instead: string,
): Column[] {
  const columns = table.columnsNamed(Object.keys(given));
  const keys = keysOf(table);
  if (!keys.some((key) => covers(columns, key))) {
    const options = keys
      .map((key) => `{ ${key.map((column) => column.property).join(", ")} }`)
      .join(" or ");
    throw table.fail(
      `these columns are not a unique key; give ${options}, or use ${instead}`,
    );
  }
  return columns;
}

/** Never an inherited member, which a column may be named like. */
export function getOwn(values: object, property: string): unknown {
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
    const value = getOwn(row, column.property);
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
