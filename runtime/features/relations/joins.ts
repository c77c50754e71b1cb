/** Conditions that lead from one table to another. */

import { shorten } from "../../core/options.js";
import type { Context } from "../../core/persister/context.js";
import { contextFor } from "../../core/persister/scope.js";
import {
  allOf,
  type Bindings,
  type Condition,
  type Expression,
} from "../../core/statements/bindings.js";
import { nested, type ScopedTable } from "../../core/statements/builder.js";
import { nameList } from "../../core/statements/names.js";
import type { JoinStep, Relation } from "../../core/table/relation.js";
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
    ({ through, step }) => !through && !step.toParent,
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
  step: JoinStep,
  from: readonly string[],
  to: readonly string[],
): string {
  const [left, right] = step.toParent ? [to, from] : [from, to];
  return equalities(step)
    .map((equals, at) => `${left[at] ?? ""} ${equals} ${right[at] ?? ""}`)
    .join(" AND ");
}

function equalities({ from, to }: JoinStep): string[] {
  return from.map((column, at) => column.operator("=", to[at]));
}

export function reversed({
  source,
  from,
  target,
  to,
  toParent,
}: JoinStep): JoinStep {
  return {
    source: target,
    from: to,
    target: source,
    to: from,
    toParent: !toParent,
  };
}

/** On the step's source: some row of `target`, the step's, meets `condition`. */
export function leadsTo(
  step: JoinStep,
  target: ScopedTable,
  condition: Condition | undefined,
): Condition {
  return (out) => {
    const alias = out.newAlias();
    const on = joinOn(
      step,
      qualified(out.alias ?? out.tableName(step.source), step.from),
      qualified(alias, step.to),
    );
    const where = allOf([() => on, condition]);
    return `EXISTS (${nested(target, { select: "1", alias, where })(out)})`;
  };
}

/** On the step's target: some row of `source`, the step's, meets `where`. IN lets every engine start from that row. */
export function reachedFrom(
  step: JoinStep,
  source: ScopedTable,
  where: Condition,
): Condition {
  // IN would compare by the target's collation, where the referenced key's must decide, and only by a plain `=`.
  if (
    equalities(step).some((equals) => equals !== "=") ||
    (!step.toParent &&
      step.from.some(
        ({ spec }, at) => spec.collated && !step.to[at]?.spec.collated,
      ))
  )
    return leadsTo(reversed(step), source, where);
  const select = nameList(step.from);
  return (out) =>
    `(${nameList(step.to)}) IN (${nested(source, { select, alias: out.newAlias(), where })(out)})`;
}

/** The columns that a relation starts from, as a subquery of the SELECT being rendered names them. */
export function outerKey(out: Bindings, { through, step }: Relation): string[] {
  const { source, from } = through ?? step;
  return qualified(out.alias ?? out.tableName(source), from);
}

/** On the related table, under an alias: its row belongs to the one whose key is `outer`. */
export function belongsTo(
  context: Context,
  { through, step }: Relation,
  outer: readonly string[],
): Condition {
  const first = through ?? step;
  const own: Condition = (out) =>
    joinOn(first, outer, qualified(out.alias ?? "", first.to));
  return through
    ? reachedFrom(step, contextFor(through.target, context), own)
    : own;
}

/** A subquery that counts a row's related rows. `related` is their table's context. */
export function countOfRelated(
  related: Context,
  relation: Relation,
  filter?: Condition,
): Expression {
  return (out) => {
    const own = belongsTo(related, relation, outerKey(out, relation));
    const where = allOf([own, filter]);
    return `(${nested(related, { select: "COUNT(*)", alias: out.newAlias(), where })(out)})`;
  };
}
