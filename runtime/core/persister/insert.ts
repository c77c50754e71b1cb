import type { MaybePromise, Result, Statement } from "../dialect.js";
import { QueryError } from "../errors.js";
import { checkCall } from "../session/settings.js";
import { afterWrite } from "../session/statement.js";
import { allOf } from "../statements/bindings.js";
import { decodeAt, operandsOf } from "../table/keys.js";
import type { Table } from "../table/table.js";
import { then } from "../then.js";
import type { Row } from "../values/decoder.js";
import { withOverflowColumn } from "./overflow-column.js";
import { unscopedOnPrimary, isDenied, type Context } from "./context.js";
import {
  encodeInsert,
  WRITE_OPTIONS,
  type EncodedRow,
  type WriteOptions,
} from "./encode.js";
import { insertOne } from "./insert-sql.js";
import { keyCondition } from "./keys.js";
import {
  decodeStored,
  givenKey,
  hasInsertId,
  insertIdOf,
  notStored,
  publicKey,
  unknownKey,
} from "./new-key.js";
import { keyIn, needsRereading, readBack, withKey } from "./read-back.js";
import { anyRow } from "./read.js";
import { holdsValues } from "./skipped.js";
import { notesOn } from "./table-notes.js";
import {
  createWithoutReturning,
  insertWithoutReturning,
} from "./without-returning.js";
import {
  atomically,
  checkComputedScope,
  hasComputedScope,
} from "./write-checks.js";

/** One row on its way in. */
interface NewRow {
  readonly values: unknown;
  readonly row: EncodedRow;
  readonly call: WriteOptions;
}

function needsNoReturning({ key }: Table): boolean {
  return key.length <= 1 && key.every(hasInsertId);
}

/** RETURNING takes the right to read. Where a refusal of it could not be put right by a second try, it is left out if it can be. */
function certainKey(
  context: Context,
  { values, row }: NewRow,
): unknown[] | undefined {
  const { table, session } = context;
  return table.spec.beforeInsert === "nothing" &&
    (session.mayBeInTransaction || notesOn(context).unreadable)
    ? givenKey(context, values, row)
    : undefined;
}

function newRow(
  context: Context,
  values: unknown,
  options?: WriteOptions,
): NewRow {
  const call = checkCall(options, WRITE_OPTIONS, context.table.name);
  return { values, row: encodeInsert(context, values, call.attrs), call };
}

export function insertStatement(
  context: Context,
  values: unknown,
  options?: WriteOptions,
): Statement {
  const { table } = context;
  const fresh = newRow(context, values, options);
  const returns =
    table.dialect.syntax.returning &&
    !needsNoReturning(table) &&
    !certainKey(context, fresh);
  return returns
    ? insertOne(context, fresh.row, "insertKey", table.exactKey)
    : insertOne(context, fresh.row, "insert");
}

export function insert(
  context: Context,
  values: unknown,
  options?: WriteOptions,
): MaybePromise<unknown[]> {
  const fresh = newRow(context, values, options);
  const key = mayNeedUndoing(context)
    ? insertAtomically(context, fresh, insertKey, (found) => found)
    : insertKey(context, fresh);
  return then(key, (found) => publicKey(context.table, found));
}

function mayNeedUndoing(context: Context): boolean {
  const { beforeInsert, writableView } = context.table.spec;
  return (
    beforeInsert === "skips" ||
    writableView === true ||
    hasComputedScope(context)
  );
}

function insertAtomically(
  context: Context,
  fresh: NewRow,
  store: (context: Context, fresh: NewRow) => MaybePromise<unknown[]>,
  keyOf: (stored: unknown[]) => unknown[],
): Promise<unknown[]> {
  return atomically(context, fresh.call, async (on) => {
    const stored = await store(on, fresh);
    const { table } = on;
    if (table.spec.writableView && keyOf(stored).includes(null))
      throw unknownKey(
        table,
        table.key,
        "is not returned by the view's trigger",
      );
    if (hasComputedScope(on)) {
      const key = operandsOf(table.exactKey.columns, keyOf(stored));
      await checkComputedScope(on, [key], fresh.call);
    }
    return stored;
  });
}

function run(
  { session }: Context,
  statement: Statement,
  { row, call }: NewRow,
): MaybePromise<Result> {
  const result = session.run(statement, call);
  return result instanceof Promise
    ? result.catch((error: unknown) => {
        throw withOverflowColumn(error, [row]);
      })
    : result;
}

