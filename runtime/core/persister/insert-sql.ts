/** The statements that insert a row and read it back. */

import { nameList } from "../statements/names.js";
import { Bindings } from "../statements/bindings.js";
import type { OwnedStatement } from "../session/session.js";
import type { Column } from "../values/column.js";
import { selectByKey } from "./by-key.js";
import {
  conflictClause,
  direct,
  planned,
  type Build,
  type Context,
} from "./context.js";
import { storeExpression, type EncodedRow } from "./encode.js";
import { operandsOf } from "./keys.js";
import type { PlanName, ColumnList } from "../table/column-list.js";
import type { Table } from "../table/table.js";
import { mayRepeat } from "./write-checks.js";

/** `source` gives the rows: VALUES, or a SELECT. */
export function insertText(
  context: Context,
  columns: readonly Column[],
  source: string,
  returning?: ColumnList,
): string {
  const { table } = context;
  const overriding = columns.some(({ spec }) => spec.overriding)
    ? " OVERRIDING SYSTEM VALUE"
    : "";
  const rows =
    columns.length === 0
      ? table.dialect.syntax.defaultValues
      : `(${nameList(columns)})${overriding} ${source}`;
  return `INSERT${conflictClause(context)} INTO ${table.sql} ${rows}${returning ? ` RETURNING ${returning.selectList}` : ""}`;
}

/** A whole row, followed by its exact key. */
export function storedColumns(table: Table): ColumnList {
  return table.all.withAll(table.exactKey.columns);
}

export function insertOne(
  context: Context,
  row: EncodedRow,
  name: PlanName,
  returning?: ColumnList,
): OwnedStatement {
  const { table } = context;
  const build: Build = (out, values) => {
    const { columns } = row.list;
    const list = columns
      .map((column, at) => storeExpression(out, column, values[at]))
      .join(", ");
    return out.statement(
      insertText(context, columns, `VALUES (${list})`, returning),
      "write",
      { needsBigInt: returning?.needsBigInt ?? false, owner: table },
    );
  };
  return row.fragments
    ? build(new Bindings(table.dialect), row.values)
    : planned(context, row.list, name, row.values, build);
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
