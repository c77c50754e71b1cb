/** Updates of one row. */

import type { MaybePromise, Result, Statement } from "../dialect.js";
import { ValidationError } from "../errors.js";
import { checkCall, type CallOptions } from "../session/settings.js";
import { equalAll } from "../statements/conditions.js";
import { Sql } from "../statements/sql.js";
import { checkKey } from "../table/keys.js";
import { then } from "../then.js";
import { blameColumn } from "./blame.js";
import type { Context } from "./context.js";
import { WRITE_OPTIONS, type WriteOptions } from "./encode.js";
import { mayBeInvalidUtf8, withoutInvalidUtf8 } from "./invalid-utf8.js";
import { own, pkeyvals } from "./keys.js";
import { explainMiss, undoUnlessCounted } from "./update-miss.js";
import {
  changeStatement,
  planChange,
  refuseUnwritable,
  type RowChange,
  type RowKey,
} from "./update-sql.js";
import {
  hasComputedScope,
  runOnOneRow,
  updateInScope,
} from "./write-checks.js";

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
      own(given as object, column.property) instanceof Sql ||
      !change.row.list.columns.includes(column)
    )
      throw blameColumn(error, [change.row]);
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
    target: { by, repeated },
    row,
    operands,
  } = change;
  const statement = changeStatement(context, change);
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

function rowKeyOf(context: Context, values: unknown, key: unknown): RowKey {
  const { table } = context;
  return {
    by: table.key,
    values:
      key === undefined ? pkeyvals(context, values) : checkKey(table, key),
  };
}

export function updateStatement(
  context: Context,
  values: unknown,
  key?: unknown,
  options?: WriteOptions,
): Statement {
  const target = rowKeyOf(context, values, key);
  const { attrs } = checkCall(options, WRITE_OPTIONS);
  const change = planChange(context, values, target, attrs, []);
  refuseUnwritable(change);
  return changeStatement(context, change);
}

export function update(
  context: Context,
  values: unknown,
  key?: unknown,
  options?: WriteOptions,
): MaybePromise<boolean> {
  return updateRow(
    context,
    values,
    rowKeyOf(context, values, key),
    checkCall(options, WRITE_OPTIONS, context.table.name),
  );
}
