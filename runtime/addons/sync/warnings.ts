/** What a run may change or leave behind that its counts do not show. A dry run reports the same warnings. */

import { tableId } from "../../core/schema.js";
import { queryOn } from "../../core/session/plain-sql.js";
import type { TablePair } from "./table-pair.js";
import type { SyncRun } from "./run.js";
import type { Counts } from "./types.js";

export async function warningsFor(
  run: SyncRun,
  tables: ReadonlyMap<TablePair, Counts>,
): Promise<string[]> {
  const warnings: string[] = [];
  const triggered: string[] = [];
  let pruned = false;
  for (const [pair, { inserted, updated, deleted }] of tables) {
    const { table } = pair.target;
    if (deleted > 0) pruned = true;
    if (inserted + updated + deleted > 0 && pair.target.triggered)
      triggered.push(table.name);
    for (const { target } of inserted + updated > 0 ? pair.mappings : []) {
      const { name, auto, default: expression = "" } = target.model;
      if (!auto && /\bnextval\(/i.test(expression))
        warnings.push(
          `${table.name}.${name}: its default draws on a sequence, which is not moved; set that past the copied values, or a later insert may repeat one`,
        );
    }
  }
  if (triggered.length > 0)
    warnings.push(
      `${triggered.join(", ")}: the target's triggers may write other rows, such as a history, which are not counted; disable them first if they should not`,
    );
  if (pruned && (await run.plan.engine.mayMissForeignKeys?.(run.query)))
    warnings.push(
      "Foreign keys from tables that the target's user has no right on cannot be seen, so a cascade into them is not ruled out; if there may be any, prune as a user with SELECT on *.*",
    );
  const partial = await partlyHidden(run, [...tables.keys()]);
  if (partial.length > 0)
    warnings.push(
      `${partial.join(", ")}: row security may hide rows of the source, and those are ${run.options.prune ? "pruned as missing" : "not copied"}; to copy all, connect as a role that bypasses it`,
    );
  return warnings;
}

async function partlyHidden(
  run: SyncRun,
  pairs: TablePair[],
): Promise<string[]> {
  const engine = pairs[0]?.source.database.engine;
  const hiding = await engine?.hidingRows?.(queryOn(run.source));
  const ids = new Set(hiding?.map(tableId));
  return pairs
    .filter(({ source }) => ids.has(tableId(source.model)))
    .map(({ source }) => source.table.name);
}
