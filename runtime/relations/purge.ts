import { RestrictedError } from "../errors.js";
import { groupBy, slices } from "../lists.js";
import { checkChoice } from "../options.js";
import {
  onSession,
  type Context,
  type Relation,
} from "../persister/context.js";
import { deleteWhere } from "../persister/delete.js";
import { keyCondition, operandsOf } from "../persister/keys.js";
import { contextFor } from "../persister/scope.js";
import type { Table } from "../persister/table.js";
import type {
  PurgeOptions,
  PurgeReport,
} from "../persister/types/relations.js";
import { updateMatching } from "../persister/update-where.js";
import { Bindings, type Condition } from "../query/bindings.js";
import { amongTuples, tuplesAtOnce } from "../query/conditions.js";
import { readCatalog } from "../session/plain-sql.js";
import {
  CALL_OPTIONS,
  checkCall,
  type CallOptions,
} from "../session/settings.js";
import { transact } from "../session/transaction.js";
import { isPlainObject } from "../values/refusal.js";
import { relationOf } from "./joins.js";
import { clearable, nullsFor } from "./link.js";
import { PurgePlan, type Edge, type Reached } from "./purge-plan.js";
import { DELETE_RULES, type DeleteRule } from "./spec.js";

export function purge(
  context: Context,
  key: unknown,
  options?: PurgeOptions,
): Promise<PurgeReport> {
  const {
    onDelete = {},
    dryRun = false,
    ...call
  } = checkCall(
    options,
    ["onDelete", "dryRun", ...CALL_OPTIONS],
    context.table.name,
  );
  const root = keyCondition(context.table, key);
  const rules = rulesFrom(context, onDelete);
  const work = async (session: Context["session"]): Promise<PurgeReport> => {
    const on = onSession(context, session);
    const plan = new PurgePlan(
      on,
      (relation) => rules.get(relation) ?? relation.onDelete,
      { ...call, lock: !dryRun },
    );
    await plan.build(root);
    const doomed = [...plan.doomed.values()].flatMap((rows) => [
      ...rows.values(),
    ]);
    if (!dryRun) {
      await unlink(on, plan.unlinks, call);
      await deleteInOrder(on, plan, doomed, call);
    }
    return {
      deleted: tally(doomed),
      unlinked: tally(plan.unlinks.map(({ child }) => child)),
    };
  };
  return transact(context.session, work, { signal: call.signal });
}

/** A rule for a many-to-many relation is one for its junction's rows. The far side is never touched. */
function rulesFrom(
  context: Context,
  given: unknown,
): Map<Relation, DeleteRule> {
  const { table, links } = context;
  if (!isPlainObject(given))
    throw table.fail('onDelete is an object such as { albums: "cascade" }');
  const rules = new Map<Relation, DeleteRule>();
  for (const [path, rule] of Object.entries(given)) {
    checkChoice(`the rule for ${path}`, rule, DELETE_RULES, table.name);
    const dot = links?.of(table).has(path) ? -1 : path.lastIndexOf(".");
    const owner = dot < 0 || !links ? table : links.table(path.slice(0, dot));
    const { through, hop } = relationOf(
      { ...context, table: owner },
      path.slice(dot + 1),
    );
    const step = through ?? hop;
    if (step.toParent)
      throw table.fail(
        `${path} leads to a parent row, which a purge never touches; remove its rule`,
      );
    for (const relation of links?.of(owner).values() ?? []) {
      const same =
        !relation.through &&
        !relation.hop.toParent &&
        relation.hop.to.length === step.to.length &&
        relation.hop.to.every((column, at) => column === step.to[at]);
      if (same && rule !== undefined) rules.set(relation, rule as DeleteRule);
    }
  }
  return rules;
}

function tally(rows: readonly Reached[]): Record<string, number> {
  const count = (alike: readonly Reached[]): number =>
    [
      ...new Map(alike.map((row) => [row.identity, row.copies])).values(),
    ].reduce((sum, copies) => sum + copies, 0);
  return Object.fromEntries(
    Array.from(
      groupBy(rows, (row) => row.table.name),
      ([name, alike]) => [name, count(alike)],
    ),
  );
}

/** Conditions that together find these rows, each with its table. */
function* finders(
  rows: Iterable<Reached>,
): Generator<[Table, Condition], void> {
  for (const alike of groupBy(rows, ({ table, by }) =>
    JSON.stringify([table.name, by.map((column) => column.property)]),
  ).values()) {
    const [first] = alike;
    for (const slice of slices(alike, tuplesAtOnce(first.by))) {
      yield [
        first.table,
        amongTuples(
          first.by,
          slice.map((row) => operandsOf(first.by, row.values)),
        ),
      ];
    }
  }
}

async function unlink(
  context: Context,
  edges: readonly Edge[],
  call: CallOptions,
): Promise<void> {
  for (const [{ hop }, alike] of groupBy(edges, (edge) => edge.relation)) {
    const related = contextFor(hop.target, context);
    for (const [, where] of finders(alike.map(({ child }) => child))) {
      await context.session.run(
        updateMatching(related, nullsFor(related, hop.to), where).statement,
        call,
      );
    }
  }
}

async function deleteInOrder(
  context: Context,
  plan: PurgePlan,
  doomed: readonly Reached[],
  call: CallOptions,
): Promise<void> {
  let left = await deleteChildrenFirst(context, doomed, plan.edges, call);
  if (left.length === 0) return;
  // What is left refers to itself in a ring. Clearing the keys that can be null opens most rings.
  const stuck = new Set(left);
  const ring = plan.edges.filter(({ child }) => stuck.has(child));
  const canClear = ({ child, relation: { hop } }: Edge): boolean =>
    child.by === child.table.exactKey.columns &&
    clearable(contextFor(hop.target, context), hop.to).length > 0;
  await unlink(context, ring.filter(canClear), call);
  left = await deleteChildrenFirst(
    context,
    left,
    ring.filter((edge) => !canClear(edge)),
    call,
  );
  if (left.length > 0) await deleteRing(context, plan, left, call);
}

function deletion(
  context: Context,
  table: Table,
  where: Condition,
  out?: Bindings,
): ReturnType<typeof deleteWhere> {
  // The plan has held every row to its scope already.
  return deleteWhere({ ...context, table, scope: undefined }, where, out);
}

/** Gives the rows that could not go, since others still refer to them. */
async function deleteChildrenFirst(
  context: Context,
  rows: readonly Reached[],
  edges: readonly Edge[],
  call: CallOptions,
): Promise<Reached[]> {
  const waiting = new Map(
    Array.from(
      groupBy(edges, (edge) => edge.parent),
      ([parent, own]) => [parent, own.length],
    ),
  );
  const upward = groupBy(edges, (edge) => edge.child);
  for (let free = rows.filter((row) => !waiting.has(row)); free.length > 0;) {
    for (const [table, where] of finders(free))
      await context.session.run(deletion(context, table, where), call);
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
    ([table, where]) =>
      (bind: Bindings["bind"]) =>
        deletion(context, table, where, new Bindings(dialect, bind)).text,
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
