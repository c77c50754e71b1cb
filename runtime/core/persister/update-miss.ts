/** What it means when an update of one row counts none. */

import type { MaybePromise, Result } from "../dialect.js";
import { ConflictError } from "../errors.js";
import type { CallOptions } from "../session/settings.js";
import { allOf, type Condition } from "../statements/bindings.js";
import { equalAll } from "../statements/conditions.js";
import type { Context } from "./context.js";
import { mayBeInvalidUtf8, refuseInvalidUtf8Key } from "./invalid-utf8.js";
import { anyRow } from "./read.js";
import { holdsValues, skipped } from "./skipped.js";
import { refuseUnwritable, type RowChange } from "./update-sql.js";
import { atomically } from "./write-checks.js";

type RunUpdate = (context: Context) => MaybePromise<Result>;

const NOT_COUNTED = new Error("the update counted no row");

/** So that the work of a trigger which skips the update is not stored twice. */
export function undoUnlessCounted(
  context: Context,
  run: RunUpdate,
  call: CallOptions,
): Promise<Result> {
  return atomically(context, call, async (on) => {
    const result = await run(on);
    if (result.count === 0) throw NOT_COUNTED;
    return result;
  }).catch((error: unknown) => {
    if (error !== NOT_COUNTED) throw error;
    return { rows: [], count: 0 };
  });
}

/** The row is missing, it failed one of the update's guards, or the database skipped it. Returns whether it exists. */
export function explainMiss(
  context: Context,
  change: RowChange,
  run: RunUpdate,
  call: CallOptions,
): MaybePromise<boolean> {
  const { target, unwritable, version, operands } = change;
  const mayExist =
    unwritable.length > 0 ||
    version !== undefined ||
    (context.table.dialect.syntax.triggersRewriteRows && !target.unconfirmed) ||
    mayBeInvalidUtf8(context, operands);
  return mayExist && lookAtRow(context, change, run, call);
}

async function lookAtRow(
  context: Context,
  change: RowChange,
  retry: RunUpdate | undefined,
  call: CallOptions,
): Promise<boolean> {
  const { table } = context;
  const { target, row, operands, unwritable, version } = change;
  const holds = (condition?: Condition): Promise<boolean> =>
    anyRow(context, allOf([equalAll(target.by, operands), condition]), call);
  if (!(await holds())) {
    await refuseInvalidUtf8Key(context, target.by, operands, call);
    refuseUnwritable(change);
    return false;
  }
  for (const { column, operand, error } of unwritable)
    if (!(await holds(equalAll([column], [operand])))) throw error;
  if (!table.version) {
    if (await holds(holdsValues(row))) return true;
  } else if (
    version !== undefined &&
    !(await holds(equalAll([table.version], [version])))
  )
    throw new ConflictError("stale", { table: table.name });
  if (!retry) throw skipped(table, "updated");
  // The row may have been inserted since. If it is skipped again, a trigger's work must not be stored twice.
  return atomically(
    context,
    call,
    async (on) =>
      (await retry(on)).count > 0 || lookAtRow(on, change, undefined, call),
  );
}
