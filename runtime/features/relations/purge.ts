import { RestrictedError } from "../../core/errors.js";
import { groupBy } from "../../core/lists.js";
import { checkChoice } from "../../core/options.js";
import { isDenied, type Context } from "../../core/persister/context.js";
import { keyCondition } from "../../core/persister/keys.js";
import { atomically } from "../../core/persister/write-checks.js";
import {
  CALL_OPTIONS,
  checkCall,
  type CallOptions,
} from "../../core/session/settings.js";
import { Bindings, type Condition } from "../../core/statements/bindings.js";
import type { Relation } from "../../core/table/relation.js";
import { isPlainObject } from "../../core/values/invalid-value.js";
import type { PurgeOptions, PurgeReport } from "../../types/relations.js";
import { relationOf } from "./joins.js";
import { PurgePlan, type Reached } from "./purge-plan.js";
import { carryOut } from "./purge-writes.js";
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
  const planOn = (on: Context, lock: boolean): PurgePlan =>
    new PurgePlan(on, (relation) => rules.get(relation) ?? relation.onDelete, {
      ...call,
      lock,
    });
  return atomically(context, call, async (on) => {
    const plan = planOn(
      on,
      !dryRun && (await canLockAll(on, planOn, root, call)),
    );
    await plan.build(root);
    const doomed = [...plan.doomed.values()].flatMap((rows) => [
      ...rows.values(),
    ]);
    if (!dryRun) await carryOut(on, plan, doomed, call);
    return {
      deleted: tally(doomed),
      unlinked: tally(plan.unlinks.map(({ child }) => child)),
    };
  });
}

/** Where rights or policies would keep locking reads from some rows, this locks what it can, and the plan reads plainly. */
async function canLockAll(
  context: Context,
  planOn: (context: Context, lock: boolean) => PurgePlan,
  root: Condition,
  call: CallOptions,
): Promise<boolean> {
  const { dialect } = context.table;
  if (!dialect.syntax.lockLimits) return true;
  const out = new Bindings(dialect);
  const tables = planOn(context, false).tables();
  const text = dialect.syntax.lockLimits(
    tables.map(({ sql }) => sql),
    out.bind,
  );
  const traits = { owner: context.table };
  const { rows } = await context.session.run(
    out.statement(text, "read", traits),
    call,
  );
  if (rows.length === 0) return true;
  await atomically(context, call, (on) => planOn(on, true).build(root)).catch(
    (error: unknown) => {
      if (!(isDenied(context, error) || error instanceof RestrictedError))
        throw error;
    },
  );
  return false;
}

/** A rule for a many-to-many relation is one for its junction's rows. The far side is never touched. */
function rulesFrom(
  context: Context,
  given: unknown,
): Map<Relation, DeleteRule> {
  const { table, resolver } = context;
  if (!isPlainObject(given))
    throw table.fail('onDelete is an object such as { albums: "cascade" }');
  const rules = new Map<Relation, DeleteRule>();
  for (const [path, rule] of Object.entries(given)) {
    checkChoice(`the rule for ${path}`, rule, DELETE_RULES, table.name);
    const dot = resolver?.of(table).has(path) ? -1 : path.lastIndexOf(".");
    const owner =
      dot < 0 || !resolver ? table : resolver.table(path.slice(0, dot));
    const { through, hop } = relationOf(
      { ...context, table: owner },
      path.slice(dot + 1),
    );
    const step = through ?? hop;
    if (step.toParent)
      throw table.fail(
        `${path} leads to a parent row, which a purge never touches; remove its rule`,
      );
    for (const relation of resolver?.of(owner).values() ?? []) {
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
