/** Carries out a purge's plan, and checks that the database did all of it. */

import { ConflictError, RestrictedError } from "../../core/errors.js";
import { groupBy, slices } from "../../core/lists.js";
import type { Context } from "../../core/persister/context.js";
import { deleteWhere } from "../../core/persister/delete.js";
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
import {
  allOf,
  Bindings,
  type Condition,
} from "../../core/statements/bindings.js";
import {
  amongTuples,
  isNull,
  tuplesAtOnce,
} from "../../core/statements/conditions.js";
import { mayRepeat, operandsOf } from "../../core/table/keys.js";
import type { Table } from "../../core/table/table.js";
import type { Edge, PurgePlan, Reached } from "./purge-plan.js";
import { clearable, nullsFor } from "./unlink.js";

/** Finds `count` rows of the plan. */
interface Finder {
  readonly table: Table;
  readonly where: Condition;
  /** They still refer to the parents that the plan found them under. */
  readonly unmoved: Condition | undefined;
  readonly count: number;
}

export async function carryOut(
  context: Context,
  plan: PurgePlan,
  doomed: readonly Reached[],
  call: CallOptions,
): Promise<void> {
  await unlink(context, plan.unlinks, call);
  // Checked last, since a foreign key may still cascade to a row that a policy kept from the purge itself.
  for (const finder of await deleteInOrder(context, plan, doomed, call))
    await checkNoneLeft(context, finder, "deleted", call);
}

async function checkNoneLeft(
  context: Context,
  { table, where, unmoved }: Finder,
  write: string,
  call: CallOptions,
): Promise<void> {
  const unscoped = { ...context, table, scope: undefined };
  if (!(await anyRow(unscoped, where, call))) return;
  throw unmoved && !(await anyRow(unscoped, allOf([where, unmoved]), call))
    ? new ConflictError("serialization", { table: table.name })
    : skipped(table, write);
}

/** Gives whether a write counted all the rows that it was meant for. */
function countedAll({ table, count }: Finder, counted: number): boolean {
  if (counted > count && table.key.length > 0 && mayRepeat(table, table.key))
    throw repeatedKey(table);
  return counted >= count;
}

/** Conditions that together find these rows. */
function* finders(rows: Iterable<Reached>): Generator<Finder, void> {
  for (const alike of groupBy(rows, ({ table, by, via }) =>
    JSON.stringify([
      table.name,
      ...[by, via].map((columns) => columns.map(({ property }) => property)),
    ]),
  ).values()) {
    const [{ table, by, via }] = alike;
    const size = tuplesAtOnce(via.length > 1 ? via : by);
    for (const slice of slices(alike, size))
      yield {
        table,
        where: amongTuples(
          by,
          slice.map((row) => operandsOf(by, row.values)),
        ),
        unmoved:
          via.length === 0
            ? undefined
            : amongTuples(
                via,
                slice.map((row) => operandsOf(via, row.read(via))),
              ),
        count: slice.reduce((sum, row) => sum + row.copies, 0),
      };
  }
}

async function unlink(
  context: Context,
  edges: readonly Edge[],
  call: CallOptions,
): Promise<void> {
  for (const [relation, alike] of groupBy(edges, (edge) => edge.relation)) {
    const { target, to } = relation.hop;
    const related = contextFor(target, context);
    const linked = to.map((column) => isNull(column, true));
    for (const finder of finders(alike.map(({ child }) => child))) {
      const nulls = nullsFor(related, relation);
      const update = updateMatching(
        related,
        nulls,
        allOf([finder.where, finder.unmoved]),
      );
      countedAll(finder, await runUpdate(related, update, call));
      // A trigger can also put the value back in a row that it lets be counted.
      const where = allOf([finder.where, ...linked]);
      await checkNoneLeft(context, { ...finder, where }, "unlinked", call);
    }
  }
}

