/** Executes a purge's plan, and checks that the database did all of it. */

import { ConflictError, RestrictedError } from "../../core/errors.js";
import { groupBy, slices } from "../../core/lists.js";
import type { Context } from "../../core/persister/context.js";
import { anyRow } from "../../core/persister/read.js";
import { contextFor } from "../../core/persister/scope.js";
import { skipped } from "../../core/persister/skipped.js";
import {
  runUpdate,
  updateMatching,
} from "../../core/persister/update-where.js";
import { repeatedKey } from "../../core/persister/write-checks.js";
import { readCatalog } from "../../core/session/plain-sql.js";
import type { CallOptions } from "../../core/session/settings.js";
import { allOf, type Condition } from "../../core/statements/bindings.js";
import { build, nested } from "../../core/statements/builder.js";
import {
  amongTuples,
  isNull,
  tuplesAtOnce,
} from "../../core/statements/conditions.js";
import type { Delete } from "../../core/statements/descriptions.js";
import { mayRepeat, operandsOf } from "../../core/table/keys.js";
import type { Table } from "../../core/table/table.js";
import type { Column } from "../../core/values/column.js";
import { unscoped } from "./joins.js";
import {
  countRows,
  type PlannedRow,
  type PurgePlan,
  type RowReference,
} from "./purge-plan.js";
import { clearable, nullsFor } from "./unlink.js";

/** `count` rows of the plan, which one statement can write. */
interface RowBatch {
  readonly table: Table;
  readonly where: Condition;
  /** They still refer to the parents that the plan found them under. */
  readonly unmoved: Condition | undefined;
  readonly count: number;
}

export async function executePlan(
  context: Context,
  plan: PurgePlan,
  toDelete: readonly PlannedRow[],
  call: CallOptions,
): Promise<void> {
  await unlink(context, plan.unlinks, call);
  // Checked last, since a foreign key may still cascade to a row that a policy kept from the purge itself.
  for (const batch of await deleteInOrder(context, plan, toDelete, call))
    await checkNoneLeft(context, batch, "deleted", call);
}

async function checkNoneLeft(
  context: Context,
  { table, where, unmoved }: RowBatch,
  write: string,
  call: CallOptions,
): Promise<void> {
  const all = unscoped(context, table);
  if (!(await anyRow(all, where, call))) return;
  throw unmoved && !(await anyRow(all, allOf([where, unmoved]), call))
    ? new ConflictError("serialization", { table: table.name })
    : skipped(table, write);
}

/** Returns whether a write counted all the rows that it was meant for. */
function countedAll({ table, count }: RowBatch, counted: number): boolean {
  if (counted > count && table.key.length > 0 && mayRepeat(table, table.key))
    throw repeatedKey(table);
  return counted >= count;
}

/** Splits rows into batches that one condition can match. */
function* batchesOf(rows: Iterable<PlannedRow>): Generator<RowBatch, void> {
  for (const alike of groupBy(rows, ({ table, by, via }) =>
    JSON.stringify([
      table.name,
      ...[by, via].map((columns) => columns.map(({ property }) => property)),
    ]),
  ).values()) {
    const [{ table, by, via }] = alike;
    for (const slice of slices(
      alike,
      tuplesAtOnce(via.length > 1 ? via : by),
    )) {
      const matching = (columns: readonly Column[]): Condition =>
        amongTuples(
          columns,
          slice.map((row) => operandsOf(columns, row.read(columns))),
        );
      const unmoved = via.length > 0 ? matching(via) : undefined;
      yield { table, where: matching(by), unmoved, count: countRows(slice) };
    }
  }
}

async function unlink(
  context: Context,
  references: readonly RowReference[],
  call: CallOptions,
): Promise<void> {
  for (const [relation, alike] of groupBy(
    references,
    (reference) => reference.relation,
  )) {
    const related = contextFor(relation.step.target, context);
    const linked = relation.step.to.map((column) => isNull(column, true));
    const nulls = nullsFor(related, relation);
    for (const batch of batchesOf(alike.map(({ child }) => child))) {
      const { where, unmoved } = batch;
      const update = updateMatching(related, nulls, allOf([where, unmoved]));
      countedAll(batch, await runUpdate(related, update, call));
      // A trigger can also put the value back in a row that is counted.
      const stillLinked = { ...batch, where: allOf([where, ...linked]) };
      await checkNoneLeft(context, stillLinked, "unlinked", call);
    }
  }
}

