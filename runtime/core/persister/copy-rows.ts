/** Inserts many rows through the engine's bulk loader, where that stores what an INSERT would. */

import type { Statement } from "../dialect.js";
import type { Session } from "../session/session.js";
import type { CallOptions } from "../session/settings.js";
import type { Expression } from "../statements/bindings.js";
import { build } from "../statements/builder.js";
import type { ColumnList } from "../table/column-list.js";
import type { Context } from "./context.js";
import type { EncodedRow } from "./encode.js";
import { isAlike } from "./insert-many-sql.js";

/** Fewer rows would not repay the round trip of the check. */
export const MIN_COPY_ROWS = 500;

/** A bulk call has a transaction or a savepoint of its own, so it asks the server once. */
const checked = new WeakMap<Session, Map<ColumnList, boolean>>();

/** Undefined where the rows need an INSERT. */
export async function copyStatement(
  context: Context,
  rows: readonly EncodedRow[],
  call: CallOptions,
): Promise<Statement | undefined> {
  const { table, session } = context;
  const { copy } = session.dialect;
  const list = rows[0]?.list;
  if (
    !copy ||
    !list?.length ||
    !session.transaction?.connection.canCopy ||
    !isAlike(rows)
  )
    return undefined;
  const known = checked.get(session) ?? new Map<ColumnList, boolean>();
  if (!known.has(list)) {
    const names = list.columns.flatMap(({ spec, property }) =>
      spec.overriding ? [] : (spec.name ?? property),
    );
    const sql: Expression = (out) =>
      copy.actsAsInsert(out.tableName(table), names, out.bind);
    const found = await session.run(
      build(context, { sql, effect: "read" }),
      call,
    );
    checked.set(session, known.set(list, found.rows.length > 0));
  }
  if (!known.get(list)) return undefined;
  const sql: Expression = (out) =>
    copy.statement(out.tableName(table), list.columns);
  return {
    ...build(context, { sql, effect: "write" }),
    copyRows: rows.map((row) => row.values),
  };
}
