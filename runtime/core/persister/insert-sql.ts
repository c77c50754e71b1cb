/** The statements that insert a row and read it back. */

import type { Statement } from "../dialect.js";
import { Bindings } from "../statements/bindings.js";
import { build, buildCached } from "../statements/builder.js";
import type { Insert } from "../statements/descriptions.js";
import type { ColumnList, TemplateName } from "../table/column-list.js";
import { mayRepeat, operandsOf } from "../table/keys.js";
import type { Table } from "../table/table.js";
import type { Column } from "../values/column.js";
import { selectByKey } from "./by-key.js";
import { direct, type Context } from "./context.js";
import { storeExpression, type EncodedRow } from "./encode.js";

/** A whole row, followed by its exact key. */
export function storedColumns(table: Table): ColumnList {
  return table.all.withAll(table.exactKey.columns);
}

export function insertOne(
  context: Context,
  { list, values, fragments }: EncodedRow,
  name: TemplateName,
  returning?: ColumnList,
): Statement {
  const describe = (bound: readonly unknown[]): Insert => ({
    insert: list.columns,
    rows: (out) => `VALUES ${tuple(out, list.columns, bound)}`,
    returning,
  });
  return fragments
    ? build(context, describe(values))
    : buildCached(context, list, name, values, describe);
}

export function tuple(
  out: Bindings,
  columns: readonly Column[],
  values: readonly unknown[],
): string {
  return `(${columns.map((column, at) => (values[at] === undefined ? "DEFAULT" : storeExpression(out, column, values[at]))).join(", ")})`;
}

/** Undefined unless exactly one row has the key. */
export async function readBack(
  context: Context,
  key: readonly unknown[],
): Promise<unknown[] | undefined> {
  const { table } = context;
  const reader = direct(context);
  const statement = selectByKey(
    reader,
    storedColumns(table),
    operandsOf(table.exactKey.columns, key),
  );
  const { rows } = await reader.session.run(
    mayRepeat(table, table.key) ? { ...statement, single: false } : statement,
  );
  return rows.length === 1 ? rows[0] : undefined;
}
