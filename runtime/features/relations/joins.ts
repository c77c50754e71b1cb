/** Conditions that lead from one table to another. */

import { shorten } from "../../core/options.js";
import type { Context } from "../../core/persister/context.js";
import { allOf, type Condition } from "../../core/statements/bindings.js";
import { nested, type ScopedTable } from "../../core/statements/builder.js";
import { nameList } from "../../core/statements/names.js";
import type { Hop, Relation } from "../../core/table/relation.js";
import type { Table } from "../../core/table/table.js";
import type { Column } from "../../core/values/column.js";

/** Some table of a `db`, with no scope. */
export function unscoped(context: Context, table = context.table): Context {
  return { ...context, table, scope: undefined };
}

export function relationsOf({ resolver }: Context, table: Table): Relation[] {
  return [...(resolver?.of(table).values() ?? [])];
}

/** The relations whose rows hold a foreign key to `table`. */
export function childRelations(context: Context, table: Table): Relation[] {
  return relationsOf(context, table).filter(
    ({ through, hop }) => !through && !hop.toParent,
  );
}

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

export function qualified(table: string, columns: readonly Column[]): string[] {
  return columns.map((column) => `${table}.${column.sql}`);
}

/** The referenced key goes on the left, since SQLite compares by that side's collation, as its foreign keys do. */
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

/** On the hop's source: some row of `target`, the hop's, meets `condition`. */
export function leadsTo(
  hop: Hop,
  target: ScopedTable,
  condition: Condition | undefined,
): Condition {
  return (out) => {
    const alias = out.newAlias();
    const on = joinOn(
      hop,
      qualified(out.alias ?? out.tableName(hop.source), hop.from),
      qualified(alias, hop.to),
    );
    const where = allOf([() => on, condition]);
    return `EXISTS (${nested(target, { select: "1", alias, where })(out)})`;
  };
}

/** On the hop's target: some row of `source`, the hop's, meets `where`. IN lets every engine start from that row. */
export function reachedFrom(
  hop: Hop,
  source: ScopedTable,
  where: Condition,
): Condition {
  // IN would compare by the target's collation, where the referenced key's must decide, and only by a plain `=`.
  if (
    equalities(hop).some((equals) => equals !== "=") ||
    (!hop.toParent &&
      hop.from.some(
        ({ spec }, at) => spec.collated && !hop.to[at]?.spec.collated,
      ))
  )
    return leadsTo(reversed(hop), source, where);
  const select = nameList(hop.from);
  return (out) =>
    `(${nameList(hop.to)}) IN (${nested(source, { select, alias: out.newAlias(), where })(out)})`;
}
