/** Fetches raw rows by key, one or many. */

import { slices } from "../lists.js";
import { Bindings, whereClause } from "../statements/bindings.js";
import {
  amongTuples,
  equalAll,
  tuplesAtOnce,
} from "../statements/conditions.js";
import type { OwnedStatement } from "../session/session.js";
import type { CallOptions } from "../session/settings.js";
import type { Column } from "../values/column.js";
import { planned, type Context } from "./context.js";
import type { ColumnList } from "../table/column-list.js";

export function selectByKey(
  context: Context,
  list: ColumnList,
  operands: readonly unknown[],
): OwnedStatement {
  return planned(context, list, "load", operands, (out, key) => {
    const { table, scope } = context;
    const text = `SELECT ${list.selectList} FROM ${table.from(out)}${whereClause(out, equalAll(table.key, key), scope?.condition)}`;
    return out.statement(text, "read", {
      needsBigInt: list.needsBigInt,
      single: true,
      owner: table,
    });
  });
}

/** Text that two tuples share exactly when they hold the same values. */
export function identityOf(
  columns: readonly Column[],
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

/** The raw rows whose `by` columns hold one of these encoded tuples, by the identity of what they hold. */
export async function fetchByKeys(
  context: Context,
  list: ColumnList,
  by: readonly Column[],
  tuples: readonly (readonly unknown[])[],
  options: CallOptions & { readonly lock?: boolean } = {},
): Promise<Map<string, unknown[]>> {
  const { table, scope, session } = context;
  const exact = by.map((column) => column.exact);
  const selected = table.empty.withAll(list.columns).withAll(exact);
  const lock = options.lock
    ? ` ${table.dialect.syntax.lock("update", "")}`
    : "";
  const found = new Map<string, unknown[]>();
  for (const slice of slices(tuples, tuplesAtOnce(by))) {
    const out = new Bindings(table.dialect);
    const text = `SELECT ${selected.selectList} FROM ${table.from(out)}${whereClause(out, amongTuples(by, slice), scope?.condition)}${lock}`;
    const { rows } = await session.run(
      out.statement(text, lock ? "lock" : "read", {
        needsBigInt: selected.needsBigInt,
        owner: table,
      }),
      options,
    );
    for (const raw of rows.toReversed())
      found.set(identityOf(exact, decodeAt(exact, raw, list.length)), raw);
  }
  return found;
}
