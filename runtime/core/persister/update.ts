/** Updates of one row. */

import type { MaybePromise, Result, Statement } from "../dialect.js";
import { ValidationError } from "../errors.js";
import { checkCall, type CallOptions } from "../session/settings.js";
import { equalAll } from "../statements/conditions.js";
import { Sql } from "../statements/sql.js";
import { build } from "../statements/builder.js";
import type { ColumnList } from "../table/column-list.js";
import type { Row } from "../values/decoder.js";
import { isPlainObject } from "../values/objects.js";
import { checkKey, operandsOf } from "../table/keys.js";
import { then } from "../then.js";
import { withOverflowColumn } from "./overflow-column.js";
import type { Context } from "./context.js";
import { WRITE_OPTIONS, type WriteOptions } from "./encode.js";
import { mayBeInvalidUtf8, withoutInvalidUtf8 } from "./invalid-utf8.js";
import { getOwn, pkeyvals, uniqueColumns } from "./keys.js";
import {
  decodeReturned,
  returnedColumns,
  returningStatement,
  updateReturning,
  type ReturningOptions,
} from "./returning.js";
import { explainMiss, undoUnlessCounted } from "./update-miss.js";
import {
  changeStatement,
  describeChange,
  rowKeyOperands,
  planChange,
  refuseUnwritable,
  type RowChange,
  type RowKey,
} from "./update-sql.js";
import {
  hasComputedScope,
  runOnOneRow,
  updateInScope,
  type Write,
} from "./write-checks.js";

export type UpdateCallOptions = WriteOptions & ReturningOptions;

export const UPDATE_OPTIONS = ["returning", ...WRITE_OPTIONS] as const;

/** Returns whether the row exists. */
export function updateRow(
  context: Context,
  given: unknown,
  target: RowKey,
  call: WriteOptions,
  refused: readonly ValidationError[] = [],
): MaybePromise<boolean> {
  const change = planChange(context, given, target, call.attrs, refused);
  const found = mayBeInvalidUtf8(context, change.row.values)
    ? withoutInvalidUtf8(
        context,
        change.row,
        equalAll(target.by, change.operands),
        call,
      ).then((row) => runChange(context, { ...change, row }, call))
    : runChange(context, change, call);
  if (!(found instanceof Promise)) return found;
  return found.catch((error: unknown) => {
    // A server may refuse a value that it already holds. The update is then tried without it.
    const column =
      error instanceof ValidationError &&
      error.cause !== undefined &&
      !refused.includes(error)
        ? context.table.find(error.issues[0]?.column ?? "")
        : undefined;
    if (
      !column?.codec.mayRefuseStored ||
      getOwn(given as object, column.property) instanceof Sql ||
      !change.row.list.columns.includes(column)
    )
      throw withOverflowColumn(error, [change.row]);
    return updateRow(context, given, target, call, [
      ...refused,
      error as ValidationError,
    ]);
  });
}

function runChange(
  context: Context,
  change: RowChange,
  call: CallOptions,
): MaybePromise<boolean> {
  const {
    target: { by, repeated, write },
    row,
    operands,
  } = change;
  const statement: Write = write
    ? (on) => write(on, change)
    : changeStatement(context, change);
  const run = (on: Context): MaybePromise<Result> =>
    on.scope && hasComputedScope(on)
      ? updateInScope(on, row, equalAll(by, operands), call, (tx) =>
          runOnOneRow(tx, by, statement, call),
        )
      : runOnOneRow(on, by, statement, call);
  return then(
    repeated ? undoUnlessCounted(context, run, call) : run(context),
    ({ count }) => count > 0 || explainMiss(context, change, run, call),
  );
}

/** Returns the row as `list` reads it, if it exists. */
export async function updateAndRead(
  context: Context,
  given: unknown,
  target: RowKey,
  list: ColumnList,
  call: WriteOptions,
): Promise<unknown[] | undefined> {
  let raw: unknown[] | undefined;
  const write = async (on: Context, change: RowChange): Promise<Result> => {
    const { row, operands } = change;
    const update = describeChange(on, change);
    const found = { by: target.by, operands };
    const result = await updateReturning(
      on,
      { update, given, row, found },
      list,
      call,
    );
    [raw] = result.rows;
    return result;
  };
  if (!(await updateRow(context, given, { ...target, write }, call)))
    return undefined;
  // The database has skipped the update of a row that held its values already.
  return raw ?? readRow(context, target, list, call);
}

/** Asks the primary, for the sake of a write. `current` reads past MySQL's snapshot. */
export async function readRow(
  context: Context,
  target: RowKey,
  select: ColumnList,
  call: CallOptions,
  current = false,
): Promise<unknown[] | undefined> {
  const { table, session } = context;
  const where = equalAll(target.by, rowKeyOperands(context, target));
  const lock =
    current && session.transaction && table.dialect.syntax.locksGaps
      ? "share"
      : undefined;
  const { rows } = await session.primary.run(
    build(context, { select, where, lock }),
    call,
  );
  return rows[0];
}

function rowKeyOf(context: Context, values: unknown, key: unknown): RowKey {
  const { table } = context;
  if (isPlainObject(key)) {
    const by = uniqueColumns(table, key, "updateWhere");
    // As in `load`, a null is refused.
    operandsOf(by, Object.values(key));
    return { by, values: Object.values(key), respells: true };
  }
  return {
    by: table.key,
    values:
      key === undefined && table.key.length > 0
        ? pkeyvals(context, values)
        : checkKey(table, key),
  };
}

export function updateStatement(
  context: Context,
  values: unknown,
  key?: unknown,
  options?: UpdateCallOptions,
): Statement {
  const target = rowKeyOf(context, values, key);
  const call = checkCall(options, UPDATE_OPTIONS);
  const list = returnedColumns(context.table, call);
  const change = planChange(context, values, target, call.attrs, []);
  refuseUnwritable(change);
  return list
    ? returningStatement(context, describeChange(context, change), list)
    : changeStatement(context, change);
}

export function update(
  context: Context,
  values: unknown,
  key?: unknown,
  options?: UpdateCallOptions,
): MaybePromise<boolean | Row | undefined> {
  const { table } = context;
  const target = rowKeyOf(context, values, key);
  const call = checkCall(options, UPDATE_OPTIONS, table.name);
  const list = returnedColumns(table, call);
  return list
    ? updateAndRead(context, values, target, list, call).then(
        (raw) => raw && decodeReturned(list, [raw])[0],
      )
    : updateRow(context, values, target, call);
}
