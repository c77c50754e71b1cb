import type { MaybePromise, Result } from "../dialects/dialect.js";
import { QueryError, ValueError } from "../errors.js";
import { Bindings } from "../query/bindings.js";
import { Sql, sql } from "../query/sql.js";
import type { OwnedStatement } from "../session/session.js";
import {
  CALL_OPTIONS,
  checkCall,
  type CallOptions,
} from "../session/settings.js";
import { afterWrite } from "../session/statement.js";
import { transact } from "../session/transaction.js";
import type { Column } from "../values/column.js";
import type { Row } from "../values/decoder.js";
import { integerOf } from "../values/numbers.js";
import { decodeAt, selectByKey } from "./by-key.js";
import {
  direct,
  onSession,
  planned,
  then,
  type Build,
  type Context,
} from "./context.js";
import {
  checkRow,
  encodeInsert,
  storeExpression,
  type EncodedRow,
} from "./encode.js";
import { operandsOf, valuesIn } from "./keys.js";
import type { PlanName, Shape } from "./shape.js";
import type { Table } from "./table.js";

export interface WriteOptions extends CallOptions {
  readonly attrs?: unknown;
}

export const WRITE_OPTIONS = ["attrs", ...CALL_OPTIONS] as const;

/** `source` gives the rows: VALUES, or a SELECT. */
export function insertText(
  table: Table,
  columns: readonly Column[],
  source: string,
  returning?: Shape,
): string {
  const overriding = columns.some(({ spec }) => spec.overriding)
    ? " OVERRIDING SYSTEM VALUE"
    : "";
  const rows =
    columns.length === 0
      ? table.dialect.syntax.defaultValues
      : `(${columns.map((column) => column.sql).join(", ")})${overriding} ${source}`;
  return `INSERT INTO ${table.sql} ${rows}${returning ? ` RETURNING ${returning.selectList}` : ""}`;
}

/** A whole row, followed by its exact key. */
export function storedShape(table: Table): Shape {
  return table.all.withAll(table.exactKey.columns);
}

function insertOne(
  context: Context,
  row: EncodedRow,
  name: PlanName,
  returning?: Shape,
): OwnedStatement {
  const { table } = context;
  const build: Build = (out, values) => {
    const { columns } = row.shape;
    const list = columns
      .map((column, at) => storeExpression(out, column, values[at]))
      .join(", ");
    return out.statement(
      insertText(table, columns, `VALUES (${list})`, returning),
      "write",
      { wide: returning?.wide ?? true, owner: table },
    );
  };
  return row.fragments
    ? build(new Bindings(table.dialect), row.values)
    : planned(context, row.shape, name, row.values, build);
}

/** Whether the driver reports the value that this key column was given. */
function hasInsertId({ spec, dialect }: Column): boolean {
  return (
    dialect.syntax.insertId && spec.auto === true && spec.default === undefined
  );
}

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
    return then(
      session.run(insertOne(context, row, "insert"), call),
      (result) =>
        publicKey(
          table,
          table.key.map((column) => insertIdOf(column, result)),
        ),
    );
  }
  return then(session.server(), async ({ returning }) => {
    if (!returning)
      return publicKey(
        table,
        (await insertUnreturned(context, values, call, false)).key,
      );
    const [raw] = (
      await session.run(
        insertOne(context, row, "insertKey", table.exactKey),
        call,
      )
    ).rows;
    return publicKey(
      table,
      decodeAt(table.exactKey.columns, raw ?? notStored(table.name), 0),
    );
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
): Promise<unknown[]> {
  const { table, session } = context;
  const row = encodeInsert(context, values, call.attrs);
  if (!(await session.server()).returning)
    return (await insertUnreturned(context, values, call, true)).raw;
  const [returned = notStored(table.name)] = (
    await session.run(
      insertOne(context, row, "insertRow", storedShape(table)),
      call,
    )
  ).rows;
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

async function readBack(
  context: Context,
  key: readonly unknown[],
): Promise<unknown[] | undefined> {
  const { table } = context;
  const reader = direct(context);
  return (
    await reader.session.run(
      selectByKey(
        reader,
        storedShape(table),
        operandsOf(table.exactKey.columns, key),
      ),
    )
  ).rows[0];
}

/** Without RETURNING the key must be known beforehand, so its defaults and fragments are evaluated first. */
async function insertUnreturned(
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

export function notStored(table: string | undefined): never {
  throw new QueryError(
    `${table ?? ""}: a trigger or conflict rule dropped or redirected a row, so it cannot be given back; use insertMany where that is meant`,
    { table },
  );
}

function insertIdOf(
  column: Column,
  { insertId = 0, count }: Result,
): number | bigint {
  if (count === 0) notStored(column.table);
  const id =
    typeof insertId === "number" && Number.isSafeInteger(insertId)
      ? insertId
      : integerOf(typeof insertId === "bigint" ? insertId : String(insertId));
  // The protocol's id is signed.
  return id < 0 && column.limits.min === 0n
    ? BigInt.asUintN(64, BigInt(id))
    : id;
}

/** The key in the form that its columns read as. */
export function publicKey(table: Table, key: readonly unknown[]): unknown[] {
  try {
    return table.key.map((column, at) =>
      key[at] === null ? null : column.normalize(key[at]),
    );
  } catch (error) {
    throw storedAnyway(error, key);
  }
}

function storedAnyway(error: unknown, exactKey: readonly unknown[]): unknown {
  if (!(error instanceof ValueError)) return error;
  const key = exactKey.map((value) =>
    typeof value === "bigint" ? integerOf(value) : value,
  );
  const { table, column } = error;
  return new ValueError(
    `${error.message}. The row was stored, and this error's \`key\` is its exact key`,
    { table, column, stored: true, key },
  );
}
