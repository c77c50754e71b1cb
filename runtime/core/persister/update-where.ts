/** Updates of every row that a condition matches. */

import type { MaybePromise, Result, Statement } from "../dialect.js";
import { checkCall, type CallOptions } from "../session/settings.js";
import type { Condition } from "../statements/bindings.js";
import { build } from "../statements/builder.js";
import { blameColumn } from "./blame.js";
import type { Context } from "./context.js";
import {
  encodeRow,
  WRITE_OPTIONS,
  type EncodedRow,
  type WriteOptions,
} from "./encode.js";
import { requiredFilter } from "./filter.js";
import { countWhere } from "./read.js";
import { describeUpdate } from "./update-sql.js";
import { hasComputedScope, updateInScope } from "./write-checks.js";

interface FilteredUpdate {
  readonly row: EncodedRow;
  readonly where: Condition;
  /** A count, where there is nothing to set. */
  readonly statement: Statement;
}

export function updateMatching(
  context: Context,
  values: unknown,
  where: Condition,
  attrs?: unknown,
): FilteredUpdate {
  const { table } = context;
  const row = encodeRow(context, values, {
    attrs,
    skip: (column) => column === table.version,
  });
  const statement =
    row.values.length === 0
      ? countWhere(context, where)
      : build(context, describeUpdate(table, row, row.values, where));
  return { row, where, statement };
}

export function planUpdateWhere(
  context: Context,
  values: unknown,
  filter: unknown,
  options?: WriteOptions,
): FilteredUpdate {
  const { attrs } = checkCall(options, WRITE_OPTIONS, context.table.name);
  return updateMatching(
    context,
    values,
    requiredFilter(context, filter, "pass sql`1 = 1` to say that on purpose"),
    attrs,
  );
}

/** Returns the number of rows matched. */
export async function runUpdate(
  context: Context,
  { row, where, statement }: FilteredUpdate,
  call: CallOptions,
): Promise<number> {
  const run = ({ session }: Context): MaybePromise<Result> =>
    session.primary.run(statement, call);
  try {
    if (statement.effect === "read")
      return Number((await run(context)).rows[0]?.[0]);
    const { count } = await (hasComputedScope(context)
      ? updateInScope(context, row, where, call, run)
      : run(context));
    return count;
  } catch (error) {
    throw blameColumn(error, [row]);
  }
}

export function updateWhere(
  context: Context,
  values: unknown,
  filter: unknown,
  options?: WriteOptions,
): Promise<number> {
  const update = planUpdateWhere(context, values, filter, options);
  return runUpdate(context, update, options ?? {});
}
