/** Puts the tables in the order of the target's foreign keys. */

import type { ForeignKey, Inheritance } from "./engines/contract.js";
import type { Query } from "../../core/dialect.js";
import { tableId } from "../../core/schema.js";
import type { Engine } from "./column-mapping.js";
import { inGroups } from "./order.js";
import type { Pair } from "./pair.js";

/** A foreign key of the target's. `child` and `parent` are absent for tables that are not being copied. */
export interface Reference extends ForeignKey {
  readonly child: Pair | undefined;
  readonly parent: Pair | undefined;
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
  /** Those tables that are not being copied, though one that is shows their rows. */
  readonly heirs: readonly Inheritance[];
}

export async function planFor(
  { copying }: Engine,
  query: Query,
  pairs: readonly Pair[],
  prune: boolean,
): Promise<Plan> {
  const byId = new Map(pairs.map((pair) => [tableId(pair.target.model), pair]));
  const exposed = pairs.some(
    (pair) =>
      prune || mayRespell(pair) || pair.target.model.uniqueKeys.length > 0,
  );
  const references = (await copying.foreignKeys(query, exposed))
    .map((key): Reference => ({
      ...key,
      child: byId.get(tableId(key.table)),
      parent: byId.get(tableId(key.references)),
    }))
    .filter(({ child, parent }) => child ?? parent);
  const heirs = ((await copying.heirs?.(query)) ?? []).filter(
    ({ table, heir }) => byId.has(tableId(table)) && !byId.has(tableId(heir)),
  );
  const triggered = new Set(pairs.filter(({ target }) => target.triggered));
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
  return { groups, references, triggered, heirs };
}

/** Whether the target may find two spellings of a key equal, so that an update changes the key. */
function mayRespell({ key }: Pair): boolean {
  return key.some(({ to }) => to.kind !== "integer");
}

/** The columns of a foreign key that refer to others than the key by which rows are matched. */
export function beyondKey({
  parent,
  columns,
  referencedColumns,
}: Reference): string[] {
  return columns.filter(
    (_, at) =>
      !parent?.key.some(({ to }) => to.property === referencedColumns[at]),
  );
}

/** Whether a copy can change the values that a foreign key refers to. */
export function mayChange(reference: Reference): boolean {
  const { parent } = reference;
  return (
    parent !== undefined &&
    (mayRespell(parent) || beyondKey(reference).length > 0)
  );
}

/** Whether a write can change other rows than its own, so that all must be compared and checked before the first. */
export function needsPreview(plan: Plan, prune: boolean): boolean {
  return (
    plan.triggered.size + plan.heirs.length > 0 ||
    plan.references.some((key) => (prune ? key.parent : mayChange(key))) ||
    // A row that gave up a unique value for NULL may look unchanged when its own turn comes.
    plan.groups
      .flatMap(({ pairs }) => pairs)
      .some(({ mappings, target }) =>
        mappings.some(
          ({ to }) =>
            to.spec.nullable &&
            target.model.uniqueKeys.flat().includes(to.property),
        ),
      )
  );
}

/** The columns of a foreign key that can stay NULL until the row it refers to is there. */
export function nullableOf({ child, columns }: Reference): string[] {
  return (child?.mappings ?? [])
    .slice(child?.key.length)
    .filter(({ to }) => to.spec.nullable && columns.includes(to.property))
    .map(({ to }) => to.property);
}
