/** Works out the columns of a FROM clause, and which of them an outer join can make NULL. */

import type { TableModel } from "../../../runtime/core/schema.js";
import { evaluate, factsOf } from "./expressions.js";
import { expectType } from "./parameters.js";
import { NOT_UNDERSTOOD, wordSet } from "./parser/tokens.js";
import type { Alias, Call, FromItem, Join } from "./parser/tree.js";
import {
  fieldsNamed,
  inside,
  newField,
  newKey,
  NO_TABLES,
  readField,
  type Context,
  type Field,
  type Relation,
  type Result,
  type Side,
} from "./scope.js";
import {
  eitherSide,
  ifNotNull,
  oneOf,
  type Facts,
  type Output,
} from "./values.js";

interface FromResult extends Relation {
  readonly hasRow?: boolean;
}

/** PostgreSQL's functions that return rows of one column, with no NULL. */
const SERIES = wordSet(`
  generate_series generate_subscripts regexp_split_to_table json_array_elements jsonb_array_elements json_object_keys
  jsonb_object_keys`);

/** `lateral` also sees the items to the left. */
export function relationOf(
  item: FromItem,
  outer: Context,
  lateral: Context = outer,
): FromResult {
  switch (item.is) {
    case "join":
      return join(item, outer, lateral);
    case "derived": {
      const context = item.lateral ? lateral : outer;
      return named(outer.pass.resultOf(item.query, context), item, outer);
    }
    case "function": {
      const alias = item.alias ?? item.call.name;
      const columns = functionColumns(item.call, alias, lateral);
      if (columns && item.ordinality)
        columns.push({
          name: "ordinality",
          nullable: false,
          type: { kind: "integer" },
        });
      return named({ columns, hasRow: false }, { ...item, alias }, outer);
    }
    case "table": {
      const [first = "", ...rest] = item.path;
      const alias = { ...item, alias: item.alias ?? item.path.at(-1) };
      const common = rest.length === 0 && outer.commonTable(first);
      if (common) return named(common, alias, outer);
      return tableRelation(outer.pass.catalog.table(item.path), alias, outer);
    }
  }
}

/** `unproved`: any of its columns may be NULL, whatever the table says. */
export function tableRelation(
  table: TableModel | undefined,
  alias: Alias,
  context: Context,
  unproved = false,
): Relation {
  const { catalog } = context.pass;
  const columns =
    table &&
    catalog
      .columns(table)
      .map((column) => (unproved ? { ...column, nullable: true } : column));
  return named({ columns, hasRow: false }, alias, context, table);
}

function named(
  { columns, hasRow }: Result,
  { alias, columns: names }: Alias,
  { pass }: Context,
  table?: TableModel,
): FromResult {
  const partial =
    !columns ||
    (table !== undefined && pass.catalog.isAmong("partialTables", table));
  // New names go by position, which a missing column shifts.
  const usable = partial && names.length > 0 ? [] : (columns ?? []);
  const fields = usable.map((column, at) =>
    newField(pass, names[at] ?? column.name, column),
  );
  const row =
    pass.dialect === "postgres"
      ? columns && newField(pass, undefined, { nullable: false })
      : table && !table.view
        ? newField(pass, "rowid", {
            nullable: false,
            type: { kind: "integer" },
            ordinary: true,
          })
        : undefined;
  const own = { name: alias, schema: table?.schema, fields, partial, row };
  return { fields, partial, tables: [own], facts: [], hasRow };
}

function functionColumns(
  { name, args }: Call,
  alias: string,
  context: Context,
): Output[] | undefined {
  const { dialect, catalog } = context.pass;
  const values = args.map((arg) => evaluate(arg, context));
  if (dialect === "sqlite" && /^json_(each|tree)$/.test(name))
    expectType(values[0], { kind: "json" });
  if (dialect !== "postgres" || catalog.mayBeUsers(name, values))
    return undefined;
  if (/^jsonb?_each(_text)?$/.test(name))
    return [
      { name: "key", nullable: false, type: { kind: "text" } },
      { name: "value", nullable: name.endsWith("_text") },
    ];
  const [first] = values;
  if (
    name === "unnest" &&
    values.length === 1 &&
    first?.type?.dimensions &&
    first.type.kind !== "other"
  )
    return [{ name: alias, nullable: true, type: { kind: first.type.kind } }];
  if (/^(to|plainto|phraseto|websearch_to)_tsquery$/.test(name))
    return [
      {
        name: alias,
        nullable: values.some(({ nullable }) => nullable),
        type: { kind: "other", type: "tsquery" },
      },
    ];
  if (!SERIES.has(name)) return undefined;
  const series = name === "generate_series";
  return [
    {
      name: name.endsWith("_elements") ? "value" : alias,
      nullable: false,
      type: series ? first?.type : undefined,
      ordinary: series && values.every(({ ordinary }) => ordinary),
    },
  ];
}

