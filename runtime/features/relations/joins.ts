/** Conditions that lead from one table to another. */

import { shorten } from "../../core/options.js";
import type { Context } from "../../core/persister/context.js";
import { contextFor } from "../../core/persister/scope.js";
import {
  allOf,
  whereClause,
  type Condition,
} from "../../core/statements/bindings.js";
import { nameList } from "../../core/statements/names.js";
import type { Hop, Relation } from "../../core/table/relation.js";
import type { Table } from "../../core/table/table.js";
import type { Column } from "../../core/values/column.js";

export function relationOf(
  { table, resolver }: Context,
  name: unknown,
): Relation {
  const relations = resolver?.of(table);
  const relation = relations?.get(name as string);
  if (relation) return relation;
  const known = [...(relations?.keys() ?? [])];
  throw table.fail(
    `has no relation ${typeof name === "string" ? shorten(name) : "by that name"}; ${known.length > 0 ? `it has ${known.join(", ")}` : "it has none"}`,
  );
}

export function scopeOf(context: Context, table: Table): Condition | undefined {
  return contextFor(table, context).scope?.condition;
}

export function qualified(table: string, columns: readonly Column[]): string[] {
  return columns.map((column) => `${table}.${column.sql}`);
}

/** The referenced key goes on the left, whose collation one engine follows as its foreign keys do. */
export function joinOn(
  hop: Hop,
  from: readonly string[],
  to: readonly string[],
): string {
  const [left, right] = hop.toParent ? [to, from] : [from, to];
  return equalities(hop)
    .map((equals, at) => `${left[at] ?? ""} ${equals} ${right[at] ?? ""}`)
    .join(" AND ");
}

function equalities({ from, to }: Hop): string[] {
  return from.map((column, at) => column.operator("=", to[at]));
}

export function reversed({ source, from, target, to, toParent }: Hop): Hop {
  return {
    source: target,
    from: to,
    target: source,
    to: from,
    toParent: !toParent,
  };
}

/** On the hop's source: some row at its target meets `condition`. */
export function leadsTo(hop: Hop, condition: Condition): Condition {
  return (out) => {
    const alias = out.newAlias();
    const on = joinOn(
      hop,
      qualified(out.alias ?? hop.source.sql, hop.from),
      qualified(alias, hop.to),
    );
    return `EXISTS (SELECT 1 FROM ${hop.target.sql} AS ${alias} WHERE ${out.under(alias, allOf([() => on, condition]))})`;
  };
}

/** On the hop's target: some row at its source meets `condition`. IN lets every engine start from that row. */
export function reachedFrom(hop: Hop, condition: Condition): Condition {
  // IN would compare by the target's collation, where the referenced key's must decide, and only by a plain `=`.
  if (
    equalities(hop).some((equals) => equals !== "=") ||
    (!hop.toParent &&
      hop.from.some(
        ({ spec }, at) => spec.collated && !hop.to[at]?.spec.collated,
      ))
  )
    return leadsTo(reversed(hop), condition);

  return (out) => {
    const alias = out.newAlias();
    return `(${nameList(hop.to)}) IN (SELECT ${nameList(hop.from)} FROM ${hop.source.sql} AS ${alias}${out.under(alias, () => whereClause(out, condition))})`;
  };
}

/** On the related table: the row is related to one of the context's own that meets `condition`. */
export function relatedTo(
  context: Context,
  { through, hop }: Relation,
  condition: Condition,
): Condition {
  const own = allOf([condition, context.scope?.condition]);
  return reachedFrom(
    hop,
    through
      ? allOf([reachedFrom(through, own), scopeOf(context, through.target)])
      : own,
  );
}
