/** Updates and deletes that return their rows. */

import type { Result, Statement } from "../dialect.js";
import { ValueError } from "../errors.js";
import type { CallOptions } from "../session/settings.js";
import type { Condition } from "../statements/bindings.js";
import { build } from "../statements/builder.js";
import type { Delete, Update } from "../statements/descriptions.js";
import type { ColumnList } from "../table/column-list.js";
import type { Table } from "../table/table.js";
import type { Row } from "../values/decoder.js";
import type { Context } from "./context.js";
import {
  deleteWithoutReturning,
  updateWithoutReturning,
  type PlannedUpdate,
} from "./lock-and-write.js";
import { needsRereading, reread, withKey } from "./read-back.js";
import { atomically } from "./write-checks.js";

export interface ReturningOptions extends CallOptions {
  readonly returning?: unknown;
}

export function returnedColumns(
  table: Table,
  { returning = false }: ReturningOptions,
): ColumnList | undefined {
  if (typeof returning === "boolean") return returning ? table.all : undefined;
  if (!Array.isArray(returning))
    throw table.fail("returning must be true, or an array of column names");
  return table.empty.withAll([...new Set(table.columnsNamed(returning))]);
}

/** Where the engine lacks RETURNING, this is the write alone. An update with no assignments only reads. */
export function returningStatement(
  context: Context,
  write: Update | Delete,
  list: ColumnList,
): Statement {
  return "update" in write && write.update.length === 0
    ? build(context, { select: list, where: write.where })
    : build(context, {
        ...write,
        returning: context.table.dialect.syntax.returning ? list : undefined,
      });
}

export function updateReturning(
  context: Context,
  planned: PlannedUpdate,
  list: ColumnList,
  call: CallOptions,
): Promise<Result> {
  const { update } = planned;
  const statement = (columns: ColumnList): Statement =>
    returningStatement(context, update, columns);
  if (update.update.length === 0)
    return Promise.resolve(context.session.primary.run(statement(list), call));
  return context.table.dialect.syntax.returning
    ? runAndReread(context, list, statement, call)
    : updateWithoutReturning(context, planned, list, call);
}

export async function deleteReturning(
  context: Context,
  where: Condition,
  list: ColumnList,
  call: CallOptions,
): Promise<Result> {
  const { table, session } = context;
  return table.dialect.syntax.returning ||
    (await session.server(call.signal)).returning
    ? session.run(build(context, { delete: where, returning: list }), call)
    : deleteWithoutReturning(context, where, list, call);
}

/** Runs a statement that returns `list`. A second read shares its transaction, so it shows no other caller's changes. */
export async function runAndReread(
  context: Context,
  list: ColumnList,
  statement: (list: ColumnList) => Statement,
  call: CallOptions,
): Promise<Result> {
  const { table, session } = context;
  if (!needsRereading(table)) return session.primary.run(statement(list), call);
  const write = statement(withKey(table, list));
  return atomically(context, call, async (on) => {
    const { rows, count } = await on.session.run(write, call);
    return { rows: await reread(on, list, rows), count };
  });
}

export function decodeReturned(
  list: ColumnList,
  raws: readonly unknown[][],
): Row[] {
  try {
    return raws.map((raw) => list.decode(raw));
  } catch (error) {
    if (!(error instanceof ValueError)) throw error;
    const { message, table, column } = error;
    throw new ValueError(`${message}. The change was made all the same`, {
      table,
      column,
      stored: true,
    });
  }
}
