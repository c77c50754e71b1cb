/** Puts the tables in the order of the target's foreign keys. */

import type { Dependency } from "../dialects/copying.js";
import type { Query } from "../dialects/dialect.js";
import { tableId, type TableModel } from "../schema.js";
import type { Engine } from "./carrier.js";
import { inGroups } from "./order.js";
import type { Pair } from "./pair.js";

/** A foreign key of the target's. `child` and `parent` are absent for tables that are not being copied. */
export interface Reference extends Dependency {
  readonly child: Pair | undefined;
  readonly parent: Pair | undefined;
  /** Holds for every row of the table, and not only for some partitions. */
  readonly whole: boolean;
}

/** One table, or several that refer to each other. */
export interface Group {
  readonly pairs: readonly Pair[];
  /** The references within the group. */
  readonly cycle: readonly Reference[];
}

export interface Plan {
  readonly groups: readonly Group[];
  readonly references: readonly Reference[];
  readonly triggered: ReadonlySet<Pair>;
}

export async function planFor(
  { copying }: Engine,
  query: Query,
  tables: readonly TableModel[],
  pairs: readonly Pair[],
): Promise<Plan> {
  const byId = new Map(pairs.map((pair) => [tableId(pair.target.model), pair]));
  const resolve = (found: Dependency, whole: boolean): Reference => ({
    ...found,
    whole,
    child: byId.get(tableId(found.table)),
    parent: byId.get(tableId(found.references)),
  });
  const references = [
    ...tables.flatMap((table) =>
      table.foreignKeys.map((key) => resolve({ ...key, table }, true)),
    ),
    ...((await copying.dependencies?.(query)) ?? []).map((found) =>
      resolve(found, false),
    ),
  ].filter(({ child, parent }) => child ?? parent);
  const triggered = new Set(
    (await copying.triggered(query)).flatMap(
      (table) => byId.get(tableId(table)) ?? [],
    ),
  );
  const parentsBy =
    (among: readonly Reference[]) =>
    (pair: Pair): Pair[] =>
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
  return { groups, references, triggered };
}

/** The columns of a foreign key that can stay NULL until the row it refers to is there. */
export function nullableOf({ child, columns }: Reference): string[] {
  return (child?.carriers ?? [])
    .slice(child?.key.length)
    .filter(({ to }) => to.spec.nullable && columns.includes(to.property))
    .map(({ to }) => to.property);
}
