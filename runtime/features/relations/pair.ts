/** Finds the two rows that are to be related or unrelated, with no more locks or rights than the write itself needs. */

import { NotFoundError } from "../../core/errors.js";
import {
  isDenied,
  onSession,
  type Context,
} from "../../core/persister/context.js";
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
import { covers, decodeAt } from "../../core/table/keys.js";
import type { JoinStep, Relation } from "../../core/table/relation.js";
import type { Column } from "../../core/values/column.js";
import { reachedFrom, reversed, unscoped } from "./joins.js";

/** One of the two rows. */
interface PairedRow {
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
  readonly foreignKeyValues: readonly (readonly [Column, unknown])[];
  /** A junction whose unique key refuses a second row for the pair. */
  readonly unique: boolean;
}

/** Checks the keys and sends nothing. Returns a function that runs `work` on the two rows in a transaction. */
export function pairRunner(
  context: Context,
  { through, step }: Relation,
  key: unknown,
  otherKey: unknown,
  call: CallOptions,
): <T>(work: (pair: RowPair) => Promise<T>) => Promise<T> {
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
  if (child.table.spec.view)
    throw child.table.fail(
      "is a view, so its rows cannot be linked or unlinked",
    );
  return (work) =>
    atomically(context, call, async ({ session }) =>
      work(await findPair(sides, onSession(child, session), call)),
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
  const unique =
    !childSide &&
    [table.spec.declaredKey ? [] : table.key, ...table.uniqueKeys].some((key) =>
      covers(columns, key),
    );
  // Where no key keeps racing callers apart, a lock does. It is on the same row from whichever side they come.
  const first = table.columns.find((column) =>
    sides.some(({ toChild }) => toChild?.to.at(-1) === column),
  );
  const locked = unique
    ? undefined
    : (childSide ?? sides.find(({ toChild }) => toChild?.to.at(-1) === first));
  const foreignKeyValues: [Column, unknown][] = [];
  const conditions: Condition[] = [];
  for (const side of locked === sides[1] ? sides.toReversed() : sides) {
    const values = await referencedValues(session, side, side === locked, call);
    foreignKeyValues.push(...values);
    conditions.push(pointsAt(side, values));
  }
  const related = allOf(conditions);
  return { child, row: childSide?.where, related, foreignKeyValues, unique };
}

function pointsAt(
  { context, where, toChild }: PairedRow,
  values: readonly [Column, unknown][],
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

async function referencedValues(
  session: Session,
  { context, where, toChild }: PairedRow,
  locks: boolean,
  call: CallOptions,
): Promise<[Column, unknown][]> {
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
    if (!toChild) return read(session, "update");
    try {
      return await attempt(session, (on) => read(on, "update"));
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
  if (!raw)
    throw new NotFoundError(
      `${table.name}: no row has that ${table.pkey.join(" and ")}; check the key`,
      { table: table.name },
    );
  if (another) throw repeatedKey(table);
  const values = decodeAt(referenced, raw, 0);
  return (toChild?.to ?? []).map((column, at) => [
    column,
    typeof values[at] === "bigint" && column.kind === "text"
      ? String(values[at])
      : values[at],
  ]);
}
