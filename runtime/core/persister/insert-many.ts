import type { Result, ServerInfo, Statement } from "../dialect.js";
import { checkCall, type CallOptions } from "../session/settings.js";
import { mayRepeat } from "../table/keys.js";
import type { Table } from "../table/table.js";
import type { Row } from "../values/decoder.js";
import { sizeOfValues } from "../values/size.js";
import { withOverflowColumn } from "./overflow-column.js";
import { inChunks } from "./bulk.js";
import type { Context } from "./context.js";
import { copyStatement, MIN_COPY_ROWS } from "./copy-rows.js";
import {
  checkRow,
  encodeInsert,
  WRITE_OPTIONS,
  type EncodedRow,
  type WriteOptions,
} from "./encode.js";
import { insertStatements, isOneStatement } from "./insert-many-sql.js";
import { createRaw } from "./insert.js";
import { decodeStored, notStored } from "./new-key.js";
import { needsRereading, reread, withKey } from "./read-back.js";
import {
  allowsShortStores,
  checkShortStoresAgain,
  hasShortStores,
} from "./short-stores.js";
import { insertSkippingDuplicates } from "./skip-duplicates.js";
import { createAllWithoutReturning } from "./without-returning.js";
import { hasComputedScope } from "./write-checks.js";

async function runInserts(
  context: Context,
  rows: readonly EncodedRow[],
  statements: Iterable<Statement>,
  call: CallOptions,
): Promise<Result[]> {
  const results: Result[] = [];
  try {
    for (const statement of statements)
      results.push(await context.session.run(statement, call));
  } catch (error) {
    throw withOverflowColumn(error, rows);
  }
  return results;
}

export async function insertEncoded(
  context: Context,
  rows: readonly EncodedRow[],
  call: CallOptions,
  statements: Iterable<Statement> = insertStatements(context, rows),
): Promise<number> {
  const results = await runInserts(context, rows, statements, call);
  return results.reduce((sum, { count }) => sum + count, 0);
}

/** For the chunks of one large load, which repays a look at the server for a faster way. */
export async function insertChunk(
  context: Context,
  rows: readonly EncodedRow[],
  call: CallOptions,
): Promise<number> {
  const copy =
    rows.length >= MIN_COPY_ROWS
      ? await copyStatement(context, rows, call)
      : undefined;
  const short =
    hasShortStores(rows) && (await allowsShortStores(context, call));
  return insertEncoded(
    context,
    rows,
    call,
    copy ? [copy] : insertStatements(context, rows, undefined, short),
  );
}

/** Returns the database's count, and reads nothing back unless the scope must be checked. */
export async function insertRow(
  context: Context,
  values: unknown,
  call: CallOptions,
): Promise<number> {
  if (!hasComputedScope(context))
    return insertEncoded(context, [encodeInsert(context, values)], call);
  await createRaw(context, values, call);
  return 1;
}

export async function insertMany(
  context: Context,
  rows: unknown,
  options?: WriteOptions & { readonly skipDuplicates?: boolean },
): Promise<number> {
  const { skipDuplicates, ...call } = checkCall(
    options,
    ["skipDuplicates", ...WRITE_OPTIONS],
    context.table.name,
  );
  if (skipDuplicates) return insertSkippingDuplicates(context, rows, call);
  if (hasComputedScope(context))
    return (await createMany(context, rows, call)).length;
  let count = 0;
  await inChunks<EncodedRow>(context, rows, call, {
    prepare: (row) => encodeInsert(context, row, call.attrs),
    keepsRows: false,
    sizeOf: (row) => sizeOfValues(row.values),
    isAtomic: (chunk) => isOneStatement(context, chunk),
    write: async (on, chunk) => {
      if (Symbol.asyncIterator in (rows as object))
        checkShortStoresAgain(on.session);
      count += await insertChunk(on, chunk, call);
    },
  });
  return count;
}

export async function createMany(
  context: Context,
  rows: unknown,
  options?: WriteOptions,
): Promise<Row[]> {
  const { table } = context;
  const call = checkCall(options, WRITE_OPTIONS, table.name);
  const created: Row[] = [];
  const together =
    !table.dialect.syntax.inProcess &&
    !hasComputedScope(context) &&
    !mayRepeat(table, table.key);
  await inChunks(context, rows, call, {
    prepare: (row) => ({
      given: { ...checkRow(context, row) },
      encoded: encodeInsert(context, row, call.attrs),
    }),
    keepsRows: true,
    sizeOf: ({ encoded }) => sizeOfValues(encoded.values),
    isAtomic: (chunk) =>
      together &&
      (context.session.server() as Partial<ServerInfo>).returning === true &&
      !needsRereading(table) &&
      !mayDropRows(table) &&
      isOneStatement(
        context,
        chunk.map((row) => row.encoded),
      ),
    write: async (on, chunk) => {
      let raws: unknown[][] = [];
      if (!together)
        for (const { given, encoded } of chunk)
          raws.push(await createRaw(on, given, call, encoded));
      else if ((await on.session.server()).returning)
        raws = await insertReturning(
          on,
          chunk.map((row) => row.encoded),
          call,
        );
      else
        raws = await createAllWithoutReturning(
          on,
          chunk.map((row) => row.given),
          call,
        );
      // Inside a transaction, a row that cannot be read undoes the call.
      for (const raw of raws)
        created.push(
          on.session.transaction
            ? table.all.decode(raw)
            : decodeStored(table, raw),
        );
    },
  });
  return created;
}

/** A descriptor from 1.0.0 does not tell. */
function mayDropRows({ dialect, spec }: Table): boolean {
  return (
    dialect.syntax.triggersRewriteRows &&
    (spec.beforeInsert ?? "skips") === "skips"
  );
}

async function insertReturning(
  context: Context,
  rows: readonly EncodedRow[],
  call: CallOptions,
): Promise<unknown[][]> {
  const { table, session } = context;
  const results = await runInserts(
    context,
    rows,
    insertStatements(context, rows, withKey(table)),
    call,
  );
  const raws = results.flatMap((result) => result.rows);
  if (raws.length !== rows.length)
    notStored(table.name, session.transaction ? undefined : true);
  return reread(context, table.all, raws);
}
