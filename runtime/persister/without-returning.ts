/** Inserts on a server that has no RETURNING. */

import { QueryError } from "../errors.js";
import { Bindings } from "../query/bindings.js";
import { Sql, sql } from "../query/sql.js";
import type { CallOptions } from "../session/settings.js";
import { transact } from "../session/transaction.js";
import type { Column } from "../values/column.js";
import { decodeAt } from "./by-key.js";
import { onSession, type Context } from "./context.js";
import { checkRow, encodeInsert, type WriteOptions } from "./encode.js";
import { insertOne, readBack } from "./insert-sql.js";
import { valuesIn } from "./keys.js";
import { hasInsertId, insertIdOf } from "./new-key.js";
import type { Table } from "./table.js";

/** Without RETURNING the key must be known beforehand, so its defaults and fragments are evaluated first. */
export async function insertUnreturned(
  context: Context,
  given: unknown,
  call: WriteOptions,
  wantsRow: boolean,
): Promise<{ key: unknown[]; raw: unknown[] }> {
  const { table } = context;
  if (table.key.length === 0)
    throw table.fail(
      "has no key to read a new row back by, and this server has no RETURNING; use insert",
    );
  const taken =
    call.attrs === undefined
      ? checkRow(context, given)
      : Object.fromEntries(
          Object.entries(checkRow(context, given)).filter(([name]) =>
            (call.attrs as string[]).includes(name),
          ),
        );
  const key = valuesIn(context, table.key, taken);
  const open = table.key.filter(
    (column, at) =>
      !hasInsertId(column) && (key[at] === undefined || key[at] instanceof Sql),
  );
  const store = async (on: Context): Promise<unknown[]> => {
    const values = { ...taken };
    for (const column of open) {
      const at = table.key.indexOf(column);
      key[at] = await evaluate(on, column, key[at] as Sql | undefined, call);
      Object.defineProperty(values, column.property, {
        value: key[at],
        enumerable: true,
      });
    }
    const result = await on.session.run(
      insertOne(on, encodeInsert(on, values), "insert"),
      call,
    );
    return table.key.map((column, at) =>
      hasInsertId(column) ? insertIdOf(column, result) : key[at],
    );
  };
  if (!wantsRow && open.length === 0)
    return { key: await store(context), raw: [] };
  return transact(context.session, async (tx) => {
    const on = onSession(context, tx);
    const raw = await readBack(on, await store(on));
    if (!raw) throw unknownKey(table);
    return {
      key: decodeAt(table.exactKey.columns, raw, table.all.length),
      raw,
    };
  });
}

async function evaluate(
  { table, session }: Context,
  column: Column,
  fragment: Sql | undefined,
  call: CallOptions,
): Promise<unknown> {
  const expression =
    fragment ??
    (column.spec.default === undefined || column.spec.generated
      ? undefined
      : sql.raw(column.spec.default));
  if (!expression) throw unknownKey(table);
  const out = new Bindings(table.dialect);
  const text = expression.renderEnclosed(table.dialect, out.bind);
  const { rows } = await session.run(
    out.statement(`SELECT ${column.wire.select?.(text) ?? text}`, "read", {
      wide: true,
    }),
    call,
  );
  return column.exact.decode(rows[0]?.[0]);
}

function unknownKey({ name }: Table): QueryError {
  return new QueryError(
    `${name}: the new row's key is missing or set by a trigger, and this server has no RETURNING to tell it; ` +
      "nothing was stored, so give the key yourself or use insertMany",
    { table: name },
  );
}
