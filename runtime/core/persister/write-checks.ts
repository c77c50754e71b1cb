/** Writes whose outcome the SQL alone cannot assure. They run in a transaction, which is undone if they went wrong. */

import type { MaybePromise, Result, Statement } from "../dialect.js";
import { QueryError } from "../errors.js";
import type { CallOptions } from "../session/settings.js";
import { transact } from "../session/transaction.js";
import { allOf, type Condition } from "../statements/bindings.js";
import { build, type Scope } from "../statements/builder.js";
import { compare } from "../statements/conditions.js";
import { Sql } from "../statements/sql.js";
import { decodeAt, mayRepeat, operandsOf } from "../table/keys.js";
import type { Table } from "../table/table.js";
import type { Column } from "../values/column.js";
import { fetchByKeys } from "./by-key.js";
import { onSession, type Context } from "./context.js";
import type { EncodedRow } from "./encode.js";

export function atomically<T>(
  context: Context,
  { signal }: CallOptions,
  work: (context: Context) => MaybePromise<T>,
): Promise<T> {
  return transact(context.session, (tx) => work(onSession(context, tx)), {
    signal,
  });
}

export function repeatedKey({ name, spec }: Table): QueryError {
  return new QueryError(
    `${name}: several rows have that key, so nothing was changed; ` +
      (spec.inherited
        ? "a table that inherits from this one holds some, so write through its persister, or use $sql with ONLY"
        : "use a filter, or declare a key that is unique"),
    { table: name },
  );
}

/** One statement, or the steps that stand for one. */
export type Write = Statement | ((context: Context) => Promise<Result>);

export function runWrite(
  context: Context,
  write: Write,
  call: CallOptions,
): MaybePromise<Result> {
  return typeof write === "function"
    ? write(context)
    : context.session.primary.run(write, call);
}

/** Runs an UPDATE or a DELETE that is meant for the one row that `by` finds. */
export function runOnOneRow(
  context: Context,
  by: readonly Column[],
  write: Write,
  call: CallOptions,
): MaybePromise<Result> {
  if (!mayRepeat(context.table, by)) return runWrite(context, write, call);
  return atomically(context, call, async (on) => {
    const result = await runWrite(on, write, call);
    if (result.count > 1) throw repeatedKey(on.table);
    return result;
  });
}

/** Whether the scope fixes a column whose value only the database knows. */
export function hasComputedScope({ scope }: Context): boolean {
  return scope?.fixed.some(({ column }) => column.generated) ?? false;
}

/** `keys` are encoded. */
export async function checkComputedScope(
  context: Context,
  keys: readonly (readonly unknown[])[],
  call: CallOptions,
): Promise<void> {
  const { table } = context;
  const fixed = context.scope?.fixed.filter(({ column }) => column.generated);
  if (!fixed?.[0]) return;
  const { column } = fixed[0];
  if (table.key.length === 0 || keys.flat().some((part) => part instanceof Sql))
    throw column.fail(
      "is generated and fixed by the scope, which cannot be checked without the row's key; use the unscoped persister",
    );
  const scope: Scope = {
    condition: allOf(fixed.map((one) => compare(one.column, "=", one.value))),
    fixed,
    sort: undefined,
  };
  const found = await fetchByKeys(
    { ...context, scope },
    table.empty,
    table.key,
    keys,
    { ...call, lock: table.dialect.syntax.locksGaps === true },
  );
  if (found.size < keys.length)
    throw column.fail(
      "is fixed by the scope, and these values would generate another, so nothing was changed; use the unscoped persister for that",
    );
}

/** Runs an update that gives `row` to what `where` matches, under a computed scope. */
export function updateInScope(
  context: Context,
  row: EncodedRow,
  where: Condition,
  call: CallOptions,
  update: (context: Context) => MaybePromise<Result>,
): Promise<Result> {
  const { key, exactKey } = context.table;
  const { columns } = exactKey;
  return atomically(context, call, async (on) => {
    const statement = build(on, { select: exactKey, where, lock: "update" });
    const { rows } = await on.session.run(statement, call);
    const result = await update(on);
    const keys = rows.map((raw) =>
      operandsOf(columns, decodeAt(columns, raw, 0)).map(
        (part, at) => row.values[row.list.columns.indexOf(key[at]!)] ?? part,
      ),
    );
    if (result.count > 0) await checkComputedScope(on, keys, call);
    return result;
  });
}
