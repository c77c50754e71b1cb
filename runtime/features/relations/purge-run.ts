/** Plans a purge and runs it. This is loaded on demand. */

import { RestrictedError } from "../../core/errors.js";
import { groupBy } from "../../core/lists.js";
import { isDenied, type Context } from "../../core/persister/context.js";
import { atomically } from "../../core/persister/write-checks.js";
import type { CallOptions } from "../../core/session/settings.js";
import type { Condition, Expression } from "../../core/statements/bindings.js";
import { build } from "../../core/statements/builder.js";
import type { PurgeReport } from "../../types/relations.js";
import {
  countRows,
  PurgePlan,
  type PlannedRow,
  type RuleOf,
} from "./purge-plan.js";
import { executePlan } from "./purge-writes.js";

/** `context` is in a transaction. */
export async function runPurge(
  context: Context,
  root: Condition,
  ruleOf: RuleOf,
  dryRun: boolean,
  call: CallOptions,
): Promise<PurgeReport> {
  const lock = !dryRun && (await canLockAll(context, root, ruleOf, call));
  const plan = new PurgePlan(context, ruleOf, { ...call, lock });
  await plan.build(root);
  const rows = [...plan.toDelete.values()].flatMap((own) => [...own.values()]);
  if (!dryRun) await executePlan(context, plan, rows, call);
  return {
    deleted: countByTable(rows),
    unlinked: countByTable(plan.unlinks.map(({ child }) => child)),
  };
}

/** Where rights or policies would hide rows from locking reads, this locks what it can, and the plan reads without locks. */
async function canLockAll(
  context: Context,
  root: Condition,
  ruleOf: RuleOf,
  call: CallOptions,
): Promise<boolean> {
  const { syntax } = context.table.dialect;
  const lockLimits = syntax.lockLimits?.bind(syntax);
  if (!lockLimits) return true;
  const planOn = (on: Context): PurgePlan =>
    new PurgePlan(on, ruleOf, { ...call, lock: true });
  const tables = planOn(context).tables();
  const sql: Expression = (out) =>
    lockLimits(
      tables.map((table) => out.tableName(table)),
      out.bind,
    );
  const statement = build(context, { sql, effect: "read" });
  const { rows } = await context.session.run(statement, call);
  if (rows.length === 0) return true;
  try {
    await atomically(context, call, (on) => planOn(on).build(root));
  } catch (error) {
    if (!(isDenied(context, error) || error instanceof RestrictedError))
      throw error;
  }
  return false;
}

function countByTable(rows: readonly PlannedRow[]): Record<string, number> {
  return Object.fromEntries(
    Array.from(
      groupBy(rows, (row) => row.table.name),
      ([name, own]) => [
        name,
        countRows(new Map(own.map((row) => [row.identity, row])).values()),
      ],
    ),
  );
}
