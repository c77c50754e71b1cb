/** Which columns of a foreign key are set to null to clear it. */

import type { Context } from "../../core/persister/context.js";
import { covers, sameColumns } from "../../core/table/keys.js";
import type { Relation } from "../../core/table/relation.js";
import type { Column } from "../../core/values/column.js";
import { relationsOf } from "./joins.js";

/** `context` is that of the table which holds the key. `relation` goes along it, in either direction. */
export function clearable(context: Context, relation: Relation): Column[] {
  const { scope, table } = context;
  const columns = keyOf(relation);
  const listed = listedColumns(context, relation);
  // One null is enough, so what is required, scoped, or shared with another key can stay.
  const nullable = (listed ?? columns).filter(
    (column) =>
      column.spec.nullable &&
      !column.generated &&
      !scope?.fixed.some((fixed) => fixed.column === column),
  );
  if (listed) return nullable;
  const others = relationsOf(context, table).flatMap(({ through, step }) =>
    through || !step.toParent || covers(step.from, columns) ? [] : step.from,
  );
  const unshared = nullable.filter((column) => !others.includes(column));
  return unshared.length > 0 ? unshared : nullable;
}

export function nullsFor(context: Context, relation: Relation): object {
  const cleared = clearable(context, relation);
  if (cleared.length > 0)
    return Object.fromEntries(cleared.map(({ property }) => [property, null]));
  const names = keyOf(relation).map(({ property }) => property);
  throw context.table.fail(
    `${names.join(", ")} cannot be null, so the row cannot be unlinked; delete it, or relate it to another row`,
  );
}

function keyOf({ step }: Relation): readonly Column[] {
  return step.toParent ? step.from : step.to;
}

/** Only the parent's side of a relation carries the list. */
function listedColumns(
  context: Context,
  { step, clears }: Relation,
): readonly Column[] | undefined {
  if (!step.toParent) return clears;
  return relationsOf(context, step.target).find(
    (other) => other.clears && sameColumns(other.step.to, step.from),
  )?.clears;
}