/** Returns the rows that the server did not count as deleted. */
async function deleteInOrder(
  context: Context,
  plan: PurgePlan,
  toDelete: readonly PlannedRow[],
  call: CallOptions,
): Promise<RowBatch[]> {
  const uncounted: RowBatch[] = [];
  const cleared = new Set<PlannedRow>();
  // A row that the purge itself has unlinked does not count as moved.
  const current = (row: PlannedRow): PlannedRow =>
    cleared.has(row) ? { ...row, via: [] } : row;
  const remove = async (rows: readonly PlannedRow[]): Promise<void> => {
    for (const batch of batchesOf(rows.map(current))) {
      const statement = build(...deletion(context, batch));
      const { count } = await context.session.run(statement, call);
      if (!countedAll(batch, count)) uncounted.push(batch);
    }
  };
  let left = await childrenFirst(toDelete, plan.references, remove);
  if (left.length === 0) return uncounted;
  // What is left refers to itself in a cycle. Clearing the keys that can be null breaks most cycles.
  const stuck = new Set(left);
  const cycle = plan.references.filter(({ child }) => stuck.has(child));
  const canClear = ({ child, relation }: RowReference): boolean =>
    child.by === child.table.exactKey.columns &&
    clearable(contextFor(relation.step.target, context), relation).length > 0;
  for (const references of groupBy(
    cycle.filter(canClear),
    (reference) => reference.relation,
  ).values()) {
    const updated = references.map((reference) => ({
      ...reference,
      child: current(reference.child),
    }));
    await unlink(context, updated, call);
    for (const { child } of references) cleared.add(child);
  }
  left = await childrenFirst(
    left,
    cycle.filter((reference) => !canClear(reference)),
    remove,
  );
  left = left.map(current);
  if (left.length > 0) await deleteCycle(context, plan, left, call);
  return [...uncounted, ...batchesOf(left)];
}

function deletion(
  context: Context,
  { table, where, unmoved }: RowBatch,
  inCycle = false,
): [Context, Delete] {
  // The plan has checked every row against its scope already.
  return [
    unscoped(context, table),
    { delete: allOf([where, unmoved]), inCycle },
  ];
}

/** Returns the rows that could not go, since others still refer to them. */
async function childrenFirst(
  rows: readonly PlannedRow[],
  references: readonly RowReference[],
  remove: (rows: readonly PlannedRow[]) => Promise<void>,
): Promise<PlannedRow[]> {
  const waiting = new Map(
    Array.from(
      groupBy(references, (reference) => reference.parent),
      ([parent, own]) => [parent, own.length],
    ),
  );
  const upward = groupBy(references, (reference) => reference.child);
  for (let free = rows.filter((row) => !waiting.has(row)); free.length > 0;) {
    await remove(free);
    const removed = free.flatMap((row) => upward.get(row) ?? []);
    free = [];
    for (const { parent } of removed) {
      const count = (waiting.get(parent) ?? 0) - 1;
      if (count > 0) waiting.set(parent, count);
      else if (waiting.delete(parent)) free.push(parent);
    }
  }
  return [...waiting.keys()];
}

async function deleteCycle(
  context: Context,
  plan: PurgePlan,
  rows: readonly PlannedRow[],
  call: CallOptions,
): Promise<void> {
  const { dialect } = context.table;
  if (dialect.syntax.uncheckedDelete)
    await checkAllKeysFollowed(
      context,
      plan,
      new Set(rows.map((row) => row.table)),
    );
  const deletes = Array.from(batchesOf(rows), (batch) =>
    nested(...deletion(context, batch, true)),
  );
  for (const sql of dialect.syntax.deleteCycle(deletes))
    await context.session.run(build(context, { sql, effect: "write" }), call);
}

/** With the checks off, a foreign key that the purge did not follow could be left pointing at nothing. */
async function checkAllKeysFollowed(
  context: Context,
  plan: PurgePlan,
  tables: ReadonlySet<Table>,
): Promise<void> {
  const live = await readCatalog(context.session, {});
  for (const table of tables) {
    const followed = plan
      .followed(table)
      .map(({ step }) =>
        JSON.stringify([
          step.target.spec.name,
          step.to.map(({ spec, property }) => spec.name ?? property),
        ]),
      );
    for (const { name, foreignKeys } of live.tables) {
      if (
        foreignKeys.every(
          ({ references, columns }) =>
            references.name !== table.spec.name ||
            followed.includes(JSON.stringify([name, columns])),
        )
      )
        continue;
      throw new RestrictedError(
        `${table.name} is in a cycle of required keys, and a foreign key from ${name} is ignored or unknown, so nothing was deleted; ` +
          "give that relation a rule, or run storedhash-gen again",
        { table: table.name, relation: name },
      );
    }
  }
}
