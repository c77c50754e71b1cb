/** Splits rows to insert into statements. */

import type { Statement } from "../dialect.js";
import { slices } from "../lists.js";
import { Bindings, type Expression } from "../statements/bindings.js";
import { bindingsFor, build, buildCached } from "../statements/builder.js";
import type { ColumnList } from "../table/column-list.js";
import type { Table } from "../table/table.js";
import type { Column } from "../values/column.js";
import type { Context } from "./context.js";
import type { EncodedRow } from "./encode.js";
import { tuple } from "./insert-sql.js";

/** Under every engine's limit, with room for one more row. */
export const BULK_PARAMETERS = 24_000;

/** With no round trip to save, a longer statement is slower. */
const IN_PROCESS_PARAMETERS = 400;

/** Under the length past which a connection keeps no statement prepared. */
const BULK_TEXT = 80_000;

export const isAlike = (rows: readonly EncodedRow[]): boolean =>
  rows.every((row) => row.list === rows[0]?.list && !row.fragments);

/** Keeps the rows' order, and so that of their generated ids. `short` allows the codecs' `shortStore`. */
export function* insertStatements(
  context: Context,
  rows: readonly EncodedRow[],
  returning?: ColumnList,
  short = false,
): Generator<Statement, void> {
  const { defaultInValues } = context.table.dialect.syntax;
  for (const run of defaultInValues || isAlike(rows)
    ? [rows]
    : runsOfOneList(rows)) {
    const list = run[0]?.list;
    if (list && list.length > 0 && isAlike(run))
      yield* alikeStatements(context, list, run, returning, short);
    else yield* mixedStatements(context, run, returning);
  }
}

export function isOneStatement(
  context: Context,
  rows: readonly EncodedRow[],
): boolean {
  return [...insertStatements(context, rows)].length === 1;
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

function shortTuple(
  out: Bindings,
  columns: readonly Column[],
  values: readonly unknown[],
): string {
  const store = (column: Column, at: number): string =>
    column.codec.shortStore?.store(out.bind(values[at])) ??
    column.store(values[at], out.bind);
  return `(${columns.map(store).join(", ")})`;
}

function suitShortStores(
  columns: readonly Column[],
  rows: readonly EncodedRow[],
): boolean {
  return columns.every(
    ({ codec: { shortStore } }, at) =>
      !shortStore || rows.every(({ values }) => shortStore.suits(values[at])),
  );
}

function rowsAtOnce(
  { dialect }: Table,
  columns: readonly Column[],
  tupleOf: typeof tuple,
): number {
  const out = new Bindings(dialect);
  const rowText = tupleOf(
    out,
    columns,
    columns.map(() => null),
  );
  const { insertRows, inProcess } = dialect.syntax;
  const fitting = Math.min(
    insertRows,
    (inProcess ? IN_PROCESS_PARAMETERS : BULK_PARAMETERS) / out.values.length,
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
  short: boolean,
): Generator<Statement, void> {
  const { table } = context;
  const { columns } = list;
  const out = bindingsFor(table.dialect, context.session);
  const source = table.dialect.syntax.bulkSource?.(
    columns,
    rows.map((row) => row.values),
    out.bind,
  );
  if (source !== undefined) {
    yield build(
      context,
      { insert: columns, rows: () => source, returning },
      out,
    );
    return;
  }
  const [name, tupleOf] =
    short && suitShortStores(columns, rows)
      ? (["insertManyShort", shortTuple] as const)
      : (["insertMany", tuple] as const);
  // Full statements all have one text, which is built once.
  const size = (list.rowsAtOnce[name] ??= rowsAtOnce(table, columns, tupleOf));
  for (const slice of slices(rows, size)) {
    if (slice.length < size || returning) {
      yield* mixedStatements(context, slice, returning);
      continue;
    }
    const values = new Array<unknown>(size * columns.length);
    let at = 0;
    for (const row of slice)
      for (const value of row.values) values[at++] = value;
    yield buildCached(context, list, name, values, (bound) => ({
      insert: columns,
      rows: (out) =>
        `VALUES ${Array.from(slices(bound, columns.length), (row) => tupleOf(out, columns, row)).join(", ")}`,
    }));
  }
}

/** A row that leaves out one of the others' columns says DEFAULT there. */
function* mixedStatements(
  context: Context,
  rows: readonly EncodedRow[],
  returning: ColumnList | undefined,
): Generator<Statement, void> {
  const { table } = context;
  const columns = [
    ...new Set(
      [...new Set(rows.map((row) => row.list))].flatMap((list) => list.columns),
    ),
  ];
  const most = columns.length === 0 ? 1 : table.dialect.syntax.insertRows;
  let next = 0;
  // Takes as many rows as fit, which only binding them can tell.
  const someRows: Expression = (out) => {
    const tuples: string[] = [];
    do {
      const { list, values } = rows[next++]!;
      const aligned = columns.map(
        (column, at) =>
          values[
            list.columns[at] === column ? at : list.columns.indexOf(column)
          ],
      );
      tuples.push(tuple(out, columns, aligned));
    } while (
      next < rows.length &&
      tuples.length < most &&
      out.values.length < BULK_PARAMETERS
    );
    return `VALUES ${tuples.join(", ")}`;
  };
  while (next < rows.length)
    yield build(context, { insert: columns, rows: someRows, returning });
}
