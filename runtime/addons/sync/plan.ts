/** Puts the tables in the order of the target's foreign keys. */

import type { SyncEngine } from "./engines/contract.js";
import { tableId } from "../../core/schema.js";
import { queryOn } from "../../core/session/plain-sql.js";
import type { ScopedTable } from "../../core/statements/builder.js";
import type { SyncDatabase } from "./database.js";
import {
  wholeTable,
  type CatalogForeignKey,
  type Inheritance,
} from "./engines/contract.js";
import { inGroups } from "./order.js";
import type { TablePair } from "./table-pair.js";

/** A foreign key of the target's. `child` and `parent` are absent for tables that are not being copied. */
export interface TargetForeignKey extends CatalogForeignKey {
  readonly child: TablePair | undefined;
  readonly parent: TablePair | undefined;
  /** The table that refers, with no scope. */
  readonly wholeChild: ScopedTable;
}

/** One table, or several that refer to each other. */
export interface TableGroup {
  readonly pairs: readonly TablePair[];
  /** The references within the group. */
  readonly cycle: readonly TargetForeignKey[];
}

export interface SyncPlan {
  /** The target's. */
  readonly engine: SyncEngine;
  /** In the order of copying. */
  readonly pairs: readonly TablePair[];
  readonly groups: readonly TableGroup[];
  readonly references: readonly TargetForeignKey[];
  readonly triggered: ReadonlySet<TablePair>;
  /** Those tables that are not being copied, though one that is shows their rows. */
  readonly descendants: readonly Inheritance[];
}

export async function planFor(
  { engine, dialect, session }: SyncDatabase,
  pairs: readonly TablePair[],
  prune: boolean,
): Promise<SyncPlan> {
  const query = queryOn(session);
  const byId = new Map(pairs.map((pair) => [tableId(pair.target.model), pair]));
  const exposed = pairs.some(
    (pair) =>
      prune || mayRespell(pair) || pair.target.model.uniqueKeys.length > 0,
  );
  const references = (await engine.foreignKeys(query, exposed))
    .map((key) => ({
      ...key,
      child: byId.get(tableId(key.table)),
      parent: byId.get(tableId(key.references)),
    }))
    .filter(({ child, parent }) => child ?? parent)
    .map((key): TargetForeignKey => ({
      ...key,
      wholeChild: wholeTable(dialect, key.table),
    }));
  const descendants = ((await engine.descendants?.(query)) ?? []).filter(
    ({ table, descendant }) =>
      byId.has(tableId(table)) && !byId.has(tableId(descendant)),
  );
  const triggered = new Set(pairs.filter(({ target }) => target.triggered));
  const parentsBy =
    (among: readonly TargetForeignKey[]) =>
    (pair: TablePair): TablePair[] =>
      among.flatMap(({ child, parent }) =>
        child === pair && parent ? parent : [],
      );
  // A trigger that fills another table would meet the rows that were copied there first.
  const start = pairs.toSorted(
    (a, b) => Number(triggered.has(b)) - Number(triggered.has(a)),
  );
  const groups = inGroups(start, parentsBy(references)).map((members) => {
    const cycle = references.filter(({ child, parent }) =>
      [child, parent].every((pair) => pair && members.includes(pair)),
    );
    const required = cycle.filter((key) => nullableOf(key).length === 0);
    return { pairs: inGroups(members, parentsBy(required)).flat(), cycle };
  });
  return {
    engine,
    pairs: groups.flatMap((group) => group.pairs),
    groups,
    references,
    triggered,
    descendants,
  };
}

/** Whether the target may find two spellings of a key equal, so that an update changes the key. */
function mayRespell({ key }: TablePair): boolean {
  return key.some(({ to }) => to.kind !== "integer");
}

/** The columns of a foreign key that refer to others than the key by which rows are matched. */
export function beyondKey({
  parent,
  columns,
  referencedColumns,
}: TargetForeignKey): string[] {
  return columns.filter(
    (_, at) =>
      !parent?.key.some(({ to }) => to.property === referencedColumns[at]),
  );
}

/** Whether a copy can change the values that a foreign key refers to. */
export function mayChange(reference: TargetForeignKey): boolean {
  const { parent } = reference;
  return (
    parent !== undefined &&
    (mayRespell(parent) || beyondKey(reference).length > 0)
  );
}

/** Whether a write can change other rows than its own, so that all must be compared and checked before the first. */
export function needsPreview(plan: SyncPlan, prune: boolean): boolean {
  return (
    plan.triggered.size + plan.descendants.length > 0 ||
    plan.references.some((key) => (prune ? key.parent : mayChange(key))) ||
    // A row that gave up a unique value for NULL may look unchanged when its own turn comes.
    plan.pairs.some(({ mappings, target }) =>
      mappings.some(
        ({ to }) =>
          to.spec.nullable &&
          target.model.uniqueKeys.flat().includes(to.property),
      ),
    )
  );
}

/** The columns of a foreign key that can stay NULL until the row it refers to is there. */
export function nullableOf({ child, columns }: TargetForeignKey): string[] {
  return (child?.mappings ?? [])
    .slice(child?.key.length)
    .filter(({ to }) => to.spec.nullable && columns.includes(to.property))
    .map(({ to }) => to.property);
}
