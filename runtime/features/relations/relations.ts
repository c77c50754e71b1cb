import type {
  Context,
  Eager,
  RelationResolver,
} from "../../core/persister/context.js";
import { compileFilter } from "../../core/persister/filter.js";
import { contextFor } from "../../core/persister/scope.js";
import type { CallOptions } from "../../core/session/settings.js";
import { allOf, type Condition } from "../../core/statements/bindings.js";
import type { Hop, Relation } from "../../core/table/relation.js";
import type { Table } from "../../core/table/table.js";
import { planEager } from "./eager.js";
import { leadsTo, relationOf, scopeOf } from "./joins.js";
import type { RelationSpec, RelationSpecs } from "./spec.js";

/** The relations of one generated database. */
export class Relations implements RelationResolver {
  private readonly specs: ReadonlyMap<string, RelationSpecs[string]>;
  readonly table: (name: string) => Table;
  private readonly resolved = new Map<Table, ReadonlyMap<string, Relation>>();

  constructor(specs: RelationSpecs, table: (name: string) => Table) {
    this.specs = new Map(Object.entries(specs));
    this.table = table;
  }

  of(table: Table): ReadonlyMap<string, Relation> {
    let relations = this.resolved.get(table);
    if (!relations) {
      const specs = Object.entries(this.specs.get(table.name) ?? {});
      this.resolved.set(
        table,
        (relations = new Map(
          specs.map(([name, spec]) => [name, this.resolve(table, name, spec)]),
        )),
      );
    }
    return relations;
  }

  condition(
    context: Context,
    name: string,
    { op, filter }: { op: "some" | "none"; filter: unknown },
    depth: number,
  ): Condition {
    const { through, hop } = relationOf(context, name);
    const related = contextFor(hop.target, context);
    const last = leadsTo(
      hop,
      allOf([compileFilter(related, filter, depth), related.scope?.condition]),
    );
    const some = through
      ? leadsTo(through, allOf([scopeOf(context, through.target), last]))
      : last;
    return op === "some" ? some : (out) => `NOT ${some(out)}`;
  }

  eager(context: Context, request: unknown, call: CallOptions): Eager {
    return planEager(context, request, call);
  }

  private resolve(
    source: Table,
    name: string,
    {
      kind,
      table,
      from,
      to,
      through,
      onDelete = "restrict",
      optional = false,
      clears,
    }: RelationSpec,
  ): Relation {
    const target = this.table(table);
    const many = kind === "children" || kind === "linked";
    if (!through)
      return {
        name,
        many,
        optional,
        through,
        hop: hopOf(source, from, target, to, kind === "parent"),
        onDelete,
        clears: clears && target.columnsNamed(clears),
      };
    const junction = this.table(through.table);
    return {
      name,
      many,
      optional,
      through: hopOf(source, from, junction, through.from, false),
      hop: hopOf(junction, through.to, target, to, true),
      onDelete,
      clears: undefined,
    };
  }
}

function hopOf(
  source: Table,
  from: readonly string[],
  target: Table,
  to: readonly string[],
  toParent: boolean,
): Hop {
  return {
    source,
    from: source.columnsNamed(from),
    target,
    to: target.columnsNamed(to),
    toParent,
  };
}
