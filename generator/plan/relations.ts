/** Turns links into each table's named relations. */

import type { DeleteRule } from "../../runtime/core/choices.js";
import { ValidationError } from "../../runtime/core/errors.js";
import { groupBy } from "../../runtime/core/lists.js";
import { present } from "../../runtime/core/spec.js";
import type { Relation, RelationsModule } from "../../templates/modules.js";
import { shown, suggestion } from "../messages.js";
import {
  isOneToOne,
  isRequired,
  junctionsOf,
  relationPlace,
  type Link,
} from "./links.js";
import {
  childNames,
  chooseNames,
  linkedNames,
  parentNames,
  type NameChoices,
} from "./relation-names.js";
import { refuse, type Table } from "./tables.js";

type Side =
  | { readonly kind: "parent" | "child" | "children"; readonly link: Link }
  | { readonly kind: "linked"; readonly link: Link; readonly far: Link };

/** The delete rules that the config sets, from either side of a link. */
type Rules = Map<Link, DeleteRule>;

export function planRelations(
  tables: readonly Table[],
  links: readonly Link[],
): RelationsModule["tables"] {
  const sides = sidesOf(links);
  const rules: Rules = new Map();
  const named = tables.map((table) => {
    const generated = nameSides(table, sides.get(table) ?? []);
    return { table, byName: configure(table, generated, rules) };
  });
  return named
    .filter(({ byName }) => byName.size > 0)
    .map(({ table, byName }) => ({
      property: table.property,
      relations: [...byName]
        .sort(([a], [b]) => (a < b ? -1 : 1))
        .map(([name, side]) => relationOf(name, side, rules)),
    }));
}

function sidesOf(links: readonly Link[]): Map<Table, Side[]> {
  const referenced = new Set(links.map(({ parent }) => parent));
  const direct = links.flatMap((link): Side[] => [
    { kind: "parent", link },
    { kind: isOneToOne(link) ? "child" : "children", link },
  ]);
  const linked = [...groupBy(links, ({ child }) => child)]
    .flatMap(([table, own]) => junctionsOf(own, referenced.has(table)))
    .flatMap(([a, b]): Side[] => [
      { kind: "linked", link: a, far: b },
      { kind: "linked", link: b, far: a },
    ]);
  return groupBy([...direct, ...linked], ({ kind, link }) =>
    kind === "parent" ? link.child : link.parent,
  );
}

function choicesOf(side: Side): NameChoices {
  if (side.kind === "linked") return linkedNames(side.link, side.far);
  if (side.kind !== "parent") {
    return childNames(side.link, side.kind === "child");
  }
  const { declaredAs } = side.link;
  return declaredAs === undefined
    ? parentNames(side.link)
    : { names: [() => declaredAs], rank: -1 };
}

function nameSides(table: Table, sides: readonly Side[]): Map<string, Side> {
  for (const { kind, link } of sides) {
    if (kind !== "parent" || link.declaredAs === undefined) continue;
    refuseHiding(table, link.declaredAs, relationPlace(table, link.declaredAs));
  }
  const columns = new Set(Object.keys(table.spec.columns));
  const names = chooseNames(sides.map(choicesOf), columns);
  return new Map(sides.map((side, at) => [names[at] ?? "", side]));
}

function refuseHiding(table: Table, name: string, place: string): void {
  refuse(
    name in table.spec.columns,
    place,
    `rows of ${table.parts.join(".")} already have a property ${shown(name)}; choose another name`,
  );
}

/** Applies the config's new names, and records its delete rules. */
function configure(
  table: Table,
  generated: ReadonlyMap<string, Side>,
  rules: Rules,
): Map<string, Side> {
  const settings = new Map(Object.entries(table.config.relations ?? {}));
  const renamed = new Map(
    [...generated].filter(([name]) => settings.get(name)?.name === undefined),
  );
  for (const [name, own] of settings) {
    const place = relationPlace(table, name);
    const side = generated.get(name);
    if (!side) {
      throw new ValidationError(
        `${place}: there is no such relation${suggestion(name, generated.keys())}`,
      );
    }
    if (own.onDelete) setRule(side, own.onDelete, `${place}.onDelete`, rules);
    if (own.name === undefined) continue;
    refuseHiding(table, own.name, `${place}.name`);
    refuse(
      renamed.has(own.name),
      `${place}.name`,
      `another relation is named ${shown(own.name)}; choose another name`,
    );
    renamed.set(own.name, side);
  }
  return renamed;
}

function setRule(
  { kind, link }: Side,
  rule: DeleteRule,
  place: string,
  rules: Rules,
): void {
  const child = link.child.parts.join(".");
  refuse(
    kind === "linked",
    place,
    `a many-to-many relation has no rule; set it on the relation to ${child}`,
  );
  refuse(
    rule === "set-null" && isRequired(link),
    place,
    `${child} (${link.from.join(", ")}) cannot be null; choose another rule`,
  );
  refuse(
    (rules.get(link) ?? rule) !== rule,
    place,
    "the other side of this relation has a different rule; keep one",
  );
  rules.set(link, rule);
}

function properties(table: Table, names: readonly string[]): string[] {
  return names.map((name) => table.columns.get(name)?.property ?? name);
}

function relationOf(name: string, side: Side, rules: Rules): Relation {
  const { kind, link } = side;
  const held = properties(link.child, link.from);
  const referenced = properties(link.parent, link.to);
  if (side.kind === "linked") {
    const { far } = side;
    const spec = {
      kind,
      table: far.parent.property,
      from: referenced,
      to: properties(far.parent, far.to),
      through: {
        table: link.child.property,
        from: held,
        to: properties(far.child, far.from),
      },
    };
    return { name, yields: "many", through: spec.through.table, spec };
  }
  if (kind === "parent") {
    const table = link.parent.property;
    // Nothing makes the row of a declared relation exist.
    const optional =
      link.child.model.view ??
      (isRequired(link) && link.declaredAs !== undefined);
    const spec = {
      kind,
      table,
      from: held,
      to: referenced,
      ...(optional && { optional }),
    };
    return {
      name,
      yields: isRequired(link) && !optional ? "one" : "maybe",
      spec,
    };
  }
  const rule = rules.get(link) ?? link.onDelete;
  const spec = present({
    kind,
    table: link.child.property,
    from: referenced,
    to: held,
    onDelete: rule === "restrict" ? undefined : rule,
    clears: link.cleared && properties(link.child, link.cleared),
  });
  return {
    name,
    yields: kind === "child" ? "maybe" : "many",
    foreignKey: held,
    spec,
  };
}
