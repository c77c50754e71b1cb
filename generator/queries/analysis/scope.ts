/** Resolves column names, and holds what is known at a place in a statement. */

import type { DialectName } from "../../../runtime/core/schema.js";
import type { Catalog } from "./catalog.js";
import { lowerAscii } from "./parser/tokens.js";
import type { Expression, Path, Statement, Window } from "./parser/tree.js";
import type { DeclaredParameter } from "./types.js";
import {
  traitsOf,
  type Facts,
  type Output,
  type Traits,
  type Value,
  type Occurrence,
} from "./values.js";

/** A side of an outer join, which some rows lack. */
export interface Side {
  readonly key: string;
  /** What holds in the rows that have it. */
  readonly facts: Facts;
}

/** A column of a FROM item. */
export interface Field {
  readonly name: string | undefined;
  readonly key: string;
  /** As they are in the rows that have all of `sides`. */
  readonly traits: Traits;
  readonly sides: Side[];
}

export interface Columns {
  /** In the order of `*`. */
  readonly fields: readonly Field[];
  /** There may be more than `fields`. */
  readonly partial: boolean;
}

export interface NamedTable extends Columns {
  readonly name: string | undefined;
  readonly schema?: string | undefined;
  /** PostgreSQL's whole row, or SQLite's rowid. */
  readonly row?: Field | undefined;
}

export interface Relation extends Columns {
  readonly tables: readonly NamedTable[];
  /** What holds in every row. */
  readonly facts: Facts;
}

export interface Scope {
  readonly relation: Relation;
  readonly parent: Scope | undefined;
  /** How often its columns have been read. Every scope of one SELECT shares it. */
  readonly reads: { count: number };
  /** The select list, in the clauses that can name its items. */
  readonly aliases?: ReadonlyMap<string, Expression> | undefined;
}

export interface Result {
  /** Undefined where their number is not known. */
  readonly columns: readonly Output[] | undefined;
  readonly hasRow: boolean;
}

/** One pass over one statement. */
export interface Pass {
  readonly dialect: DialectName;
  readonly catalog: Catalog;
  readonly parameters: ReadonlyMap<string, DeclaredParameter>;
  readonly occurrences: Occurrence[];
  /** Passed in, because statements and expressions contain each other. */
  readonly resultOf: (statement: Statement, context: Context) => Result;
  keys: number;
}

export interface Context {
  readonly pass: Pass;
  readonly scope: Scope | undefined;
  readonly facts: ReadonlySet<string>;
  /** Returns the result of the WITH query of this name, if there is one. */
  readonly commonTable: (name: string) => Result | undefined;
  /** Where an aggregate's arguments are read. */
  readonly group?: { rows: Context; mayBeEmpty: boolean } | undefined;
  /** Where a window function's arguments are read. */
  readonly windows?:
    { rows: Context; named: ReadonlyMap<string, Window> } | undefined;
  /**
   * ROLLUP makes NULL of whole expressions, not only columns. A condition on one then says nothing of its parts, and
   * with `opaque` any expression outside an aggregate may be one.
   */
  readonly rolledUp?: "expressions" | "opaque" | undefined;
}

export const NO_TABLES: Relation = {
  fields: [],
  partial: false,
  tables: [],
  facts: [],
};

export function newKey(pass: Pass): string {
  return `#${pass.keys++}`;
}

export function newField(
  pass: Pass,
  name: string | undefined,
  traits: Traits,
): Field {
  return { name, key: newKey(pass), traits: traitsOf(traits), sides: [] };
}

export function assuming(context: Context, facts: Facts): Context {
  return facts.length === 0 || context.rolledUp
    ? context
    : { ...context, facts: new Set([...context.facts, ...facts]) };
}

/** The context of a query inside `outer` that reads `relation`. */
export function inside(outer: Context, relation: Relation): Context {
  const { pass, facts, commonTable, scope: parent } = outer;
  const scope = { relation, parent, reads: { count: 0 } };
  return assuming({ pass, facts, commonTable, scope }, relation.facts);
}

export function readField(field: Field, { facts }: Context): Value {
  const { key, traits, sides } = field;
  const missing = sides.filter((side) => !facts.has(side.key));
  const own = traits.nullable && !facts.has(key);
  return {
    ...traits,
    nullable: own || missing.length > 0,
    key: traits.volatile ? undefined : key,
    ifNotNull: [
      ...(traits.volatile ? [] : [key]),
      ...sides.flatMap((side) => [side.key, ...side.facts]),
    ],
    missingSide: !own && missing.length === 1 ? missing[0]?.key : undefined,
  };
}

export function foldName(name: string, dialect: DialectName): string {
  if (dialect === "postgres") return name;
  return dialect === "mysql" ? name.toLowerCase() : lowerAscii(name);
}

export function fieldsNamed(
  { fields }: Columns,
  name: string,
  dialect: DialectName,
): Field[] {
  const wanted = foldName(name, dialect);
  return fields.filter(
    (field) =>
      field.name?.length === name.length &&
      foldName(field.name, dialect) === wanted,
  );
}

const only = <T>(items: readonly T[]): T | undefined =>
  items.length === 1 ? items[0] : undefined;

export function findTable(
  path: Path,
  start: Scope | undefined,
  dialect: DialectName,
): { table: NamedTable; scope: Scope } | undefined {
  const name = path.at(-1) ?? "";
  const schema = path.at(-2);
  for (let scope = start; scope; scope = scope.parent) {
    const alike = scope.relation.tables.filter(
      (table) =>
        foldName(table.name ?? "", dialect) === foldName(name, dialect) &&
        (schema === undefined || (table.schema ?? schema) === schema),
    );
    if (alike.length === 0) continue;
    // Whether MySQL minds the case of a table's name depends on the server.
    const exact = dialect === "mysql" && (scope.parent || alike.length > 1);
    const table = only(exact ? alike.filter((t) => t.name === name) : alike);
    return table && { table, scope };
  }
  return undefined;
}

/** Finds a field or an item of the select list. Returns undefined if the name might mean something else. */
export function resolve(
  path: Path,
  { scope: start, pass: { dialect } }: Context,
): { scope: Scope; field?: Field | undefined; item?: Expression } | undefined {
  const name = path.at(-1) ?? "";
  const rowid = dialect === "sqlite" && lowerAscii(name) === "rowid";
  if (path.length > 1) {
    const found = findTable(path.slice(0, -1), start, dialect);
    if (!found) return undefined;
    const { table, scope } = found;
    const field = only(fieldsNamed(table, name, dialect));
    return { scope, field: field ?? (rowid ? table.row : undefined) };
  }
  for (let scope = start; scope; scope = scope.parent) {
    const { relation } = scope;
    const fields = fieldsNamed(relation, name, dialect);
    const item = scope.aliases?.get(foldName(name, dialect));
    // MySQL's HAVING prefers an alias to a column, unless that is grouped by.
    if (fields.length > 0)
      return {
        scope,
        field: item && dialect === "mysql" ? undefined : only(fields),
      };
    if (relation.partial) return { scope };
    if (item) return { scope, item };
    if (relation.fields.some((field) => field.name === undefined))
      return { scope };
    if (rowid) return { scope, field: only(relation.tables)?.row };
  }
  const whole = dialect === "postgres" && findTable(path, start, dialect);
  return whole ? { scope: whole.scope, field: whole.table.row } : undefined;
}
