/** What the bulk calls share: taking any number of rows in chunks, all or nothing. */

import { ValidationError } from "../errors.js";
import type { Session } from "../session/session.js";
import type { CallOptions } from "../session/settings.js";
import { transact, transactAndRedirect } from "../session/transaction.js";
import { isBytes } from "../values/realm.js";
import { kindOfValue } from "../values/invalid-value.js";
import { isPlainObject, setOwn } from "../values/objects.js";
import { onSession, type Context } from "./context.js";
import type { Table } from "../table/table.js";

interface BulkWork<Prepared> {
  /** Sees each row as it arrives, since a source may reuse one object. */
  prepare(row: unknown): Prepared;
  /** A prepared row holds the given values, not just their encoding. */
  readonly keepsRows: boolean;
  /** The caller undoes its own transaction if this fails, so no savepoint is needed. */
  readonly enclosed?: boolean;
  sizeOf(row: Prepared): number;
  /** `last` is true for the call's last chunk. */
  write(context: Context, chunk: Prepared[], last: boolean): Promise<void>;
  /** `write` stores all of this chunk or none, so it needs no transaction if it is the only one. */
  isAtomic?(chunk: readonly Prepared[]): boolean;
}

export async function inChunks<Prepared>(
  context: Context,
  rows: unknown,
  call: CallOptions,
  work: BulkWork<Prepared>,
): Promise<void> {
  const { session } = context;
  const { inProcess } = session.dialect.syntax;
  const chunks = chunksOf(context, rows, work, call);
  try {
    // Before the transaction takes the connection, so that a source which streams from the same one is under way.
    const { value: first } = await chunks.next();
    if (!first) return;
    if (
      first.last &&
      !session.mayBeInTransaction &&
      work.isAtomic?.(first.rows)
    ) {
      await work.write(context, first.rows, true);
      return;
    }
    const isAsync = Symbol.asyncIterator in (rows as object);
    const writeAll = async (tx: Session): Promise<void> => {
      const on = onSession(context, tx);
      for (let chunk: Chunk<Prepared> | void = first; chunk;) {
        const written = work.write(on, chunk.rows, chunk.last);
        // The next rows are encoded while the server takes these. An async source might wait, or read them back.
        const ready: Promise<void> =
          !isAsync && !chunk.last && !inProcess ? sent() : written;
        [, chunk] = await Promise.all([
          written,
          ready.then(async () => (await chunks.next()).value),
        ]);
      }
    };
    if (work.enclosed) return await writeAll(session);
    const waitsOnSource = !first.last && isAsync;
    await (waitsOnSource ? transactAndRedirect : transact)(session, writeAll, {
      signal: call.signal,
    });
  } finally {
    await chunks.return();
  }
}

/** Resolves when a driver has put the statement that it was just given on the wire. */
function sent(): Promise<void> {
  return new Promise((resolve) => setImmediate(resolve));
}

interface Chunk<Prepared> {
  readonly rows: Prepared[];
  readonly last: boolean;
}

async function* chunksOf<Prepared>(
  { table, session }: Context,
  source: unknown,
  work: BulkWork<Prepared>,
  { signal }: CallOptions,
): AsyncGenerator<Chunk<Prepared>, void> {
  if (
    typeof source !== "object" ||
    source === null ||
    !(Symbol.iterator in source || Symbol.asyncIterator in source)
  ) {
    throw table.fail(
      `expected an array or an iterable of rows, got ${kindOfValue(source)}`,
    );
  }
  const { packetBytes } = await session.server(signal);
  // Rows that wait for a later statement would only outlive a garbage collection.
  const { insertRows } = table.dialect.syntax;
  let rows: Prepared[] = [];
  let bytes = 0;
  let index = 0;
  /** Returns the chunk that this row did not fit in, if so. */
  const add = (row: unknown): Chunk<Prepared> | undefined => {
    const prepared = prepareAt(
      work,
      Array.isArray(source) ? row : copyOfRow(table, row, work.keepsRows),
      index++,
    );
    const size = work.sizeOf(prepared);
    const full =
      rows.length >= insertRows ||
      (rows.length > 0 && bytes + size > packetBytes)
        ? { rows, last: false }
        : undefined;
    if (full) [rows, bytes] = [[], 0];
    rows.push(prepared);
    bytes += size;
    return full;
  };
  // An array is not awaited row by row, which would cost more than the rest of the work.
  if (Symbol.asyncIterator in source) {
    for await (const row of source as AsyncIterable<unknown>) {
      const full = add(row);
      if (full) yield full;
    }
  } else {
    for (const row of source as Iterable<unknown>) {
      const full = add(row);
      if (full) yield full;
    }
  }
  if (rows.length > 0) yield { rows, last: true };
}

/** Copies what a source could overwrite before the row is sent. A value that is refused is left for `prepare` to report. */
function copyOfRow(table: Table, row: unknown, wholly: boolean): unknown {
  if (!isPlainObject(row)) return row;
  let copy = row;
  for (const property in row) {
    const value = row[property];
    if (
      typeof value !== "object" ||
      value === null ||
      !(wholly || isBytes(value))
    )
      continue;
    if (copy === row) copy = { ...row };
    try {
      setOwn(copy, property, table.column(property).copy(value));
    } catch {
      continue;
    }
  }
  return copy;
}

function prepareAt<Prepared>(
  work: BulkWork<Prepared>,
  row: unknown,
  index: number,
): Prepared {
  try {
    return work.prepare(row);
  } catch (error) {
    if (!(error instanceof ValidationError)) throw error;
    const issues = error.issues.map((issue) => ({
      ...issue,
      message: `${issue.message} (in the row at index ${index})`,
    }));
    throw new ValidationError(issues, { table: error.table });
  }
}
