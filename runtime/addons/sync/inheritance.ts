/** A table shows the rows of those that inherit from it. Where both are copied, each row is left to its own table. */

import { tableId, type TableName } from "../../core/schema.js";
import { queryOn } from "../../core/session/plain-sql.js";
import type { SyncDatabase } from "./database.js";
import type { Findings, SyncTable, TablePair } from "./table-pair.js";

export async function withoutDescendantRows(
  source: SyncDatabase,
  target: SyncDatabase,
  pairs: readonly TablePair[],
  { issues }: Findings,
): Promise<readonly TablePair[]> {
  const inTarget = await descendantsIn(target);
  if (inTarget.size === 0) return pairs;
  const inSource = await descendantsIn(source);
  return pairs.map((pair) => {
    const sourceRows: string[] = [];
    const targetRows: string[] = [];
    for (const other of pairs) {
      const stored = inTarget.get(idOf(pair.target.model, other.target.model));
      if (stored === undefined) continue;
      const given = inSource.get(idOf(pair.source.model, other.source.model));
      if (given === undefined) {
        issues.push({
          column: other.source.table.name,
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

const idOf = (table: TableName, descendant: TableName): string =>
  `${tableId(table)}\0${tableId(descendant)}`;

async function descendantsIn({
  engine,
  session,
}: SyncDatabase): Promise<Map<string, string>> {
  const found = (await engine.descendants?.(queryOn(session))) ?? [];
  return new Map(
    found.map(({ table, descendant, rows }) => [idOf(table, descendant), rows]),
  );
}

function without(side: SyncTable, rows: readonly string[]): SyncTable {
  if (rows.length === 0) return side;
  const condition = (): string => `NOT (${rows.join(" OR ")})`;
  return { ...side, scope: { condition, fixed: [], sort: undefined } };
}
