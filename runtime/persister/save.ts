import { UniqueError } from "../errors.js";
import { Sql } from "../query/sql.js";
import { checkCall, type CallOptions } from "../session/settings.js";
import { attempt } from "../session/transaction.js";
import type { Column } from "../values/column.js";
import { onSession, type Context } from "./context.js";
import { checkRow } from "./encode.js";
import { insert } from "./insert.js";
import { valuesIn } from "./keys.js";
import { publicKey } from "./new-key.js";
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
  return values.some(
    (value) => value === undefined || value === null || value instanceof Sql,
  )
    ? undefined
    : values;
}

/**
 * Updates, else inserts, and updates after all if a concurrent caller inserted first. The engines' own upserts will
 * not do: one fires on any unique key, and none tells reliably whether the row existed.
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
  if (await updateRow(context, row, { by, values }, call))
    return { found: values };
  try {
    return {
      inserted: await attempt(context.session, (session) =>
        insertRow(onSession(context, session)),
      ),
    };
  } catch (error) {
    if (
      error instanceof UniqueError &&
      (await updateRow(context, row, { by, values }, call))
    )
      return { found: values };
    throw error;
  }
}

export async function save(
  context: Context,
  row: unknown,
  options?: CallOptions,
): Promise<{ key: unknown[]; existed: boolean }> {
  const { table } = context;
  const call = checkCall(options);
  const saved = await saveBy(context, row, table.key, call, (on) =>
    insert(on, row, call),
  );
  return "found" in saved
    ? { key: publicKey(table, saved.found), existed: true }
    : { key: saved.inserted, existed: false };
}
