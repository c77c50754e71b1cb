import type { RelationResolver } from "../../core/persister/context.js";
import { compileFilter } from "../../core/persister/filter.js";
import { contextFor } from "../../core/persister/scope.js";
import { ALWAYS, type Condition } from "../../core/statements/bindings.js";
import type { JoinStep, Relation } from "../../core/table/relation.js";
import type { Table } from "../../core/table/table.js";
import { eagerFor, type NestedLoader } from "./eager.js";
import { leadsTo, relationOf } from "./joins.js";
import type { RelationSpec, RelationSpecs } from "./spec.js";

/** The relations of one generated database. */
export function relationResolver(
  specs: RelationSpecs,
  table: (name: string) => Table,
  loader: NestedLoader | undefined,
): RelationResolver {
  const specsByTable = new Map(Object.entries(specs));
  const resolved = new Map<Table, ReadonlyMap<string, Relation>>();

  const stepOf = (
    source: Table,
    from: readonly string[],
    target: Table,
    to: readonly string[],
    toParent: boolean,
  ): JoinStep => ({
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
        stepOf(source, from, table(through.table), through.from, false),
      step: through
        ? stepOf(table(through.table), through.to, target, to, true)
        : stepOf(source, from, target, to, kind === "parent"),
      onDelete: spec.onDelete ?? "restrict",
      clears: clears && target.columnsNamed(clears),
    };
  }

  return {
    table,
    eager: (context, visible, extra, options) =>
      eagerFor(context, visible, extra, options, loader),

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

    condition(context, name, operation, depth) {
      const { through, step } = relationOf(context, name);
      const related = contextFor(step.target, context);
      let where: Condition | undefined;
      if (operation.op === "every") {
        const required = compileFilter(related, operation.required, depth);
        if (!required || required === ALWAYS) return required;
        where = (out) => `(${required(out)}) IS NOT TRUE`;
      } else where = compileFilter(related, operation.filter, depth);
      const last = leadsTo(step, related, where);
      const some = through
        ? leadsTo(through, contextFor(through.target, context), last)
        : last;
      return operation.op === "some" ? some : (out) => `NOT ${some(out)}`;
    },
  };
}
