/** Gives many rows their own values in few statements. */

import { slices } from "../lists.js";
import { Bindings, whereClause } from "../statements/bindings.js";
import { amongTuples, equalAll } from "../statements/conditions.js";
import type { OwnedStatement } from "../session/session.js";
import type { Column } from "../values/column.js";
import { conflictClause, type Context } from "./context.js";
import { BULK_PARAMETERS } from "./insert-many.js";

/** Both are encoded. */
export interface RowUpdate {
  readonly key: readonly unknown[];
  readonly values: readonly unknown[];
}

/** The server tries a CASE's branches in turn, so its cost grows with the square of this. */
const UPDATES_AT_ONCE = 64;
const MOST_BINDS_A_VALUE = 5;

/** Sets `columns` in the rows that `by` finds. `assign` words one assignment, whose `value` binds anew on each call. */
export function* bulkUpdates(
  { table, scope }: Pick<Context, "table" | "scope">,
  by: readonly Column[],
  columns: readonly Column[],
  rows: readonly RowUpdate[],
  assign: (column: Column, value: () => string) => string,
): Generator<OwnedStatement, void> {
  if (columns.length === 0) return;
  const binds = (columns.length + 1) * (by.length + 1) * MOST_BINDS_A_VALUE;
  const size = table.dialect.syntax.inProcess
    ? 1
    : Math.min(UPDATES_AT_ONCE, Math.ceil(BULK_PARAMETERS / binds));
  const byPrimaryKey =
    table.key.length > 0 &&
    !table.spec.declaredKey &&
    table.key.every((column) => by.includes(column));
  const index = (byPrimaryKey && table.dialect.syntax.viaPrimaryKey) || "";
  for (const slice of slices(rows, size)) {
    const out = new Bindings(table.dialect);
    const assignments = columns.map((column, at) =>
      assign(column, () => valueByKey(out, by, column, slice, at)),
    );
    const among = amongTuples(
      by,
      slice.map(({ key }) => key),
    );
    const text = `UPDATE${conflictClause({ table, scope })} ${table.sql}${index} SET ${assignments.join(", ")}${whereClause(out, among, scope?.condition)}`;
    yield out.statement(text, "write", { owner: table });
  }
}

function valueByKey(
  out: Bindings,
  by: readonly Column[],
  column: Column,
  rows: readonly RowUpdate[],
  at: number,
): string {
  if (rows.length === 1) return column.store(rows[0]?.values[at], out.bind);
  const branches = rows.map(
    ({ key, values }) =>
      `WHEN ${equalAll(by, key)(out)} THEN ${column.store(values[at], out.bind)}`,
  );
  // The ELSE is never reached, but gives the values their type.
  return `CASE ${branches.join(" ")} ELSE ${column.sql} END`;
}
