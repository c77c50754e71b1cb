import type { MaybePromise, Result } from "../dialects/dialect.js";
import type { OwnedStatement } from "../session/session.js";
import { checkCall } from "../session/settings.js";
import { afterWrite } from "../session/statement.js";
import type { Row } from "../values/decoder.js";
import { blameColumn } from "./blame.js";
import { decodeAt } from "./by-key.js";
import { then, type Context } from "./context.js";
import {
  encodeInsert,
  WRITE_OPTIONS,
  type EncodedRow,
  type WriteOptions,
} from "./encode.js";
import { insertOne, readBack, storedShape } from "./insert-sql.js";
import {
  hasInsertId,
  insertIdOf,
  notStored,
  publicKey,
  storedAnyway,
} from "./new-key.js";
import type { PlanName, Shape } from "./shape.js";
import type { Table } from "./table.js";
import { insertUnreturned } from "./without-returning.js";

function needsNoReturning({ key }: Table): boolean {
  return key.length <= 1 && key.every(hasInsertId);
}

export function insertStatement(
  context: Context,
  values: unknown,
  options?: WriteOptions,
): OwnedStatement {
  const { table } = context;
  const row = encodeInsert(
    context,
    values,
    checkCall(options, WRITE_OPTIONS, table.name).attrs,
  );
  const returns = table.dialect.syntax.returning && !needsNoReturning(table);
  return returns
    ? insertOne(context, row, "insertKey", table.exactKey)
    : insertOne(context, row, "insert");
}

export function insert(
  context: Context,
  values: unknown,
  options?: WriteOptions,
): MaybePromise<unknown[]> {
  const { table, session } = context;
  const call = checkCall(options, WRITE_OPTIONS, table.name);
  const row = encodeInsert(context, values, call.attrs);
  if (needsNoReturning(table)) {
    const keyOf = (result: Result): unknown[] =>
      publicKey(
        table,
        table.key.map((column) => insertIdOf(column, result)),
      );
    const result = session.run(insertOne(context, row, "insert"), call);
    return result instanceof Promise
      ? result.then(keyOf, (error: unknown) => {
          throw blameColumn(error, [row]);
        })
      : keyOf(result);
  }
  return then(session.server(call.signal), async ({ returning }) => {
    if (!returning)
      return publicKey(
        table,
        (await insertUnreturned(context, values, call, false)).key,
      );
    const raw = await insertReturning(
      context,
      row,
      "insertKey",
      table.exactKey,
      call,
    );
    return publicKey(table, decodeAt(table.exactKey.columns, raw, 0));
  });
}

export async function create(
  context: Context,
  values: unknown,
  options?: WriteOptions,
): Promise<Row> {
  const { table } = context;
  const raw = await createRaw(
    context,
    values,
    checkCall(options, WRITE_OPTIONS, table.name),
  );
  try {
    return table.all.decode(raw);
  } catch (error) {
    throw storedAnyway(
      error,
      decodeAt(table.exactKey.columns, raw, table.all.length),
    );
  }
}

/** Inserts a row, and gives it back in the stored shape. */
export async function createRaw(
  context: Context,
  values: unknown,
  call: WriteOptions,
  row = encodeInsert(context, values, call.attrs),
): Promise<unknown[]> {
  const { table, session } = context;
  if (!(await session.server(call.signal)).returning)
    return (await insertUnreturned(context, values, call, true)).raw;
  const returned = await insertReturning(
    context,
    row,
    "insertRow",
    storedShape(table),
    call,
  );
  const key = decodeAt(table.exactKey.columns, returned, table.all.length);
  if (
    !table.dialect.syntax.triggersRewriteRows ||
    key.length === 0 ||
    key.includes(null)
  )
    return returned;
  // The row is stored by now, so the caller's signal must not make the call look undone.
  return (await afterWrite(session, () => readBack(context, key))) ?? returned;
}

async function insertReturning(
  context: Context,
  row: EncodedRow,
  plan: PlanName,
  returning: Shape,
  call: WriteOptions,
): Promise<unknown[]> {
  try {
    const statement = insertOne(context, row, plan, returning);
    const { rows } = await context.session.run(statement, call);
    return rows[0] ?? notStored(context.table.name);
  } catch (error) {
    throw blameColumn(error, [row]);
  }
}
