/** Sort terms that follow a relation. */

import type { Context } from "../../core/persister/context.js";
import { contextFor } from "../../core/persister/scope.js";
import {
  RESOLVE_TERM,
  type ResolvableTerm,
} from "../../core/persister/sort.js";
import { nested } from "../../core/statements/builder.js";
import type { RelationTerm } from "../../core/statements/order.js";
import { covers, keysOf } from "../../core/table/keys.js";
import type { Relation } from "../../core/table/relation.js";
import { Column } from "../../core/values/column.js";
import { aliased, aliasesFor } from "./fetch.js";
import { countOfRelated, joinOn, outerKey, relationOf } from "./joins.js";

function termOf<Path>(
  resolve: ResolvableTerm[typeof RESOLVE_TERM],
): RelationTerm<Path> {
  return { [RESOLVE_TERM]: resolve } as unknown as RelationTerm<Path>;
}

/**
 * Sorts by the number of related rows.
 *
 * @example
 * await db.person.loadset({}, [desc(countOf("pets"))]);
 */
export function countOf<const Name extends string>(
  relation: Name,
): RelationTerm<`count(${Name})`> {
  return termOf((context) => {
    const found = relationOf(context, relation);
    return {
      by: countOfRelated(contextFor(found.step.target, context), found),
    };
  });
}

/**
 * Sorts by a column of a to-one relation. Where there is no related row, the value is NULL.
 *
 * @example
 * await db.pet.loadset({}, [related("species", "name"), "name"]);
 */
export function related<
  const Name extends string,
  const Property extends string,
>(relation: Name, column: Property): RelationTerm<`${Name}.${Property}`> {
  return termOf((context, position) => {
    const found = toOne(context, relation);
    const { step } = found;
    const target = contextFor(step.target, context);
    const own = step.target.column(column);
    const alias = `storedhash_sort${position}`;
    const by = joinedColumn(found, own, alias);
    const keys = aliasesFor(`sort${position}_`, step.to);
    // The columns are renamed, so that those of the sorted table need no qualifier.
    const select = aliased(
      [own, ...step.to].map(({ sql }) => sql),
      [by.sql, ...keys],
    );
    return {
      by,
      join: (out) =>
        `(${nested(target, { select })(out)}) AS ${alias} ON ${joinOn(step, outerKey(out, found), keys)}`,
    };
  });
}

/** A join to anything else would repeat rows. */
function toOne(context: Context, name: string): Relation {
  const relation = relationOf(context, name);
  const { target, to } = relation.step;
  if (!relation.many && keysOf(target).some((key) => covers(to, key)))
    return relation;
  throw context.table.fail(
    `${name} can lead to several rows, so related() has no one value to sort by; use countOf, or a fragment`,
  );
}

/** Kept, since a table remembers its lists of columns by their identity. */
const joined = new WeakMap<Relation, Map<string, Column>>();

function joinedColumn(
  relation: Relation,
  { dialect, property, spec, source }: Column,
  alias: string,
): Column {
  let columns = joined.get(relation);
  if (!columns) joined.set(relation, (columns = new Map<string, Column>()));
  const key = `${alias} ${property}`;
  let column = columns.get(key);
  if (!column) {
    column = new Column(
      dialect,
      relation.step.source.name,
      `${relation.name}.${property}`,
      { ...spec, name: spec.name ?? property, alias, nullable: true },
      source,
    );
    columns.set(key, column);
  }
  return column;
}
