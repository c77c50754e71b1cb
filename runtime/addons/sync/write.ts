/** Sends the inserts and updates of a batch. */

import type { Statement } from "../../core/dialect.js";
import { groupBy } from "../../core/lists.js";
import { bareContext, type Context } from "../../core/persister/context.js";
import { insertChunk } from "../../core/persister/insert-many.js";
import { neverReplacing } from "../../core/persister/context.js";
import { bulkUpdates } from "../../core/persister/update-many.js";
import type { Session } from "../../core/session/session.js";
import type { ColumnMapping } from "./column-mapping.js";
import type { TablePair } from "./table-pair.js";
import { targetColumns, type RawRow, type SourceRow } from "./rows.js";
import type { SyncRun } from "./run.js";

/** A row to write. */
export interface RowChange {
  readonly row: SourceRow;
  readonly encoded: readonly unknown[];
  /** The target's row, if there is one. */
  readonly stored: RawRow | undefined;
}

/** Updates go first, as they may free unique values. The `later` columns are left NULL, or as they are. */
export async function send(
  run: SyncRun,
  session: Session,
  pair: TablePair,
  changes: readonly RowChange[],
  later: ReadonlySet<ColumnMapping>,
): Promise<void> {
  const { table, scope } = pair.target;
  const bare = bareContext(table, session);
  const scoped = neverReplacing({ ...bare, scope });
  for (const statement of updates(scoped, pair, changes, later))
    await session.run(statement, run.call);
  const written = pair.mappings.filter((mapping) => mapping.written);
  const list = table.empty.withAll([
    ...targetColumns(written),
    ...pair.filled.map(({ column }) => column),
  ]);
  const filled = pair.filled.map(({ column, value }) => column.encode(value));
  const rows = changes
    .filter(({ stored }) => !stored)
    .map(({ encoded }) => {
      const values: unknown[] = [];
      for (const [at, mapping] of pair.mappings.entries())
        if (mapping.written)
          values.push(later.has(mapping) ? null : encoded[at]);
      return { list, values: values.concat(filled), fragments: false };
    });
  if (rows.length === 0) return;
  await insertChunk(neverReplacing(bare), rows, run.call);
}

function* updates(
  context: Context,
  pair: TablePair,
  changes: readonly RowChange[],
  later: ReadonlySet<ColumnMapping>,
): Generator<Statement, void> {
  const { mappings, key } = pair;
  // Unchanged columns are set too, which keeps ON UPDATE CURRENT_TIMESTAMP from acting. Keys and identities are not,
  // nor JSON that would come back in another spelling.
  const assigned = ({ row, stored = [] }: RowChange): number[] =>
    mappings.flatMap((mapping, at) =>
      mapping.written &&
      !later.has(mapping) &&
      ((at >= key.length &&
        !mapping.to.spec.overriding &&
        !mapping.respellsNumbers) ||
        mapping.differs(row.values[at], stored[at]))
        ? at
        : [],
    );
  const planned = changes
    .filter(({ stored }) => stored)
    .map((change) => ({ change, positions: assigned(change) }));
  for (const alike of groupBy(planned, (one) =>
    one.positions.join(),
  ).values()) {
    const [{ positions }] = alike;
    yield* bulkUpdates(
      context,
      targetColumns(key),
      targetColumns(mappings).filter((_, at) => positions.includes(at)),
      alike.map(({ change: { row, encoded } }) => ({
        key: row.operands,
        values: positions.map((at) => encoded[at]),
      })),
      // A copy stores exactly what it is given, so the rules that guard a loaded value do not apply.
      (column, value) => `${column.sql} = ${value()}`,
    );
  }
}
