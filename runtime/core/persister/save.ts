import { ConstraintError, QueryError, ValidationError } from "../errors.js";
import { checkCall, type CallOptions } from "../session/settings.js";
import { attempt } from "../session/transaction.js";
import { equalAll } from "../statements/conditions.js";
import { Sql } from "../statements/sql.js";
import { mayRepeat } from "../table/keys.js";
import type { Column } from "../values/column.js";
import { onSession, type Context } from "./context.js";
import { checkRow } from "./encode.js";
import { insert } from "./insert.js";
import { valuesIn } from "./keys.js";
import { publicKey } from "./new-key.js";
import { anyRow } from "./read.js";
import { rowKeyOperands, type RowKey } from "./update-sql.js";
import { updateRow } from "./update.js";

/** The values that find a row, or undefined if the row leaves one to the database and so must be new. */
export function identifying(
  context: Context,
  by: readonly Column[],
  row: unknown,
): unknown[] | undefined {
  const values = valuesIn(context, by, checkRow(context, row));
  const nullKey = by.find(
    (column, at) =>
      values[at] === null && by === context.table.key && !column.spec.auto,
  );
  if (nullKey)
    throw nullKey.fail(
      "is part of the key, and a null finds no row; give it a value, or use insert",
    );
  const nullFinds = context.table.spec.nullsNotDistinct?.some(
    (names) =>
      names.length === by.length &&
      by.every(({ property }) => names.includes(property)),
  );
  return values.some(
    (value) =>
      value === undefined ||
      (value === null && !nullFinds) ||
      value instanceof Sql,
  )
    ? undefined
    : values;
}

export function neverReplacing(context: Context): Context {
  return context.table.spec.replacesOnConflict
    ? { ...context, neverReplaces: true }
    : context;
}

/**
 * Updates, else inserts, and updates after all if the row turns out to be there. The engines' own upserts will not do:
 * MySQL's fires on any unique key, and none tells reliably whether the row existed. `insertRow` returns undefined if the
 * database counted no row.
 */
export async function saveBy<Inserted>(
  context: Context,
  row: unknown,
  by: readonly Column[],
  call: CallOptions,
  insertRow: (context: Context) => Inserted | Promise<Inserted>,
): Promise<{ found: unknown[] } | { inserted: Inserted }> {
  const values = identifying(context, by, row);
  if (!values) return { inserted: await insertRow(context) };
  const target = { by, values };
  if (await updateFirst(context, row, target, call)) return { found: values };
  const again = {
    ...target,
    repeated: context.table.dialect.syntax.triggersRewriteRows,
  };
  let inserted: Inserted;
  try {
    inserted = await attempt(context.session, (session) =>
      insertRow(onSession(context, session)),
    );
  } catch (error) {
    const refused =
      error instanceof ConstraintError ||
      error instanceof ValidationError ||
      (error instanceof QueryError && !error.stored);
    if (refused && (await updateRow(context, row, again, call)))
      return { found: values };
    throw error;
  }
  return inserted === undefined && (await updateRow(context, row, again, call))
    ? { found: values }
    : { inserted };
}

/** False need not prove that the row is missing, as long as inserting it again would fail. */
async function updateFirst(
  context: Context,
  row: unknown,
  target: RowKey,
  call: CallOptions,
): Promise<boolean> {
  const { table } = context;
  const { by } = target;
  if (by.some((column) => column.generated))
    return updateRow(context, row, target, call);
  // An UPDATE that found nothing would lock out the inserts of callers with nearby keys.
  if (table.dialect.syntax.locksGaps && context.session.mayBeInTransaction) {
    const where = equalAll(by, rowKeyOperands(context, target));
    if (!(await anyRow(context, where, call, false))) return false;
  }
  // A trigger could give the row another key, and so let it in twice.
  const unconfirmed =
    !mayRepeat(table, by) &&
    (table.spec.beforeInsert ?? "nothing") === "nothing";
  return updateRow(context, row, { ...target, unconfirmed }, call);
}

export async function save(
  context: Context,
  row: unknown,
  options?: CallOptions,
): Promise<{ key: unknown[]; existed: boolean }> {
  const { table } = context;
  const call = checkCall(options);
  const saved = await saveBy(
    neverReplacing(context),
    row,
    table.key,
    call,
    (on) => insert(on, row, call),
  );
  return "found" in saved
    ? { key: publicKey(table, saved.found), existed: true }
    : { key: saved.inserted, existed: false };
}
