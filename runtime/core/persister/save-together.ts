/** Saves rows that have distinct keys in a few statements. */

import { ConstraintError, ValidationError } from "../errors.js";
import { groupBy } from "../lists.js";
import type { CallOptions } from "../session/settings.js";
import { decodeAt, operandsOf } from "../table/keys.js";
import type { Column } from "../values/column.js";
import { fetchByKeys } from "./by-key.js";
import type { Context } from "./context.js";
import type { EncodedRow } from "./encode.js";
import { insertEncoded } from "./insert-many.js";
import { bulkUpdates, inKeyOrder } from "./update-many.js";
import { assignment } from "./update-sql.js";
import { atomically } from "./write-checks.js";

export interface Keyed {
  readonly key: {
    readonly identity: string;
    readonly operands: readonly unknown[];
  };
  readonly encoded: EncodedRow;
}

const ONE_AT_A_TIME = new Error("these rows must be saved one at a time");

/** Returns the number saved. Returns undefined, with nothing changed, where the rows must be saved in turn. */
export async function saveTogether(
  context: Context,
  by: readonly Column[],
  rows: readonly Keyed[],
  call: CallOptions,
): Promise<number | undefined> {
  if (rows.length === 0) return 0;
  try {
    return await atomically(context, call, (on) =>
      findAndWrite(on, by, rows, call),
    );
  } catch (error) {
    // The last two show a race, or a constraint that the rows' own order might satisfy.
    if (
      error === ONE_AT_A_TIME ||
      error instanceof ConstraintError ||
      error instanceof ValidationError
    )
      return undefined;
    throw error;
  }
}

/** Finds the rows that exist, then updates and inserts in bulk. It locks no missing row, so callers cannot block each other's inserts. */
async function findAndWrite(
  context: Context,
  by: readonly Column[],
  chunk: readonly Keyed[],
  call: CallOptions,
): Promise<number> {
  const { table } = context;
  // Found by another key, a row is updated through its primary one where that locks less.
  const primary =
    table.dialect.syntax.viaPrimaryKey &&
    by !== table.key &&
    !table.spec.declaredKey
      ? table.key.filter((column) => !by.includes(column))
      : [];
  const exact = primary.map((column) => column.exact);
  const find = (rows: readonly Keyed[]): Promise<Map<string, unknown[]>> =>
    fetchByKeys(
      context,
      table.empty.withAll(exact),
      by,
      rows.map(({ key }) => key.operands),
      call,
    );
  const found = await find(chunk);
  const existing: Existing[] = [];
  const fresh: Keyed[] = [];
  for (const row of chunk) {
    const raw = found.get(row.key.identity);
    if (!raw) fresh.push(row);
    else {
      const rest = operandsOf(exact, decodeAt(exact, raw, 0));
      existing.push({ ...row, operands: [...row.key.operands, ...rest] });
    }
  }
  // The database compares the keys more loosely than `identity` does.
  if (existing.length !== found.size) throw ONE_AT_A_TIME;
  await updateAll(context, [...by, ...primary], existing, call);
  const inserted = await insertEncoded(
    context,
    fresh.map((row) => row.encoded),
    call,
  );
  // A trigger that puts rows in an inheriting table keeps them from being counted.
  const present = inserted < fresh.length ? (await find(fresh)).size : 0;
  // With no such table, a trigger dropped a row that another caller has just inserted.
  const { beforeInsert, inherited } = table.spec;
  if (present > inserted && beforeInsert === "skips" && !inherited)
    throw ONE_AT_A_TIME;
  return existing.length + Math.max(inserted, present);
}

type Existing = Keyed & { readonly operands: readonly unknown[] };

async function updateAll(
  context: Context,
  by: readonly Column[],
  rows: readonly Existing[],
  call: CallOptions,
): Promise<void> {
  const changes = (column: Column): boolean =>
    !by.includes(column) && !context.table.key.includes(column);
  for (const [{ columns }, alike] of groupBy(rows, (row) => row.encoded.list)) {
    const changed = columns.filter(changes);
    if (changed.length === 0) {
      await confirmPresent(context, by, alike, call);
      continue;
    }
    const updates = alike.map(({ operands, encoded }) => ({
      key: operands,
      values: encoded.values.filter((_, at) => changes(columns[at]!)),
    }));
    let count = 0;
    for (const statement of bulkUpdates(
      context,
      by,
      changed,
      updates.sort(inKeyOrder),
      assignment,
    ))
      count += (await context.session.run(statement, call)).count;
    // A row was skipped, or deleted meanwhile, or shares its key.
    if (count !== alike.length) throw ONE_AT_A_TIME;
  }
}

/** With nothing to update, only a lock shows that rows of an old snapshot are still there. */
async function confirmPresent(
  context: Context,
  by: readonly Column[],
  rows: readonly Existing[],
  call: CallOptions,
): Promise<void> {
  const { empty, dialect } = context.table;
  if (!dialect.syntax.locksGaps) return;
  const keys = rows.map(({ operands }) => operands);
  const lock = { ...call, lock: true };
  if ((await fetchByKeys(context, empty, by, keys, lock)).size < keys.length)
    throw ONE_AT_A_TIME;
}
