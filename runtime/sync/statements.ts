/** Sends the inserts and updates of a batch. */

import { slices } from "../persister/by-key.js";
import { BULK_PARAMETERS, insertEncoded } from "../persister/insert-many.js";
import { Bindings, whereClause } from "../query/bindings.js";
import { amongTuples, equalAll } from "../query/conditions.js";
import type { OwnedStatement, Session } from "../session/session.js";
import type { Carrier } from "./carrier.js";
import type { Pair } from "./pair.js";
import { targetColumns, type Raw, type SourceRow } from "./rows.js";
import type { Run } from "./run.js";

/** A row to write. */
export interface Change {
  readonly row: SourceRow;
  readonly encoded: readonly unknown[];
  /** The target's row, if there is one. */
  readonly stored: Raw | undefined;
}

/** The server tries a CASE's branches in turn, so its cost grows with the square of this. */
const UPDATES_AT_ONCE = 64;
const MOST_BINDS_A_VALUE = 5;

/** Updates go first, as they may free unique values. The `later` columns are left NULL, or as they are. */
export async function send(
  run: Run,
  session: Session,
  pair: Pair,
  changes: readonly Change[],
  later: ReadonlySet<Carrier>,
): Promise<void> {
  for (const statement of updates(pair, changes, later))
    await session.run(statement, run.call);
  const { table } = pair.target;
  const written = pair.carriers.filter((carrier) => carrier.written);
  const shape = table.empty.withAll([
    ...targetColumns(written),
    ...pair.filled.map(({ column }) => column),
  ]);
  const filled = pair.filled.map(({ column, value }) => column.encode(value));
  const rows = changes
    .filter(({ stored }) => !stored)
    .map(({ encoded }) => {
      const values: unknown[] = [];
      for (const [at, carrier] of pair.carriers.entries())
        if (carrier.written)
          values.push(later.has(carrier) ? null : encoded[at]);
      return { shape, values: values.concat(filled), fragments: false };
    });
  if (rows.length === 0) return;
  const context = {
    table,
    session,
    scope: undefined,
    rules: [],
    links: undefined,
  };
  await insertEncoded(context, rows, run.call);
}

function* updates(
  pair: Pair,
  changes: readonly Change[],
  later: ReadonlySet<Carrier>,
): Generator<OwnedStatement, void> {
  const { carriers, key, target } = pair;
  // Unchanged columns are set too, which keeps ON UPDATE CURRENT_TIMESTAMP from acting. Keys and identities are not.
  const assigned = ({ row, stored = [] }: Change): number[] =>
    carriers.flatMap((carrier, at) =>
      carrier.written &&
      !later.has(carrier) &&
      ((at >= key.length && !carrier.to.spec.overriding) ||
        carrier.identity(row.values[at]) !== carrier.storedIdentity(stored[at]))
        ? at
        : [],
    );
  const alike = new Map<string, { positions: number[]; rows: Change[] }>();
  for (const change of changes.filter(({ stored }) => stored)) {
    const positions = assigned(change);
    if (positions.length === 0) continue;
    const found = alike.get(positions.join()) ?? { positions, rows: [] };
    alike.set(positions.join(), found);
    found.rows.push(change);
  }
  const fitting = Math.floor(
    BULK_PARAMETERS / (carriers.length * (key.length + 1) * MOST_BINDS_A_VALUE),
  );
  const size = target.table.dialect.syntax.inProcess
    ? 1
    : Math.max(1, Math.min(UPDATES_AT_ONCE, fitting));
  for (const { positions, rows } of alike.values())
    for (const slice of slices(rows, size))
      yield update(pair, positions, slice);
}

function update(
  { carriers, key, target: { table, scope } }: Pair,
  positions: readonly number[],
  changes: readonly Change[],
): OwnedStatement {
  const out = new Bindings(table.dialect);
  const by = targetColumns(key);
  const assignments = carriers.flatMap(({ to }, at) => {
    if (!positions.includes(at)) return [];
    if (changes.length === 1)
      return `${to.sql} = ${to.store(changes[0]?.encoded[at], out.bind)}`;
    const branches = changes.map(
      ({ row, encoded }) =>
        `WHEN ${equalAll(by, row.operands)(out)} THEN ${to.store(encoded[at], out.bind)}`,
    );
    // The ELSE is never reached, but gives the values their type.
    return `${to.sql} = CASE ${branches.join(" ")} ELSE ${to.sql} END`;
  });
  const among = amongTuples(
    by,
    changes.map(({ row }) => row.operands),
  );
  const text = `UPDATE ${table.sql} SET ${assignments.join(", ")}${whereClause(out, among, scope?.condition)}`;
  return out.statement(text, "write", { owner: table });
}
