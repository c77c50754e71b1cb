import type { Result } from "../dialect.js";
import { checkCall, type CallOptions } from "../session/settings.js";
import type { ColumnList } from "../table/column-list.js";
import { decodeAt, identityOf, mayRepeat, operandsOf } from "../table/keys.js";
import type { Row } from "../values/decoder.js";
import { sizeOfValues } from "../values/size.js";
import { blameColumn } from "./blame.js";
import { inChunks } from "./bulk.js";
import { fetchByKeys } from "./by-key.js";
import { direct, type Context } from "./context.js";
import {
  checkRow,
  encodeInsert,
  WRITE_OPTIONS,
  type EncodedRow,
  type WriteOptions,
} from "./encode.js";
import { insertStatements } from "./insert-many-sql.js";
import { storedColumns } from "./insert-sql.js";
import { createRaw } from "./insert.js";
import { notStored } from "./new-key.js";
import { hasComputedScope } from "./write-checks.js";

async function runInserts(
  context: Context,
  rows: readonly EncodedRow[],
  call: CallOptions,
  returning?: ColumnList,
): Promise<Result[]> {
  const results: Result[] = [];
  try {
    for (const statement of insertStatements(context, rows, returning))
      results.push(await context.session.run(statement, call));
  } catch (error) {
    throw blameColumn(error, rows);
  }
  return results;
}

export async function insertEncoded(
  context: Context,
  rows: readonly EncodedRow[],
  call: CallOptions,
): Promise<number> {
  const results = await runInserts(context, rows, call);
  return results.reduce((sum, { count }) => sum + count, 0);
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
  options?: WriteOptions,
): Promise<number> {
  const { table } = context;
  const call = checkCall(options, WRITE_OPTIONS, table.name);
  if (hasComputedScope(context))
    return (await createMany(context, rows, options)).length;
  let count = 0;
  await inChunks<EncodedRow>(context, rows, call, {
    prepare: (row) => encodeInsert(context, row, call.attrs),
    keepsRows: false,
    sizeOf: (row) => sizeOfValues(row.values),
    isOneStatement: (chunk) =>
      [...insertStatements(context, chunk)].length === 1,
    write: async (on, chunk) => {
      count += await insertEncoded(on, chunk, call);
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
  await inChunks(context, rows, call, {
    prepare: (row) => ({
      given: { ...checkRow(context, row) },
      encoded: encodeInsert(context, row, call.attrs),
    }),
    keepsRows: true,
    sizeOf: ({ encoded }) => sizeOfValues(encoded.values),
    // Decoding inside the transaction means that an unreadable row undoes the call.
    write: async (on, chunk) => {
      if (
        (await on.session.server()).returning &&
        !table.dialect.syntax.inProcess &&
        !hasComputedScope(context) &&
        !mayRepeat(table, table.key)
      ) {
        for (const raw of await insertReturning(
          on,
          chunk.map((row) => row.encoded),
          call,
        ))
          created.push(table.all.decode(raw));
      } else {
        for (const { given, encoded } of chunk)
          created.push(
            table.all.decode(await createRaw(on, given, call, encoded)),
          );
      }
    },
  });
  return created;
}

async function insertReturning(
  context: Context,
  rows: readonly EncodedRow[],
  call: CallOptions,
): Promise<unknown[][]> {
  const { table } = context;
  const results = await runInserts(context, rows, call, storedColumns(table));
  const raws = results.flatMap((result) => result.rows);
  if (raws.length !== rows.length) notStored(table.name);
  if (!table.dialect.syntax.triggersRewriteRows || table.key.length === 0)
    return raws;
  const exact = table.exactKey.columns;
  const keys = raws.map((raw) => decodeAt(exact, raw, table.all.length));
  const tuples = keys
    .filter((key) => !key.includes(null))
    .map((key) => operandsOf(exact, key));
  const current = await fetchByKeys(
    direct(context),
    table.all,
    table.key,
    tuples,
    call,
  );
  return raws.map(
    (raw, at) => current.get(identityOf(exact, keys[at] ?? [])) ?? raw,
  );
}
