/** Updates many rows, each with its own values, in few statements. */

import type { Statement } from "../dialect.js";
import { slices } from "../lists.js";
import { Bindings } from "../statements/bindings.js";
import { build, type ScopedTable } from "../statements/builder.js";
import { amongTuples, equalAll } from "../statements/conditions.js";
import { covers } from "../table/keys.js";
import type { Column } from "../values/column.js";
import { BULK_PARAMETERS } from "./insert-many-sql.js";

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
  target: ScopedTable,
  by: readonly Column[],
  columns: readonly Column[],
  rows: readonly RowUpdate[],
  assign: (column: Column, value: () => string) => string,
): Generator<Statement, void> {
  if (columns.length === 0) return;
  const { table } = target;
  const binds = (columns.length + 1) * (by.length + 1) * MOST_BINDS_A_VALUE;
  const size = table.dialect.syntax.inProcess
    ? 1
    : Math.min(UPDATES_AT_ONCE, Math.ceil(BULK_PARAMETERS / binds));
  const viaPrimaryKey = !table.spec.declaredKey && covers(by, table.key);
  for (const slice of slices(rows, size))
    yield build(target, {
      update: columns.map(
        (column, at) => (out) =>
          assign(column, () => valueByKey(out, by, column, slice, at)),
      ),
      where: amongTuples(
        by,
        slice.map(({ key }) => key),
      ),
      viaPrimaryKey,
    });
}

/** Callers that do share rows then lock them in one order. */
export function inKeyOrder(
  { key: a }: Pick<RowUpdate, "key">,
  { key: b }: Pick<RowUpdate, "key">,
): number {
  const at = a.findIndex((part, index) => part !== b[index]);
  return at < 0 ? 0 : (a[at] as string) < (b[at] as string) ? -1 : 1;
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
