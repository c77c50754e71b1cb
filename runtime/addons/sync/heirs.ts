/** A table shows the rows of those that inherit from it. Where both are copied, each row is left to its own table. */

import type { Inheritance } from "./engines/contract.js";
import { tableId } from "../../core/schema.js";
import { queryOn } from "../../core/session/plain-sql.js";
import type { Place } from "./execute.js";
import type { Findings, Pair, Side } from "./pair.js";

export async function apartFromHeirs(
  source: Place,
  target: Place,
  pairs: readonly Pair[],
  { issues }: Findings,
): Promise<readonly Pair[]> {
  const inTarget = await heirsIn(target);
  if (inTarget.size === 0) return pairs;
  const inSource = await heirsIn(source);
  return pairs.map((pair) => {
    const sourceRows: string[] = [];
    const targetRows: string[] = [];
    for (const heir of pairs) {
      const stored = inTarget.get(idOf(pair.target.model, heir.target.model));
      if (stored === undefined) continue;
      const given = inSource.get(idOf(pair.source.model, heir.source.model));
      if (given === undefined) {
        issues.push({
          column: heir.source.table.name,
          message: `inherits from ${pair.target.table.name} in the target, but not in the source; sync it by itself first, and then exclude it`,
        });
        continue;
      }
      sourceRows.push(given);
      targetRows.push(stored);
    }
    return {
      ...pair,
      source: without(pair.source, sourceRows),
      target: without(pair.target, targetRows),
    };
  });
}

const idOf = (table: Inheritance["table"], heir: Inheritance["heir"]): string =>
  `${tableId(table)}\0${tableId(heir)}`;

async function heirsIn({
  copying,
  session,
}: Place): Promise<Map<string, string>> {
  const found = (await copying.heirs?.(queryOn(session))) ?? [];
  return new Map(
    found.map(({ table, heir, rows }) => [idOf(table, heir), rows]),
  );
}

function without(side: Side, rows: readonly string[]): Side {
  if (rows.length === 0) return side;
  const condition = (): string => `NOT (${rows.join(" OR ")})`;
  return { ...side, scope: { condition, fixed: [], sort: undefined } };
}
