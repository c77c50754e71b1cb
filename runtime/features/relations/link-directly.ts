/** Inserts a junction's row with no transaction, where a unique key keeps racing callers apart. */

import type { Context } from "../../core/persister/context.js";
import { lostDeadlock } from "../../core/persister/deadlocks.js";
import {
  checkRow,
  encodeInsert,
  storeExpression,
} from "../../core/persister/encode.js";
import { insertRow } from "../../core/persister/insert-many.js";
import { canSaveAtOnce, isRefusal } from "../../core/persister/save-at-once.js";
import type { CallOptions } from "../../core/session/settings.js";
import { attempt } from "../../core/session/transaction.js";
import {
  allOf,
  type Condition,
  type Expression,
} from "../../core/statements/bindings.js";
import { build, nested } from "../../core/statements/builder.js";
import { mayRepeat } from "../../core/table/keys.js";
import type { JoinStep } from "../../core/table/relation.js";
import { reachedFrom, unscoped } from "./joins.js";
import {
  heldIn,
  refusesRepeats,
  valuesToWrite,
  type ForeignKeyValues,
  type PairedRow,
  type PairPlan,
} from "./pair.js";

type Parent = PairedRow & { readonly toChild: JoinStep };

/**
 * Returns whether the link is new. Undefined means that nothing was changed, and that the call must take its steps in
 * a transaction, which also finds the right error.
 */
export function linkDirectly(
  { sides, child }: PairPlan,
  keys: readonly unknown[],
  more: unknown,
  call: CallOptions,
): Promise<boolean | undefined> | undefined {
  const { table, session } = child;
  const { inProcess, triggersRewriteRows } = table.dialect.syntax;
  if (inProcess || !sides.every(isParent)) return undefined;
  const columns = sides.flatMap(({ toChild }) => toChild.to);
  if (!refusesRepeats(table, columns)) return undefined;
  // The work of a trigger that skips the insert would have to be undone.
  if (
    triggersRewriteRows &&
    (table.spec.beforeInsert !== "nothing" || table.spec.inherited)
  )
    return undefined;
  const known = sides.map((side, at) =>
    valuesInKey(side, keys[at] as unknown[]),
  );
  const rowOf = (values: ForeignKeyValues): object => ({
    ...checkRow(child, more),
    ...Object.fromEntries(valuesToWrite(values)),
  });
  const outcome =
    canSaveAtOnce(child, columns) &&
    table.spec.afterWrite === "nothing" &&
    known.every((values) => values !== undefined)
      ? inOneStatement(child, sides, () => rowOf(known.flat()), call)
      : session.mayBeInTransaction
        ? undefined
        : readThenInsert(child, sides, rowOf, call);
  return outcome?.catch((error: unknown) => {
    if (isRefusal(error) || lostDeadlock(child, error)) return undefined;
    throw error;
  });
}

function isParent(side: PairedRow): side is Parent {
  const { table } = side.context;
  return side.toChild !== undefined && !mayRepeat(table, table.key);
}

/** The junction's values, if the key holds them just as the row does. */
function valuesInKey(
  { toChild: { source, from, to } }: Parent,
  key: readonly unknown[],
): ForeignKeyValues | undefined {
  const isKnown = from.every(
    (column, at) =>
      source.key.includes(column) &&
      column.comparesExactly &&
      column.kind === to[at]?.kind,
  );
  return isKnown
    ? heldIn(
        to,
        from.map((column) => key[source.key.indexOf(column)]),
      )
    : undefined;
}

function exists(context: Context, where: Condition): Expression {
  return (out) => `EXISTS (${nested(context, { select: "1", where })(out)})`;
}

/** 1 or 0, or NULL if one of the two rows is missing. */
function isLinked(child: Context, sides: readonly Parent[]): Expression {
  const found = allOf(
    sides.map(({ context, where }) => exists(context, where)),
  );
  const linked = exists(
    child,
    allOf(
      sides.map(({ context, where, toChild }) =>
        reachedFrom(toChild, unscoped(context), where),
      ),
    ),
  );
  return (out) =>
    `CASE WHEN ${found(out)} THEN CASE WHEN ${linked(out)} THEN 1 ELSE 0 END END`;
}

async function inOneStatement(
  child: Context,
  sides: readonly Parent[],
  row: () => object,
  call: CallOptions,
): Promise<boolean | undefined> {
  const { list, values } = encodeInsert(child, row());
  const insert = nested(
    { ...child, onDuplicate: "skip" },
    {
      insert: list.columns,
      rows: (out) =>
        `SELECT ${list.columns.map((column, at) => storeExpression(out, column, values[at])).join(", ")} FROM storedhash_old WHERE storedhash_linked = 0`,
      returning: child.table.empty,
    },
  );
  const statement = build(child, {
    sql: (out) =>
      `WITH storedhash_old AS (SELECT ${isLinked(child, sides)(out)} AS storedhash_linked), storedhash_new AS (${insert(out)}) ` +
      "SELECT storedhash_linked, (SELECT COUNT(*) FROM storedhash_new) FROM storedhash_old",
    effect: "write",
  });
  const { rows } = await attempt(child.session, (on) =>
    on.run(statement, call),
  );
  const [linked, inserted] = rows[0]!.map(Number);
  return inserted ? true : linked ? false : undefined;
}

async function readThenInsert(
  child: Context,
  sides: readonly Parent[],
  rowOf: (values: ForeignKeyValues) => object,
  call: CallOptions,
): Promise<boolean | undefined> {
  const referenced = sides.flatMap(({ context, where, toChild }) =>
    toChild.from.map(({ exact }) => ({
      exact,
      sql: nested(context, { select: exact.select, where }),
    })),
  );
  const statement = build(child, {
    sql: (out) =>
      `SELECT ${isLinked(child, sides)(out)} AS storedhash_linked, ` +
      referenced
        .map(({ sql }, at) => `(${sql(out)}) AS storedhash_value_${at}`)
        .join(", "),
    effect: "read",
    needsBigInt: true,
  });
  const { rows } = await child.session.primary.run(statement, call);
  const [linked, ...raw] = rows[0]!;
  if (linked === null) return undefined;
  if (Number(linked) === 1) return false;
  const values = heldIn(
    sides.flatMap(({ toChild }) => toChild.to),
    referenced.map(({ exact }, at) => exact.decode(raw[at])),
  );
  return (await insertRow(child, rowOf(values), call)) > 0 || undefined;
}
