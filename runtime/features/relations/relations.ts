import type { RelationResolver } from "../../core/persister/context.js";
import { compileFilter } from "../../core/persister/filter.js";
import { contextFor } from "../../core/persister/scope.js";
import type { Hop, Relation } from "../../core/table/relation.js";
import type { Table } from "../../core/table/table.js";
import { planEager } from "./eager.js";
import { leadsTo, relationOf } from "./joins.js";
import type { RelationSpec, RelationSpecs } from "./spec.js";

/** The relations of one generated database. */
export function relationResolver(
  specs: RelationSpecs,
  table: (name: string) => Table,
): RelationResolver {
  const specsByTable = new Map(Object.entries(specs));
  const resolved = new Map<Table, ReadonlyMap<string, Relation>>();

  const hopOf = (
    source: Table,
    from: readonly string[],
    target: Table,
    to: readonly string[],
    toParent: boolean,
  ): Hop => ({
    source,
    from: source.columnsNamed(from),
    target,
    to: target.columnsNamed(to),
    toParent,
  });

  function resolve(source: Table, name: string, spec: RelationSpec): Relation {
    const { kind, from, to, through, clears } = spec;
    const target = table(spec.table);
    return {
      name,
      many: kind === "children" || kind === "linked",
      optional: spec.optional ?? false,
      through:
        through &&
        hopOf(source, from, table(through.table), through.from, false),
      hop: through
        ? hopOf(table(through.table), through.to, target, to, true)
        : hopOf(source, from, target, to, kind === "parent"),
      onDelete: spec.onDelete ?? "restrict",
      clears: clears && target.columnsNamed(clears),
    };
  }

  return {
    table,
    eager: planEager,

    of(source) {
      let relations = resolved.get(source);
      if (!relations) {
        const own = Object.entries(specsByTable.get(source.name) ?? {});
        relations = new Map(
          own.map(([name, spec]) => [name, resolve(source, name, spec)]),
        );
        resolved.set(source, relations);
      }
      return relations;
    },

    condition(context, name, { op, filter }, depth) {
      const { through, hop } = relationOf(context, name);
      const related = contextFor(hop.target, context);
      const last = leadsTo(hop, related, compileFilter(related, filter, depth));
      const some = through
        ? leadsTo(through, contextFor(through.target, context), last)
        : last;
      return op === "some" ? some : (out) => `NOT ${some(out)}`;
    },
  };
}