function join(item: Join, outer: Context, lateral: Context): Relation {
  const { pass } = outer;
  const left = relationOf(item.left, outer, lateral);
  const right = relationOf(item.right, outer, inside(lateral, left));
  const both: Relation = {
    fields: [...left.fields, ...right.fields],
    partial: left.partial || right.partial,
    tables: [...left.tables, ...right.tables],
    facts: [...left.facts, ...right.facts],
  };
  // SQLite's ON can name a table that is joined later, so a name not found here need not be an outer query's.
  const around =
    pass.dialect === "sqlite"
      ? inside(outer, { ...NO_TABLES, partial: true })
      : outer;
  const context = inside(around, both);
  const pairs = sharedFields(item, left, right, context);
  const matched = [
    ...factsOf(item.on, context),
    ...(pass.catalog.mayBeUsers(
      "=",
      pairs.flat().map(({ traits }) => traits),
    )
      ? []
      : pairs.flat().flatMap((field) => ifNotNull(readField(field, context)))),
  ];
  const alwaysMatches =
    right.hasRow && item.on?.is === "literal" && item.on.text === "true";
  const type = item.type === "left" && alwaysMatches ? "inner" : item.type;
  const merged = pairs.map(([one, other]) => {
    if (type !== "full") return type === "right" ? other : one;
    const values = [
      readField(one, inside(outer, left)),
      readField(other, inside(outer, right)),
    ];
    return newField(pass, one.name, oneOf(values, pass.dialect));
  });
  const fields = starOrder(item, left, right, pairs, merged, context);

  const optional = (side: Relation, facts: Facts): string => {
    const added: Side = { key: newKey(pass), facts: [...side.facts, ...facts] };
    const all = side.tables.flatMap((table) => [...table.fields, table.row]);
    for (const field of new Set([...side.fields, ...all]))
      field?.sides.push(added);
    return added.key;
  };
  let facts: Facts;
  if (type === "inner") facts = [...both.facts, ...matched];
  else if (type === "full")
    facts = [eitherSide(optional(left, []), optional(right, []))];
  else {
    optional(type === "left" ? right : left, matched);
    facts = (type === "left" ? left : right).facts;
  }
  return { ...both, fields, facts: [...new Set(facts)] };
}

type FieldPair = readonly [Field, Field];

/** The columns that USING or NATURAL joins on. */
function sharedFields(
  { using }: Join,
  left: Relation,
  right: Relation,
  { pass }: Context,
): FieldPair[] {
  const { dialect } = pass;
  const unnamed = ({ partial, fields }: Relation): boolean =>
    partial || fields.some(({ name }) => name === undefined);
  if (using === "natural" && (unnamed(left) || unnamed(right)))
    throw NOT_UNDERSTOOD;
  const names =
    using === "natural"
      ? left.fields
          .flatMap(({ name }) => name ?? [])
          .filter((name) => fieldsNamed(right, name, dialect).length > 0)
      : (using ?? []);
  const find = (side: Relation, name: string): Field => {
    const [field, ...more] = fieldsNamed(side, name, dialect);
    if (more.length > 0 || !(field ?? side.partial)) throw NOT_UNDERSTOOD;
    return field ?? newField(pass, name, { nullable: true });
  };
  return names.map((name) => [find(left, name), find(right, name)]);
}

/** Each engine puts the shared columns of `*` elsewhere. */
function starOrder(
  { type }: Join,
  left: Relation,
  right: Relation,
  pairs: readonly FieldPair[],
  merged: readonly Field[],
  { pass: { dialect } }: Context,
): Field[] {
  if (pairs.length === 0) return [...left.fields, ...right.fields];
  const shared = (field: Field): Field | undefined =>
    merged[pairs.findIndex((pair) => pair.includes(field))];
  const own = ({ fields }: Relation): Field[] =>
    fields.filter((f) => !shared(f));
  if (dialect === "postgres" || left.partial || right.partial)
    return [...merged, ...own(left), ...own(right)];
  if (dialect === "sqlite")
    return [
      ...left.fields.map((field) => shared(field) ?? field),
      ...own(right),
    ];
  const [first, second] = type === "right" ? [right, left] : [left, right];
  return [
    ...first.fields.flatMap((f) => shared(f) ?? []),
    ...own(first),
    ...own(second),
  ];
}
