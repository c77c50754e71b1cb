/** Finds the two rows that are to be related or unrelated, with no more locks or rights than the write itself needs. */

import { NotFoundError, type ValidationError } from "../../core/errors.js";
import { isDenied, type Context } from "../../core/persister/context.js";
import { keyCondition } from "../../core/persister/keys.js";
import { contextFor } from "../../core/persister/scope.js";
import { atomically, repeatedKey } from "../../core/persister/write-checks.js";
import type { Session } from "../../core/session/session.js";
import type { CallOptions } from "../../core/session/settings.js";
import { attempt } from "../../core/session/transaction.js";
import {
  allOf,
  NEVER,
  type Condition,
} from "../../core/statements/bindings.js";
import { build } from "../../core/statements/builder.js";
import { compare } from "../../core/statements/conditions.js";
import type { Select } from "../../core/statements/descriptions.js";
import { covers, decodeAt, sameValue } from "../../core/table/keys.js";
import type { JoinStep, Relation } from "../../core/table/relation.js";
import type { Table } from "../../core/table/table.js";
import type { Column } from "../../core/values/column.js";
import { reachedFrom, reversed, unscoped } from "./joins.js";

/** One of the two rows. */
export interface PairedRow {
  readonly context: Context;
  readonly where: Condition;
  /** From this row to the table that holds the foreign key to it, if any. */
  readonly toChild: JoinStep | undefined;
}

export interface RowPair {
  /** The table that holds the foreign keys: one row's own, or the junction. */
  readonly child: Context;
  /** That table's row, unless it is a junction. */
  readonly row: Condition | undefined;
  /** On that table: the two rows are related. */
  readonly related: Condition;
  /** The values that its foreign keys need to refer to the two rows. */
  readonly foreignKeyValues: ForeignKeyValues;
  /** A junction whose unique key refuses a second row for the pair. */
  readonly unique: boolean;
}

/** Two rows by their keys, and the table that holds the foreign keys between them. */
export interface PairPlan {
  readonly sides: readonly PairedRow[];
  readonly child: Context;
}

/** A value for each column of a foreign key. */
export type ForeignKeyValues = readonly (readonly [Column, unknown])[];

export function differs(column: Column): ValidationError {
  return column.fail("differs between the two rows, so they cannot be related");
}

/** Checks the keys and sends nothing. */
export function planPair(
  context: Context,
  { through, step }: Relation,
  key: unknown,
  otherKey: unknown,
): PairPlan {
  const sides: PairedRow[] = [
    {
      context,
      where: keyCondition(context.table, key),
      toChild: through ?? (step.toParent ? undefined : step),
    },
    {
      context: contextFor(step.target, context),
      where: keyCondition(step.target, otherKey),
      toChild: step.toParent ? reversed(step) : undefined,
    },
  ];
  const child =
    sides.find(({ toChild }) => !toChild)?.context ??
    contextFor(step.source, context);
  checkLinkable(child.table);
  return { sides, child };
}

export function checkLinkable(table: Table): void {
  if (table.spec.view)
    throw table.fail("is a view, so its rows cannot be linked or unlinked");
}

/** Runs `work` on the two rows in a transaction. */
export function withPair<T>(
  { sides, child }: PairPlan,
  call: CallOptions,
  work: (pair: RowPair) => Promise<T>,
): Promise<T> {
  return atomically(child, call, async (on) =>
    work(await findPair(sides, on, call)),
  );
}

/** Whether a key of the junction refuses a second row with the same values in these columns. */
export function refusesRepeats(
  { spec, key, uniqueKeys }: Table,
  columns: readonly Column[],
): boolean {
  return [spec.declaredKey ? [] : key, ...uniqueKeys].some((unique) =>
    covers(columns, unique),
  );
}

