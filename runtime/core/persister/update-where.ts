/** Updates of every row that a condition matches. */

import type { MaybePromise, Result, Statement } from "../dialect.js";
import { checkCall, type CallOptions } from "../session/settings.js";
import type { Condition } from "../statements/bindings.js";
import { build } from "../statements/builder.js";
import type { Update } from "../statements/descriptions.js";
import type { ColumnList } from "../table/column-list.js";
import type { Row } from "../values/decoder.js";
import { withOverflowColumn } from "./overflow-column.js";
import type { Context } from "./context.js";
import { encodeRow, type EncodedRow } from "./encode.js";
import { requiredFilter } from "./filter.js";
import { countWhere } from "./read.js";
import {
  decodeReturned,
  returnedColumns,
  returningStatement,
  updateReturning,
} from "./returning.js";
import { describeUpdate } from "./update-sql.js";
import { UPDATE_OPTIONS, type UpdateCallOptions } from "./update.js";
import {
  hasComputedScope,
  runWrite,
  updateInScope,
  type Write,
} from "./write-checks.js";

interface FilteredUpdate {
  readonly row: EncodedRow;
  /** It has no assignments if there is nothing to set. */
  readonly update: Update;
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
    updates: true,
    skip: (column) => column === table.version,
  });
  if (row.values.length === 0)
    return {
      row,
      update: { update: [], where },
      statement: countWhere(context, where),
    };
  const update = describeUpdate(table, row, row.values, where);
  return { row, update, statement: build(context, update) };
}

function plan(
  context: Context,
  values: unknown,
  filter: unknown,
  options?: UpdateCallOptions,
): [FilteredUpdate, ColumnList | undefined] {
  const call = checkCall(options, UPDATE_OPTIONS, context.table.name);
  const where = requiredFilter(
    context,
    filter,
    "pass sql`1 = 1` to say that on purpose",
  );
  return [
    updateMatching(context, values, where, call.attrs),
    returnedColumns(context.table, call),
  ];
}

export function updateWhereStatement(
  ...given: Parameters<typeof plan>
): Statement {
  const [{ update, statement }, list] = plan(...given);
  return list ? returningStatement(given[0], update, list) : statement;
}

async function runChecked(
  context: Context,
  { row, update }: FilteredUpdate,
  write: Write,
  call: CallOptions,
): Promise<Result> {
  const run = (on: Context): MaybePromise<Result> => runWrite(on, write, call);
  try {
    return await (hasComputedScope(context) && row.values.length > 0
      ? updateInScope(context, row, update.where, call, run)
      : run(context));
  } catch (error) {
    throw withOverflowColumn(error, [row]);
  }
}

/** Returns the number of rows matched. */
export async function runUpdate(
  context: Context,
  planned: FilteredUpdate,
  call: CallOptions,
): Promise<number> {
  const { statement } = planned;
  const { rows, count } = await runChecked(context, planned, statement, call);
  return statement.effect === "read" ? Number(rows[0]?.[0]) : count;
}

export function updateWhere(
  context: Context,
  values: unknown,
  filter: unknown,
  call: UpdateCallOptions = {},
): Promise<number | Row[]> {
  const [planned, list] = plan(context, values, filter, call);
  if (!list) return runUpdate(context, planned, call);
  const write: Write = (on) =>
    updateReturning(on, { ...planned, given: values }, list, call);
  return runChecked(context, planned, write, call).then(({ rows }) =>
    decodeReturned(list, rows),
  );
}
