import type { Result } from "../dialect.js";
import { slices } from "../lists.js";
import { Bindings } from "../statements/bindings.js";
import type { OwnedStatement } from "../session/session.js";
import { checkCall, type CallOptions } from "../session/settings.js";
import type { Column } from "../values/column.js";
import type { Row } from "../values/decoder.js";
import { sizeOfValues } from "../values/size.js";
import { blameColumn } from "./blame.js";
import { inChunks } from "./bulk.js";
import { decodeAt, fetchByKeys, identityOf } from "./by-key.js";
import {
  conflictClause,
  direct,
  fillPlan,
  makePlan,
  type Context,
} from "./context.js";
import {
  checkRow,
  encodeInsert,
  storeExpression,
  WRITE_OPTIONS,
  type EncodedRow,
  type WriteOptions,
} from "./encode.js";
import { insertText, storedColumns } from "./insert-sql.js";
import { createRaw } from "./insert.js";
import { operandsOf } from "./keys.js";
import { notStored } from "./new-key.js";
import type { ColumnList } from "../table/column-list.js";
import type { Table } from "../table/table.js";
import { hasComputedScope, mayRepeat } from "./write-checks.js";

/** Under every engine's limit, with room for one more row. */
export const BULK_PARAMETERS = 24_000;

/** Under the length past which a connection keeps no statement prepared. */
const BULK_TEXT = 80_000;

const isAlike = (rows: readonly EncodedRow[]): boolean =>
  rows.every((row) => row.list === rows[0]?.list && !row.fragments);

/** Keeps the rows' order, and so that of their generated ids. */
function* statementsFor(
  context: Context,
  rows: readonly EncodedRow[],
  returning?: ColumnList,
): Generator<OwnedStatement, void> {
  const { defaultInValues } = context.table.dialect.syntax;
  for (const run of defaultInValues || isAlike(rows)
    ? [rows]
    : runsOfOneList(rows)) {
    const list = run[0]?.list;
    if (list && list.length > 0 && isAlike(run))
      yield* alikeStatements(context, list, run, returning);
    else yield* mixedStatements(context, run, returning);
  }
}

function runsOfOneList(rows: readonly EncodedRow[]): EncodedRow[][] {
  const runs: EncodedRow[][] = [];
  for (const row of rows) {
    const run = runs.at(-1);
    if (run?.[0]?.list === row.list) run.push(row);
    else runs.push([row]);
  }
  return runs;
}

function finish(
  out: Bindings,
  context: Context,
  columns: readonly Column[],
  source: string,
  returning: ColumnList | undefined,
): OwnedStatement {
  return out.statement(
    insertText(context, columns, source, returning),
    "write",
    {
      needsBigInt: returning?.needsBigInt ?? false,
      owner: context.table,
    },
  );
}

function rowsAtOnce({ dialect }: Table, columns: readonly Column[]): number {
  const out = new Bindings(dialect);
  const rowText = columns
    .map((column) => column.store(null, out.bind))
    .join(", ");
  const { insertRows } = dialect.syntax;
  const fitting = Math.min(
    insertRows,
    BULK_PARAMETERS / out.values.length,
    BULK_TEXT / rowText.length,
  );
  let size = Math.max(1, Math.floor(fitting));
  // A divisor, so that a full chunk leaves no odd statement over.
  while (insertRows % size !== 0) size--;
  return size;
}

function* alikeStatements(
  context: Context,
  list: ColumnList,
  rows: readonly EncodedRow[],
  returning: ColumnList | undefined,
): Generator<OwnedStatement, void> {
  const { table } = context;
  const { columns } = list;
  const out = new Bindings(table.dialect);
  const source = table.dialect.syntax.bulkSource?.(
    columns,
    rows.map((row) => row.values),
    out.bind,
  );
  if (source !== undefined) {
    yield finish(out, context, columns, source, returning);
    return;
  }
  // Full statements all have one text, which is built once.
  const size = (list.rowsAtOnce ??= rowsAtOnce(table, columns));
  for (const slice of slices(rows, size)) {
    if (slice.length < size || returning || conflictClause(context)) {
      yield* mixedStatements(context, slice, returning);
      continue;
    }
    const plan = (list.plans.insertMany ??= makePlan(
      table,
      size * columns.length,
      (planOut, slots) => {
        const tuples = [...slices(slots, columns.length)].map(
          (tuple) =>
            `(${columns.map((column, at) => column.store(tuple[at], planOut.bind)).join(", ")})`,
        );
        return finish(
          planOut,
          context,
          columns,
          `VALUES ${tuples.join(", ")}`,
          undefined,
        );
      },
    ));
    const values = new Array<unknown>(size * columns.length);
    let at = 0;
    for (const row of slice)
      for (const value of row.values) values[at++] = value;
    yield fillPlan(plan, values);
  }
}

/** A row that leaves out one of the others' columns says DEFAULT there. */
function* mixedStatements(
  context: Context,
  rows: readonly EncodedRow[],
  returning: ColumnList | undefined,
): Generator<OwnedStatement, void> {
  const { table } = context;
  const columns = [
    ...new Set(
      [...new Set(rows.map((row) => row.list))].flatMap((list) => list.columns),
    ),
  ];
  const most = columns.length === 0 ? 1 : table.dialect.syntax.insertRows;
  let out = new Bindings(table.dialect);
  let tuples: string[] = [];
  for (const [at, { list, values }] of rows.entries()) {
    const terms = columns.map((column, position) => {
      const found =
        list.columns[position] === column
          ? position
          : list.columns.indexOf(column);
      return found < 0
        ? "DEFAULT"
        : storeExpression(out, column, values[found]);
    });
    if (
      tuples.push(`(${terms.join(", ")})`) < most &&
      out.values.length < BULK_PARAMETERS &&
      at < rows.length - 1
    )
      continue;
    yield finish(
      out,
      context,
      columns,
      `VALUES ${tuples.join(", ")}`,
      returning,
    );
    [out, tuples] = [new Bindings(table.dialect), []];
  }
}

async function runInserts(
  context: Context,
  rows: readonly EncodedRow[],
  call: CallOptions,
  returning?: ColumnList,
): Promise<Result[]> {
  const results: Result[] = [];
  try {
    for (const statement of statementsFor(context, rows, returning))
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

/** Gives the database's count, and reads nothing back unless the scope must be checked. */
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
    isOneStatement: (chunk) => [...statementsFor(context, chunk)].length === 1,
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
