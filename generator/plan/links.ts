/** Foreign keys between generated tables: the schema's own, and those that the config declares. */

import type { DeleteRule } from "../../runtime/core/choices.js";
import { KINDS } from "../../runtime/core/kinds.js";
import { tableId, type ReferentialAction } from "../../runtime/core/schema.js";
import { shown } from "../messages.js";
import type { Lookup } from "./lookup.js";
import { refuse, type Table } from "./tables.js";

export interface Link {
  /** Holds the key. */
  readonly child: Table;
  readonly parent: Table;
  /** Names of the child's columns. */
  readonly from: readonly string[];
  /** Names of the parent's columns. */
  readonly to: readonly string[];
  readonly onDelete: DeleteRule;
  /** Those of `from` that SET NULL clears, where it lists only some. */
  readonly cleared?: readonly string[] | undefined;
  /** The name that the config declared it under. */
  readonly declaredAs?: string;
}

const RULES: Record<ReferentialAction, DeleteRule> = {
  "no action": "restrict",
  restrict: "restrict",
  "set default": "restrict",
  cascade: "cascade",
  "set null": "set-null",
};

export function linksOf(tables: readonly Table[], lookup: Lookup): Link[] {
  const byId = new Map(tables.map((table) => [tableId(table.model), table]));
  return tables.flatMap((child) => {
    const own = child.model.foreignKeys.flatMap((key): Link[] => {
      const parent = byId.get(tableId(key.references));
      const { columns: from, referencedColumns: to } = key;
      const whole =
        from.length === to.length &&
        from.every((name) => child.columns.has(name)) &&
        to.every((name) => parent?.columns.has(name));
      if (!parent || !whole) return [];
      const onDelete = RULES[key.onDelete];
      return [
        { child, parent, from, to, onDelete, cleared: key.clearedColumns },
      ];
    });
    // A schema may state one key twice, and a config may declare one that a later migration adds.
    const distinct = new Map<string, Link>();
    for (const link of [...own, ...declaredLinks(child, byId, lookup)]) {
      const pairs = link.from.map((name, at) => [name, link.to[at]]).sort();
      const id = JSON.stringify([link.parent.property, pairs]);
      const { onDelete, cleared } = distinct.get(id) ?? link;
      distinct.set(id, { ...link, onDelete, cleared });
    }
    return [...distinct.values()];
  });
}

function declaredLinks(
  child: Table,
  byId: ReadonlyMap<string, Table>,
  lookup: Lookup,
): Link[] {
  const relations = Object.entries(child.config.relations ?? {});
  return relations.flatMap(([declaredAs, own]): Link[] => {
    if ((own.table ?? own.from ?? own.to) === undefined) return [];
    const place = relationPlace(child, declaredAs);
    const { table = "", from = [] } = own;
    refuse(
      table === "" || from.length === 0,
      place,
      "a declared relation needs both table and from",
    );
    const parent = byId.get(tableId(lookup.table(table, `${place}.table`)));
    refuse(!parent, `${place}.table`, `${table} is left out; include it`);
    if (!parent) return [];
    const to = own.to ?? parent.key;
    for (const name of from) lookup.column(child.model, name, `${place}.from`);
    for (const name of to) lookup.column(parent.model, name, `${place}.to`);
    refuse(
      from.length !== to.length,
      `${place}.to`,
      `name one column of ${table} for each in from`,
    );
    return [{ child, parent, from, to, onDelete: "restrict", declaredAs }];
  });
}

export function relationPlace(table: Table, name: string): string {
  return `tables[${shown(table.parts.join("."))}].relations[${shown(name)}]`;
}

function keysOf({ key, model }: Table): (readonly string[])[] {
  return [key, model.primaryKey, ...model.uniqueKeys].filter(
    (names) => names.length > 0,
  );
}

/** A parent has at most one such child. */
export function isOneToOne({ child, from }: Link): boolean {
  return keysOf(child).some((key) => key.every((name) => from.includes(name)));
}

/** Every child has a parent. */
export function isRequired({ child, from }: Link): boolean {
  return (
    !child.model.view &&
    from.every((name) => !child.columns.get(name)?.model.nullable)
  );
}

/** The pairs among one table's links that make it a junction. */
export function junctionsOf(
  links: readonly Link[],
  referenced: boolean,
): [Link, Link][] {
  const sides = links.filter((link) => !isOneToOne(link));
  return sides.flatMap((near, at) =>
    sides
      .slice(at + 1)
      .filter((far) => joins(near, far, links.length === 2 && !referenced))
      .map((far): [Link, Link] => [near, far]),
  );
}

/** `alone`: the table has no other foreign key, and none leads to it. */
function joins(near: Link, far: Link, alone: boolean): boolean {
  const table = near.child;
  const held = new Set([...near.from, ...far.from]);
  if (held.size === Math.max(near.from.length, far.from.length)) return false;
  const keyed = keysOf(table).some(
    (key) => key.length === held.size && key.every((name) => held.has(name)),
  );
  // With no key over the pair, it is a junction only if it holds nothing else of its own.
  const bare = (): boolean =>
    alone &&
    isRequired(near) &&
    isRequired(far) &&
    table.model.columns.every(
      ({ name, kind, auto }) => held.has(name) || auto || KINDS[kind].timestamp,
    );
  return keyed || bare();
}
