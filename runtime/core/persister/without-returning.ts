/** Inserts on a server that has no RETURNING. */

import { NotNullError, QueryError } from "../errors.js";
import type { CallOptions } from "../session/settings.js";
import { type Expression } from "../statements/bindings.js";
import { bindingsFor, nested } from "../statements/builder.js";
import { closeComment, Sql, sql } from "../statements/sql.js";
import { afterWrite } from "../session/statement.js";
import { mayRepeat } from "../table/keys.js";
import type { Table } from "../table/table.js";
import type { Column } from "../values/column.js";
import { unscopedOnPrimary, type Context } from "./context.js";
import { checkRow, encodeInsert, type WriteOptions } from "./encode.js";
import { insertOne } from "./insert-sql.js";
import { valuesIn } from "./keys.js";
import { hasInsertId, insertIdOf, unknownKey } from "./new-key.js";
import { keyIn, readBack } from "./read-back.js";
import { notesOn } from "./table-notes.js";
import { atomically } from "./write-checks.js";

/** Returns the key. */
export async function insertWithoutReturning(
  context: Context,
  given: unknown,
  call: WriteOptions,
): Promise<unknown[]> {
  const { store, needsChecking } = planInsert(context, given, call);
  return needsChecking
    ? keyIn(context.table, await createWithoutReturning(context, given, call))
    : store(context);
}

/** A transaction undoes the insert if the row cannot be read back. Once one has been, that is no longer worth two round trips. */
export async function createWithoutReturning(
  context: Context,
  given: unknown,
  call: WriteOptions,
): Promise<unknown[]> {
  const { table, session } = context;
  const { store, needsChecking } = planInsert(context, given, call);
  const notes = notesOn(context);
  if (notes.readsBack && !needsChecking && !mayRepeat(table, table.key)) {
    const key = await store(context);
    const [raw] = await afterWrite(session, () =>
      readBack(context, table.all, [key]),
    );
    if (raw) return raw;
    throw noReturning(
      table,
      table.key,
      "was changed by a trigger or by another caller",
      true,
    );
  }
  const [raw] = await atomically(context, {}, (on) =>
    createAllWithoutReturning(on, [given], call),
  );
  notes.readsBack = true;
  return raw!;
}

/** Must run in a transaction. */
export async function createAllWithoutReturning(
  context: Context,
  rows: readonly unknown[],
  call: WriteOptions,
): Promise<unknown[][]> {
  const { table } = context;
  const keys: unknown[][] = [];
  for (const given of rows)
    keys.push(await planInsert(context, given, call).store(context));
  const raws = await readBack(context, table.all, keys);
  if (raws.every((raw) => raw !== undefined)) return raws;
  throw noReturning(table, table.key, "was changed by a trigger");
}

/** The key must be known beforehand, so its defaults and fragments are evaluated first. `store` returns it. */
function planInsert(
  context: Context,
  given: unknown,
  call: WriteOptions,
): { store: (context: Context) => Promise<unknown[]>; needsChecking: boolean } {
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
  const late = open.filter(
    (column) => !key[table.key.indexOf(column)] && hasLiteralDefault(column),
  );
  const store = async (on: Context): Promise<unknown[]> => {
    const values = { ...taken };
    for (const column of open) {
      if (late.includes(column)) continue;
      const at = table.key.indexOf(column);
      const expression =
        (key[at] as Sql | undefined) ?? defaultOf(table, column);
      key[at] = await evaluate(
        on,
        column,
        (out) => closeComment(expression.render(out.dialect, out.bind)),
        call,
      ).catch((error: unknown) => {
        throw !key[at] &&
          error instanceof QueryError &&
          table.dialect.isUnknownName(error)
          ? noReturning(
              table,
              [column],
              "has a default that names another column",
            )
          : error;
      });
      Object.defineProperty(values, column.property, {
        value: key[at],
        enumerable: true,
      });
    }
    const result = await on.session.run(
      insertOne(on, encodeInsert(on, values), "insert"),
      call,
    );
    for (const column of late)
      key[table.key.indexOf(column)] = await evaluate(
        on,
        column,
        nested(unscopedOnPrimary(on), {
          select: `DEFAULT(${column.sql})`,
          first: true,
        }),
        call,
      );
    return table.key.map((column, at) =>
      hasInsertId(column) ? insertIdOf(column, result) : key[at],
    );
  };
  return { store, needsChecking: open.length > 0 };
}

/** The catalog cuts such a default at a zero byte, and shows "?" for some characters. DEFAULT() is exact, but needs a row. */
function hasLiteralDefault({ spec }: Column): boolean {
  return /^('|0x[\dA-F]*$)/.test(spec.default ?? "");
}

function defaultOf(table: Table, column: Column): Sql {
  const { default: text, generated, optional, nullable } = column.spec;
  if (generated) throw noReturning(table, [column], "is generated");
  if (table.spec.writableView)
    throw noReturning(table, [column], "is left to the view's table");
  if (text === undefined)
    throw optional || nullable
      ? noReturning(table, [column], "is left to a trigger")
      : new NotNullError({ table: table.name, columns: [column.property] });
  // In an expression's text, MySQL's catalog shows each byte of a string as one character.
  return sql.raw(
    text.replace(
      /`[^`]*`|(_\w+)?'((?:[^'\\]|\\.)*)'/gs,
      (token, charset: string | undefined, body: string) =>
        charset === undefined || /[\u0100-\uffff]/.test(body)
          ? token
          : `${charset} X'${Buffer.from(unescaped(body), "latin1").toString("hex")}'`,
    ),
  );
}

const ESCAPES: Readonly<Record<string, string>> = {
  0: "\0",
  n: "\n",
  r: "\r",
  Z: "\x1a",
};

function unescaped(text: string): string {
  return text.replace(/\\(.)/gs, (_, next: string) => ESCAPES[next] ?? next);
}

async function evaluate(
  context: Context,
  column: Column,
  expression: Expression,
  call: CallOptions,
): Promise<unknown> {
  const out = bindingsFor(context.table.dialect, context.session);
  const text = `(${expression(out)})`;
  const { rows } = await context.session.run(
    out.statement(`SELECT ${column.codec.select?.(text) ?? text}`, "read", {
      needsBigInt: true,
    }),
    call,
  );
  return column.exact.decode(rows[0]?.[0]);
}

function noReturning(
  table: Table,
  columns: readonly Column[],
  reason: string,
  stored?: true,
): QueryError {
  return unknownKey(
    table,
    columns,
    `${reason}, and this server has no RETURNING to tell it`,
    stored,
  );
}
