import type { MaybePromise } from "../dialect.js";
import { checkCall, type CallOptions } from "../session/settings.js";
import { attempt } from "../session/transaction.js";
import { equalAll } from "../statements/conditions.js";
import { Sql } from "../statements/sql.js";
import { keysOf, mayRepeat, sameColumns } from "../table/keys.js";
import type { Table } from "../table/table.js";
import type { Column } from "../values/column.js";
import { neverReplacing, onSession, type Context } from "./context.js";
import { checkRow, encodeInsert } from "./encode.js";
import { insert } from "./insert.js";
import { valuesIn } from "./keys.js";
import { publicKey } from "./new-key.js";
import { anyRow } from "./read.js";
import { keyIn } from "./read-back.js";
import {
  atOnceOrInSteps,
  canTryAtOnce,
  isRefusal,
  saveStatement,
  type RowSave,
} from "./save-at-once.js";
import { planChange, rowKeyOperands, type RowKey } from "./update-sql.js";
import { updateRow } from "./update.js";

/** What finds a row, or undefined if the row leaves one to the database and so must be new. */
export function identifying(
  context: Context,
  by: readonly Column[],
  row: unknown,
): RowKey | undefined {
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
    : { by, values, keepsKey: true };
}

/** The primary or unique key with these columns. `others` are named beside them if there is none. */
export function keyToSaveBy(
  table: Table,
  names: unknown,
  others: readonly (readonly string[])[] = [],
): readonly Column[] {
  const named = names === undefined ? table.key : table.columnsNamed(names);
  const keys = keysOf(table);
  const key = keys.find((columns) => sameColumns(columns, named));
  if (key) return key;
  const choices = [
    ...keys.map((columns) => columns.map((column) => column.property)),
    ...others,
  ];
  throw table.fail(
    `\`by\` must be a primary or unique key: ${choices.map((key) => JSON.stringify(key)).join(" or ")}`,
  );
}

/** Returns something falsy if the row is missing. */
type UpdateRow<Found> = (
  target: RowKey,
) => MaybePromise<Found | false | undefined>;

/** Inserts, and updates after all if the row turns out to be there. `insertRow` returns undefined if the database counted no row. */
export async function insertOrUpdate<Found, Inserted>(
  context: Context,
  target: RowKey,
  insertRow: (context: Context) => MaybePromise<Inserted>,
  update: UpdateRow<Found>,
): Promise<Found | Inserted> {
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
    const found = isRefusal(error) && (await update(again));
    if (found) return found;
    throw error;
  }
  return (inserted === undefined && (await update(again))) || inserted;
}

/** A miss need not prove that the row is missing, as long as inserting it again would fail. */
export async function updateFirst<Found>(
  context: Context,
  target: RowKey,
  call: CallOptions,
  update: UpdateRow<Found>,
): Promise<Found | false | undefined> {
  const { table } = context;
  const { by } = target;
  if (by.some((column) => column.generated)) return update(target);
  // An UPDATE that found nothing would lock out the inserts of callers with nearby keys.
  if (table.dialect.syntax.locksGaps && context.session.mayBeInTransaction) {
    const where = equalAll(by, rowKeyOperands(context, target));
    if (!(await anyRow(context, where, call, false))) return false;
  }
  // A trigger could give the row another key, and so let it in twice.
  const unconfirmed =
    !mayRepeat(table, by) &&
    (table.spec.beforeInsert ?? "nothing") === "nothing";
  return update({ ...target, unconfirmed });
}

/** Updates, else inserts. Returns true for a row that existed. MySQL's own upsert will not do, as it fires on any unique key. */
export async function saveInSteps<Inserted>(
  context: Context,
  row: unknown,
  target: RowKey | undefined,
  call: CallOptions,
  insertRow: (context: Context) => MaybePromise<Inserted>,
): Promise<true | Inserted> {
  if (!target) return insertRow(context);
  const update: UpdateRow<true> = (key) => updateRow(context, row, key, call);
  return (
    (await updateFirst(context, target, call, update)) ||
    insertOrUpdate(context, target, insertRow, update)
  );
}

/** It refuses a row that could not be inserted, although it may be one that exists. */
export function planSave(
  context: Context,
  values: unknown,
  target: RowKey,
): RowSave {
  return {
    row: encodeInsert(context, values),
    change: planChange(context, values, target, undefined, []),
  };
}

export async function save(
  context: Context,
  row: unknown,
  options?: CallOptions,
): Promise<{ key: unknown[]; existed: boolean }> {
  const { table, session } = context;
  const call = checkCall(options);
  const target = identifying(context, table.key, row);
  const inSteps = (repeated: boolean): Promise<true | unknown[]> =>
    saveInSteps(
      neverReplacing(context),
      row,
      target && { ...target, repeated },
      call,
      (on) => insert(on, row, call),
    );
  const atOnce = async (): Promise<true | unknown[] | undefined> => {
    const planned = planSave(context, row, target!);
    const [raw] = (
      await session.run(saveStatement(context, planned, table.exactKey), call)
    ).rows;
    return (
      raw &&
      (Number(raw.at(-1)) === 1 ||
        publicKey(table, keyIn(table, raw, table.empty)))
    );
  };
  const saved = await (target && canTryAtOnce(context, table.key)
    ? atOnceOrInSteps(context, atOnce, inSteps)
    : inSteps(false));
  return saved === true
    ? { key: publicKey(table, target!.values), existed: true }
    : { key: saved, existed: false };
}
