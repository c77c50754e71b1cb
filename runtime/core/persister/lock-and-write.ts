/** Stands in for RETURNING on an UPDATE or a DELETE, on MySQL and MariaDB. */

import type { Result } from "../dialect.js";
import { ConflictError, QueryError } from "../errors.js";
import type { CallOptions } from "../session/settings.js";
import type { Condition } from "../statements/bindings.js";
import { build } from "../statements/builder.js";
import { amongTuples, equalAll } from "../statements/conditions.js";
import type { Delete, Update } from "../statements/descriptions.js";
import { Sql } from "../statements/sql.js";
import type { ColumnList } from "../table/column-list.js";
import { mayRepeat, operandsOf } from "../table/keys.js";
import type { Table } from "../table/table.js";
import type { Column } from "../values/column.js";
import { unscopedOnPrimary, type Context } from "./context.js";
import { checkRow, type EncodedRow } from "./encode.js";
import { getOwn } from "./keys.js";
import { keyIn, readBack, withKey } from "./read-back.js";
import { atomically } from "./write-checks.js";

/** An update, with the values that it was made from. */
export interface PlannedUpdate {
  readonly update: Update;
  readonly given: unknown;
  readonly row: EncodedRow;
  /** The unique columns that find its one row, and their encoded values. */
  readonly found?: {
    readonly by: readonly Column[];
    readonly operands: readonly unknown[];
  };
}

/** Returns the rows as they were. It writes by their keys, since `where` may match others by then. */
async function lockAndWrite(
  context: Context,
  list: ColumnList,
  where: Condition,
  describe: (where: Condition) => Update | Delete,
  call: CallOptions,
): Promise<unknown[][]> {
  const { table, session } = context;
  const select = withKey(table, list);
  const { rows } = await session.run(
    build(context, { select, where, lock: "update" }),
    call,
  );
  if (rows.length === 0) return rows;
  const byKeys = table.key.length > 0 && !mayRepeat(table, table.key);
  const operands = (raw: unknown[]): unknown[] =>
    operandsOf(table.exactKey.columns, keyIn(table, raw, list));
  const write = describe(
    byKeys ? amongTuples(table.key, rows.map(operands)) : where,
  );
  const { count } = await session.run(build(context, write), call);
  if (byKeys || count === rows.length) return rows;
  throw new ConflictError("serialization", { table: table.name });
}

export function deleteWithoutReturning(
  context: Context,
  where: Condition,
  list: ColumnList,
  call: CallOptions,
): Promise<Result> {
  return atomically(context, call, async (on) => {
    const rows = await lockAndWrite(
      on,
      list,
      where,
      (keys) => ({ delete: keys }),
      call,
    );
    return { rows, count: rows.length };
  });
}

export function updateWithoutReturning(
  context: Context,
  { update, given, row, found }: PlannedUpdate,
  list: ColumnList,
  call: CallOptions,
): Promise<Result> {
  const { table } = context;
  const changes = (column: Column, part: number): boolean => {
    const at = row.list.columns.indexOf(column);
    return (
      column.generated || (at >= 0 && row.values[at] !== found?.operands[part])
    );
  };
  if (found && !found.by.some(changes))
    return atomically(context, call, async (on) => {
      const result = await on.session.run(build(on, update), call);
      if (result.count === 0) return result;
      // A plain read would show the snapshot's copy of a row that the update left as it was.
      const where = equalAll(found.by, found.operands);
      const { rows } = await on.session.run(
        build(unscopedOnPrimary(on), { select: list, where, lock: "update" }),
        call,
      );
      if (rows.length < result.count) throw notFoundAgain(table);
      return { rows, count: result.count };
    });
  const newKey = table.key.map((column) => {
    if (!row.list.columns.includes(column)) return undefined;
    if (row.values[row.list.columns.indexOf(column)] instanceof Sql)
      throw column.fail(
        "is part of the key, and this server has no RETURNING to tell its new value; give a plain value, or update without `returning`",
      );
    return getOwn(checkRow(context, given), column.property);
  });
  if (newKey.length === 0)
    throw table.fail(
      "has no key to read updated rows back by, and this server has no RETURNING for them; update without `returning`, or declare a key in the config",
    );
  return atomically(context, call, async (on) => {
    const { empty } = table;
    const old = await lockAndWrite(
      on,
      empty,
      update.where,
      (where) => ({ ...update, where, viaPrimaryKey: !table.spec.declaredKey }),
      call,
    );
    const keys = old.map((raw) =>
      keyIn(table, raw, empty).map((part, at) => newKey[at] ?? part),
    );
    const rows = await readBack(on, list, keys, true);
    if (rows.every((raw) => raw !== undefined))
      return { rows, count: rows.length };
    throw notFoundAgain(table);
  });
}

function notFoundAgain({ name }: Table): QueryError {
  return new QueryError(
    `${name}: an updated row cannot be found again by its key, and this server has no RETURNING for it; nothing was changed, so update without \`returning\``,
    { table: name },
  );
}