/** Gives the rows that the server did not count as deleted. */
async function deleteInOrder(
  context: Context,
  plan: PurgePlan,
  doomed: readonly Reached[],
  call: CallOptions,
): Promise<Finder[]> {
  const doubtful: Finder[] = [];
  const cleared = new Set<Reached>();
  // The purge's own unlinking is no move.
  const current = (row: Reached): Reached =>
    cleared.has(row) ? { ...row, via: [] } : row;
  const remove = async (rows: readonly Reached[]): Promise<void> => {
    for (const finder of finders(rows.map(current))) {
      const statement = deletion(context, finder);
      const { count } = await context.session.run(statement, call);
      if (!countedAll(finder, count)) doubtful.push(finder);
    }
  };
  let left = await childrenFirst(doomed, plan.edges, remove);
  if (left.length === 0) return doubtful;
  // What is left refers to itself in a ring. Clearing the keys that can be null opens most rings.
  const stuck = new Set(left);
  const ring = plan.edges.filter(({ child }) => stuck.has(child));
  const canClear = ({ child, relation }: Edge): boolean =>
    child.by === child.table.exactKey.columns &&
    clearable(contextFor(relation.hop.target, context), relation).length > 0;
  for (const edges of groupBy(
    ring.filter(canClear),
    (edge) => edge.relation,
  ).values()) {
    await unlink(
      context,
      edges.map((edge) => ({ ...edge, child: current(edge.child) })),
      call,
    );
    for (const { child } of edges) cleared.add(child);
  }
  left = await childrenFirst(
    left,
    ring.filter((edge) => !canClear(edge)),
    remove,
  );
  left = left.map(current);
  if (left.length > 0) await deleteRing(context, plan, left, call);
  return [...doubtful, ...finders(left)];
}

function deletion(
  context: Context,
  { table, where, unmoved }: Finder,
  out?: Bindings,
): ReturnType<typeof deleteWhere> {
  // The plan has held every row to its scope already.
  return deleteWhere(
    { ...context, table, scope: undefined },
    allOf([where, unmoved]),
    out,
  );
}

/** Gives the rows that could not go, since others still refer to them. */
async function childrenFirst(
  rows: readonly Reached[],
  edges: readonly Edge[],
  remove: (rows: readonly Reached[]) => Promise<void>,
): Promise<Reached[]> {
  const waiting = new Map(
    Array.from(
      groupBy(edges, (edge) => edge.parent),
      ([parent, own]) => [parent, own.length],
    ),
  );
  const upward = groupBy(edges, (edge) => edge.child);
  for (let free = rows.filter((row) => !waiting.has(row)); free.length > 0;) {
    await remove(free);
    const edgesGone = free.flatMap((row) => upward.get(row) ?? []);
    free = [];
    for (const { parent } of edgesGone) {
      const count = (waiting.get(parent) ?? 0) - 1;
      if (count > 0) waiting.set(parent, count);
      else if (waiting.delete(parent)) free.push(parent);
    }
  }
  return [...waiting.keys()];
}

async function deleteRing(
  context: Context,
  plan: PurgePlan,
  rows: readonly Reached[],
  call: CallOptions,
): Promise<void> {
  const { dialect } = context.table;
  if (dialect.syntax.cycleSkipsChecks)
    await checkAllKeysFollowed(
      context,
      plan,
      new Set(rows.map((row) => row.table)),
    );
  const deletes = Array.from(
    finders(rows),
    (finder) => (bind: Bindings["bind"]) =>
      deletion(context, finder, new Bindings(dialect, bind)).text,
  );
  for (const render of dialect.syntax.deleteCycle(deletes)) {
    const out = new Bindings(dialect);
    await context.session.run(
      out.statement(render(out.bind), "write", { owner: context.table }),
      call,
    );
  }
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
      .map(({ hop }) =>
        JSON.stringify([
          hop.target.spec.name,
          hop.to.map(({ spec, property }) => spec.name ?? property),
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
        `${table.name} is in a ring of required keys, and a foreign key from ${name} is ignored or unknown, so nothing was deleted; ` +
          "give that relation a rule, or run storedhash-gen again",
        { table: table.name, relation: name },
      );
    }
  }
}
