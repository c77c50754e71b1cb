/** Reads the tables of one entity as one, so that a filter or a sort can name a column of any. */

import { nameList } from "../../core/statements/names.js";
import type { Context } from "../../core/persister/context.js";
import { Table } from "../../core/table/table.js";
import {
  ALWAYS,
  Bindings,
  whereClause,
} from "../../core/statements/bindings.js";
import { Sql } from "../../core/statements/sql.js";
import type { Layout } from "./layout.js";

export function joinedContext(
  { root, columns }: Layout,
  parts: readonly [Context, ...Context[]],
): Context {
  const [{ session, scope }] = parts;
  const select = new Sql([
    (bind) => {
      const out = new Bindings(root.dialect, bind);
      const list = columns.flatMap((own, at) =>
        own.map((column) => `${aliasOf(at)}.${column.sql}`),
      );
      const sources = parts.map((part, at) => sourceOf(out, root, part, at));
      return `SELECT ${list.join(", ")} FROM ${sources.join(" JOIN ")}`;
    },
  ]);
  const { schema, version, ...spec } = root.spec;
  const table = new Table(
    root.dialect,
    {
      ...spec,
      columns: Object.fromEntries(
        columns.flat().map((column) => [column.property, column.spec]),
      ),
    },
    { query: select },
  );
  return {
    table,
    session,
    // The scopes are inside the join. Having one here keeps statements, which hold their values, from being cached.
    scope: { condition: ALWAYS, fixed: [], sort: scope?.sort },
    rules: [],
    resolver: undefined,
  };
}

function aliasOf(at: number): string {
  return `storedhash_part_${at}`;
}

/** A scope names its columns bare, so it is applied before the join. */
function sourceOf(
  out: Bindings,
  root: Table,
  { table, scope }: Context,
  at: number,
): string {
  const rows = scope
    ? `(SELECT ${nameList(table.columns)} FROM ${table.sql}${whereClause(out, scope.condition)})`
    : table.sql;
  const matches = table.key.map(
    (column, position) =>
      `${aliasOf(at)}.${column.sql} ${column.operator("=", root.key[position])} ${aliasOf(0)}.${root.key[position]?.sql ?? ""}`,
  );
  return `${rows} AS ${aliasOf(at)}${at === 0 ? "" : ` ON ${matches.join(" AND ")}`}`;
}
