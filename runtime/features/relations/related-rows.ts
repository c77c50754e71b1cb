/** What `setRelated` and `create` with `related` share: finding and inserting many rows in the call's own transaction. */

import type { LockMode } from "../../core/dialect.js";
import { slices } from "../../core/lists.js";
import { inChunks } from "../../core/persister/bulk.js";
import type { Context } from "../../core/persister/context.js";
import { withRetries } from "../../core/persister/deadlocks.js";
import { encodeInsert, type EncodedRow } from "../../core/persister/encode.js";
import { insertEncoded } from "../../core/persister/insert-many.js";
import { insert } from "../../core/persister/insert.js";
import { skipped } from "../../core/persister/skipped.js";
import {
  atomically,
  hasComputedScope,
  repeatedKey,
} from "../../core/persister/write-checks.js";
import type { CallOptions } from "../../core/session/settings.js";
import { build } from "../../core/statements/builder.js";
import { amongTuples, tuplesAtOnce } from "../../core/statements/conditions.js";
import {
  decodeAt,
  identityAt,
  identityOf,
  operandsOf,
} from "../../core/table/keys.js";
import type { Column } from "../../core/values/column.js";
import { sizeOfValues } from "../../core/values/size.js";
import { noSuchRow } from "./pair.js";

export type Tuple = readonly unknown[];

export interface ReadOptions extends CallOptions {
  readonly lock?: LockMode | undefined;
}

/** Runs `work` in a transaction. If that is its own, it starts again after a deadlock. */
export function atomicallyWithRetries<T>(
  context: Context,
  call: CallOptions,
  work: (context: Context) => Promise<T>,
  lostRace?: (error: unknown) => boolean,
): Promise<T> {
  return withRetries(context, () => atomically(context, call, work), lostRace);
}

/** Whether a plain read may show rows as they were when the caller's transaction began. */
export function readsOldSnapshot({ session }: Context): boolean {
  return (
    session.mayBeInTransaction && session.dialect.syntax.locksGaps === true
  );
}

export function exactly(columns: readonly Column[]): Column[] {
  return columns.map((column) => column.exact);
}

/** The tuples by their identity, each once. */
export function distinct(
  columns: readonly Column[],
  tuples: readonly Tuple[],
): Map<string, Tuple> {
  return new Map(tuples.map((tuple) => [identityOf(columns, tuple), tuple]));
}

/** For each tuple, the `wanted` columns of the row that has it in `by`, as the database compares them. */
export async function findRows(
  context: Context,
  wanted: readonly Column[],
  by: readonly Column[],
  tuples: readonly Tuple[],
  options: ReadOptions,
): Promise<(Tuple | undefined)[]> {
  const { table, session } = context;
  const select = table.empty.withAll(exactly([...wanted, ...by]));
  const found = new Map<string, Tuple>();
  const search = async (keys: readonly Tuple[]): Promise<void> => {
    const where = amongTuples(
      by,
      keys.map((key) => operandsOf(by, key)),
    );
    const { rows } = await session.run(
      build(context, { select, where, lock: options.lock }),
      options,
    );
    const seen = new Set<string>();
    for (const raw of rows) {
      const identity =
        keys.length === 1
          ? identityOf(by, keys[0]!)
          : identityAt(exactly(by), raw, wanted.length);
      if (seen.has(identity)) throw repeatedKey(table);
      seen.add(identity);
      found.set(identity, decodeAt(exactly(wanted), raw, 0));
    }
    if (rows.length === 0 || by.every((column) => column.comparesExactly))
      return;
    // The database may hold a value in another spelling than it was given.
    const missing = keys.filter((key) => !found.has(identityOf(by, key)));
    if (missing.length === keys.length)
      for (const key of missing) await search([key]);
    else if (missing.length > 0) await search(missing);
  };
  const all = [...distinct(by, tuples).values()];
  for (const slice of slices(all, tuplesAtOnce(by))) await search(slice);
  return tuples.map((tuple) => found.get(identityOf(by, tuple)));
}

/** `findRows` by primary keys, each of which must have a row. */
export async function rowsWithKeys(
  context: Context,
  wanted: readonly Column[],
  keys: readonly Tuple[],
  options: ReadOptions,
): Promise<Tuple[]> {
  const rows = await findRows(
    context,
    wanted,
    context.table.key,
    keys,
    options,
  );
  if (rows.every((row) => row !== undefined)) return rows;
  throw noSuchRow(context.table);
}

/** Fails unless every row is stored. */
export async function insertAll(
  context: Context,
  rows: readonly object[],
  call: CallOptions,
): Promise<void> {
  const { table } = context;
  // Only `insert` follows a row to an inheriting table, and checks a scope on a generated column.
  if (table.spec.inherited || hasComputedScope(context)) {
    for (const row of rows) await insert(context, row, call);
    return;
  }
  await inChunks<EncodedRow>(context, rows, call, {
    prepare: (row) => encodeInsert(context, row),
    keepsRows: false,
    enclosed: true,
    sizeOf: (row) => sizeOfValues(row.values),
    write: async (on, chunk) => {
      if ((await insertEncoded(on, chunk, call)) < chunk.length)
        throw skipped(table, "related");
    },
  });
}