async function findPair(
  sides: readonly PairedRow[],
  child: Context,
  call: CallOptions,
): Promise<RowPair> {
  const { table, session } = child;
  const childSide = sides.find(({ toChild }) => !toChild);
  const columns = sides.flatMap(({ toChild }) => toChild?.to ?? []);
  const unique = !childSide && refusesRepeats(table, columns);
  // Where no key keeps racing callers apart, a lock does. It is on the same row from whichever side they come.
  const first = table.columns.find((column) =>
    sides.some(({ toChild }) => toChild?.to.at(-1) === column),
  );
  const locked = unique
    ? undefined
    : (childSide ?? sides.find(({ toChild }) => toChild?.to.at(-1) === first));
  const foreignKeyValues: ForeignKeyValues[number][] = [];
  const conditions: Condition[] = [];
  for (const side of locked === sides[1] ? sides.toReversed() : sides) {
    const lock = side === locked ? "update" : undefined;
    const values = await referencedValues(session, side, lock, call);
    foreignKeyValues.push(...values);
    conditions.push(pointsAt(side, values));
  }
  const related = allOf(conditions);
  return { child, row: childSide?.where, related, foreignKeyValues, unique };
}

/** On the table that holds the foreign key: it refers to this row, which has `values`. */
export function pointsAt(
  { context, where, toChild }: PairedRow,
  values: ForeignKeyValues,
): Condition {
  if (!toChild) return where;
  // With a subquery, MySQL may scan the whole table to delete one row, and lock it all.
  if (!toChild.target.dialect.syntax.locksGaps)
    return reachedFrom(toChild, unscoped(context), where);
  return allOf(
    values.map(([column, value]) =>
      value === null ? NEVER : compare(column.exact, "=", value),
    ),
  );
}

export async function referencedValues(
  session: Session,
  { context, where, toChild }: PairedRow,
  locks: Select["lock"],
  call: CallOptions,
): Promise<ForeignKeyValues> {
  const { table } = context;
  const { syntax } = table.dialect;
  const referenced = toChild?.from.map((column) => column.exact) ?? [];
  const select = table.empty.withAll(referenced);
  const read = async (
    on: Session,
    lock: Select["lock"],
  ): Promise<unknown[][]> =>
    (await on.run(build(context, { select, where, lock }), call)).rows;
  const readLocked = async (): Promise<unknown[][]> => {
    if (!toChild) return read(session, locks);
    try {
      return await attempt(session, (on) => read(on, locks));
    } catch (error) {
      if (!isDenied(context, error)) throw error;
      return [];
    }
  };
  let rows = locks ? await readLocked() : [];
  // A lock can miss a row that a policy lets the role read. A shared one sees past the snapshot, as the write will.
  if (rows.length === 0 && (!locks || syntax.lockLimits || toChild))
    rows = await read(session, syntax.locksGaps ? "share" : undefined);
  const [raw, another] = rows;
  if (!raw) throw noSuchRow(table);
  if (another) throw repeatedKey(table);
  return heldIn(toChild?.to ?? [], decodeAt(referenced, raw, 0));
}

export function noSuchRow({ name, pkey }: Table): NotFoundError {
  return new NotFoundError(
    `${name}: no row has that ${pkey.join(" and ")}; check the key`,
    { table: name },
  );
}

/** By property. */
export function valuesToWrite(
  foreignKeyValues: ForeignKeyValues,
): Map<string, unknown> {
  const values = new Map<string, unknown>();
  for (const [column, value] of foreignKeyValues) {
    if (value === null)
      throw column.fail(
        "cannot point at a row whose referenced column is null; give that column a value first",
      );
    // A junction's two keys can share a column, such as the tenant's.
    if (
      values.has(column.property) &&
      !sameValue(column, values.get(column.property), value)
    )
      throw differs(column);
    values.set(column.property, value);
  }
  return values;
}

/** Pairs a foreign key's columns with the values of those that it refers to. */
export function heldIn(
  columns: readonly Column[],
  values: readonly unknown[],
): ForeignKeyValues {
  return columns.map((column, at) => [
    column,
    typeof values[at] === "bigint" && column.kind === "text"
      ? String(values[at])
      : values[at],
  ]);
}
