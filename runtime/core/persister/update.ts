/** Updates of one row. */

import type { MaybePromise, Result } from "../dialect.js";
import { ConflictError, ValidationError } from "../errors.js";
import type { OwnedStatement } from "../session/session.js";
import { checkCall, type CallOptions } from "../session/settings.js";
import { allOf, type Condition } from "../statements/bindings.js";
import { equalAll } from "../statements/conditions.js";
import { Sql } from "../statements/sql.js";
import { checkKey } from "../table/keys.js";
import { then } from "../then.js";
import { blameColumn } from "./blame.js";
import type { Context } from "./context.js";
import { WRITE_OPTIONS, type WriteOptions } from "./encode.js";
import { own, pkeyvals } from "./keys.js";
import { anyRow } from "./read.js";
import { holdsValues, skipped } from "./skipped.js";
import {
  mayBeUndecodable,
  refuseUndecodableKey,
  withoutUndecodable,
} from "./undecodable.js";
import {
  changeStatement,
  planChange,
  type Change,
  type Target,
} from "./update-sql.js";
import {
  atomically,
  hasComputedScope,
  runOnOneRow,
  updateInScope,
} from "./write-checks.js";

/** Gives whether the row exists. */
export function updateRow(
  context: Context,
  given: unknown,
  target: Target,
  call: WriteOptions,
  refused: readonly ValidationError[] = [],
): MaybePromise<boolean> {
  const change = planChange(context, given, target, call.attrs, refused);
  if (!mayBeUndecodable(context, change.row.values))
    return applyChange(context, given, target, change, call, refused);
  return withoutUndecodable(
    context,
    change.row,
    equalAll(target.by, change.operands),
    call,
  ).then((row) =>
    applyChange(context, given, target, { ...change, row }, call, refused),
  );
}

function applyChange(
  context: Context,
  given: unknown,
  target: Target,
  change: Change,
  call: WriteOptions,
  refused: readonly ValidationError[],
): MaybePromise<boolean> {
  const statement = changeStatement(context, target, change);
  const outcome = then(
    (target.repeated ? runUnlessSkipped : runChange)(
      context,
      target,
      change,
      statement,
      call,
    ),
    ({ count }) =>
      count > 0 ||
      (mayExist(context, target, change) &&
        explainMiss(context, target, change, statement, call)),
  );
  if (!(outcome instanceof Promise)) return outcome;
  return outcome.catch((error: unknown) => {
    const column =
      error instanceof ValidationError &&
      error.cause !== undefined &&
      !refused.includes(error)
        ? context.table.find(error.issues[0]?.column ?? "")
        : undefined;
    if (
      !column?.codec.refusesOwn ||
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

/** Whether an update that counted no row leaves it open that there is one. */
function mayExist(
  context: Context,
  { unconfirmed }: Target,
  { kept, version, operands }: Change,
): boolean {
  return (
    kept.length > 0 ||
    version !== undefined ||
    (context.table.dialect.syntax.triggersRewriteRows && !unconfirmed) ||
    mayBeUndecodable(context, operands)
  );
}

function runChange(
  context: Context,
  { by }: Target,
  { row, operands }: Change,
  statement: OwnedStatement,
  call: CallOptions,
): MaybePromise<Result> {
  if (!hasComputedScope(context))
    return runOnOneRow(context, by, statement, call);
  return updateInScope(context, row, equalAll(by, operands), call, (on) =>
    runOnOneRow(on, by, statement, call),
  );
}

const NOT_COUNTED = new Error("the update counted no row");

/** Undoes an update that counts no row, so that a trigger's work is not stored twice. */
function runUnlessSkipped(
  context: Context,
  target: Target,
  change: Change,
  statement: OwnedStatement,
  call: CallOptions,
): Promise<Result> {
  return atomically(context, call, async (on) => {
    const result = await runChange(on, target, change, statement, call);
    if (result.count === 0) throw NOT_COUNTED;
    return result;
  }).catch((error: unknown) => {
    if (error !== NOT_COUNTED) throw error;
    return { rows: [], count: 0 };
  });
}

/** The row is missing, it failed one of the update's guards, or the database skipped it. */
async function explainMiss(
  context: Context,
  target: Target,
  change: Change,
  statement: OwnedStatement,
  call: CallOptions,
  retried = false,
): Promise<boolean> {
  const { table } = context;
  const { row, operands, kept, version } = change;
  const holds = (condition?: Condition): Promise<boolean> =>
    anyRow(context, allOf([equalAll(target.by, operands), condition]), call);
  if (!(await holds())) {
    await refuseUndecodableKey(context, target.by, operands, call);
    refuseKept(change);
    return false;
  }
  for (const { column, operand, error } of kept)
    if (!(await holds(equalAll([column], [operand])))) throw error;
  if (!table.version) {
    if (await holds(holdsValues(row))) return true;
  } else if (
    version !== undefined &&
    !(await holds(equalAll([table.version], [version])))
  )
    throw new ConflictError("stale", { table: table.name });
  if (retried) throw skipped(table, "updated");
  // The row may have been inserted since. If it is skipped again, a trigger's work must not be stored twice.
  return atomically(
    context,
    call,
    async (on) =>
      (await runChange(on, target, change, statement, call)).count > 0 ||
      explainMiss(on, target, change, statement, call, true),
  );
}

/** With no row that could hold it already, a value that failed its check is refused. */
function refuseKept({ kept }: Change): void {
  const strict = kept.find(({ column }) => !column.codec.storesUnchecked);
  if (strict) throw strict.error;
}

function targetOf(context: Context, values: unknown, key: unknown): Target {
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
): OwnedStatement {
  const target = targetOf(context, values, key);
  const { attrs } = checkCall(options, WRITE_OPTIONS);
  const change = planChange(context, values, target, attrs, []);
  refuseKept(change);
  return changeStatement(context, target, change);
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
    targetOf(context, values, key),
    checkCall(options, WRITE_OPTIONS, context.table.name),
  );
}
