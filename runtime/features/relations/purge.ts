import { DELETE_RULES, type DeleteRule } from "../../core/choices.js";
import { checkChoice } from "../../core/options.js";
import type { Context } from "../../core/persister/context.js";
import { keyCondition } from "../../core/persister/keys.js";
import { atomically } from "../../core/persister/write-checks.js";
import { CALL_OPTIONS, checkCall } from "../../core/session/settings.js";
import type { Relation } from "../../core/table/relation.js";
import { isPlainObject } from "../../core/values/objects.js";
import type { PurgeOptions, PurgeReport } from "../../types/relations.js";
import { childRelations, relationOf, unscoped } from "./joins.js";
import type { RuleOf } from "./purge-plan.js";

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
  const ruleOf: RuleOf = (relation) => rules.get(relation) ?? relation.onDelete;
  // Loaded inside the transaction, so that the call keeps its turn, and `$close` waits for it.
  return atomically(context, call, async (on) => {
    const { runPurge } = await import("./purge-run.js");
    return runPurge(on, root, ruleOf, dryRun, call);
  });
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
    const { through, step } = relationOf(
      unscoped(context, owner),
      path.slice(dot + 1),
    );
    const first = through ?? step;
    if (first.toParent)
      throw table.fail(
        `${path} leads to a parent row, which a purge never touches; remove its rule`,
      );
    if (rule === undefined) continue;
    for (const relation of childRelations(context, owner)) {
      const { to } = relation.step;
      if (
        to.length === first.to.length &&
        to.every((column, at) => column === first.to[at])
      )
        rules.set(relation, rule as DeleteRule);
    }
  }
  return rules;
}