function insertKey(context: Context, fresh: NewRow): MaybePromise<unknown[]> {
  if (needsNoReturning(context.table)) return insertOnly(context, fresh);
  const key = certainKey(context, fresh);
  return key
    ? insertOnly(context, fresh, key)
    : insertAndReadKey(context, fresh);
}

function insertOnly(
  context: Context,
  fresh: NewRow,
  key?: unknown[],
): MaybePromise<unknown[]> {
  const statement = insertOne(context, fresh.row, "insert");
  return then(run(context, statement, fresh), (result) =>
    result.count === 0
      ? redirectedKey(context, fresh)
      : (key ?? context.table.key.map((column) => insertIdOf(column, result))),
  );
}

async function insertAndReadKey(
  context: Context,
  fresh: NewRow,
): Promise<unknown[]> {
  const { table, session } = context;
  const { values, row, call } = fresh;
  try {
    if (!(await session.server(call.signal)).returning)
      return await insertWithoutReturning(context, values, call);
    const statement = insertOne(context, row, "insertKey", table.exactKey);
    const [raw] = (await run(context, statement, fresh)).rows;
    return raw
      ? decodeAt(table.exactKey.columns, raw, 0)
      : await redirectedKey(context, fresh);
  } catch (error) {
    const key =
      isDenied(context, error) &&
      (table.spec.beforeInsert ?? "nothing") === "nothing" &&
      !(
        table.dialect.syntax.errorAbortsTransaction &&
        session.mayBeInTransaction
      ) &&
      givenKey(context, values, row);
    if (!key) throw explainDenial(context, error);
    const stored = await insertOnly(context, fresh, key);
    notesOn(context).unreadable = true;
    return stored;
  }
}

function explainDenial(context: Context, error: unknown): unknown {
  if (!isDenied(context, error)) return error;
  const { message, cause, code } = error;
  return new QueryError(
    `${message}; if the role may insert this row but not read it back, use insertMany`,
    { cause, code, table: context.table.name },
  );
}

/** The server counted no row. A trigger may have put it in a table that inherits from this one. */
async function redirectedKey(
  context: Context,
  { values, row, call }: NewRow,
): Promise<unknown[]> {
  const { table } = context;
  const { inherited, beforeInsert } = table.spec;
  const { inProcess } = table.dialect.syntax;
  // With no key to look for, only the schema can tell.
  if (table.key.length === 0 && (inherited ?? !(beforeInsert ?? inProcess)))
    return [];
  // Where a trigger is known to skip and no table inherits, a row with these values is one that was there before.
  const dropped = inProcess || (beforeInsert === "skips" && !inherited);
  const key = dropped ? undefined : givenKey(context, values, row);
  const stored = key && allOf([keyCondition(table, key), holdsValues(row)]);
  if (stored && (await anyRow(unscopedOnPrimary(context), stored, call)))
    return key;
  return notStored(
    table.name,
    inProcess || mayNeedUndoing(context) ? undefined : true,
  );
}

export async function create(
  context: Context,
  values: unknown,
  options?: WriteOptions,
): Promise<Row> {
  const { table } = context;
  const call = checkCall(options, WRITE_OPTIONS, table.name);
  return decodeStored(table, await createRaw(context, values, call));
}

/** Inserts a row, and returns it as `withKey` reads it. */
export function createRaw(
  context: Context,
  values: unknown,
  call: WriteOptions,
  row = encodeInsert(context, values, call.attrs),
): Promise<unknown[]> {
  const fresh = { values, row, call };
  return mayNeedUndoing(context)
    ? insertAtomically(context, fresh, insertAndRead, (raw) =>
        keyIn(context.table, raw),
      )
    : insertAndRead(context, fresh);
}

async function insertAndRead(
  context: Context,
  fresh: NewRow,
): Promise<unknown[]> {
  const { table, session } = context;
  const { values, row, call } = fresh;
  let returned: unknown[] | undefined;
  try {
    if (!(await session.server(call.signal)).returning)
      return await createWithoutReturning(context, values, call);
    const statement = insertOne(context, row, "insertRow", withKey(table));
    [returned] = (await run(context, statement, fresh)).rows;
  } catch (error) {
    throw explainDenial(context, error);
  }
  if (returned && !needsRereading(table)) return returned;
  const key = returned
    ? keyIn(table, returned)
    : await redirectedKey(context, fresh);
  // The row is stored by now, so the caller's signal must not make the call look undone.
  const [current] = await afterWrite(session, () =>
    readBack(context, table.all, [key]),
  );
  return (
    current ??
    returned ??
    notStored(table.name, mayNeedUndoing(context) ? undefined : true)
  );
}
