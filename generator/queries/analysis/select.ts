/** Works out the columns of one SELECT: its WHERE, grouping, HAVING and select list. */

import { evaluate, factsOf } from "./expressions.js";
import { isAggregate, isUnknownCall } from "./functions.js";
import { relationOf } from "./joins.js";
import { expectType } from "./parameters.js";
import { NOT_UNDERSTOOD } from "./parser/tokens.js";
import {
  contains,
  type Expression,
  type Grouping,
  type Paging,
  type Select,
  type SelectItem,
} from "./parser/tree.js";
import {
  assuming,
  findTable,
  foldName,
  inside,
  newField,
  NO_TABLES,
  readField,
  resolve,
  type Context,
  type Field,
  type Result,
} from "./scope.js";
import { traitsOf, type Output, type Value } from "./values.js";

export function selectResult(
  select: Select,
  paging: Paging | undefined,
  outer: Context,
): Result {
  const { pass } = outer;
  const { items, groupBy, having } = select;
  const relation = select.from ? relationOf(select.from, outer) : NO_TABLES;
  const all = inside(outer, relation);
  const where = pass.dialect === "sqlite" ? withAliases(all, items) : all;
  const rows = assuming(all, factsOf(select.where, where));

  const listed = items.map(({ value }) => value);
  const later = [...(having ? [having] : []), ...(paging?.order ?? [])];
  const windowKeys = [...select.windows.values()].flatMap(({ keys }) => keys);
  const has = (test: typeof isAggregate, nodes: Expression[]): boolean =>
    nodes.some((node) => contains(node, (part) => test(part, pass)));
  const anywhere = [...listed, ...later, ...windowKeys];
  const unknownCall = has(isUnknownCall, anywhere);

  let groups: Context;
  if (groupBy) groups = grouped(groupBy, items, rows, outer);
  // One row comes out even if none goes in, with NULL in each bare column. PostgreSQL allows no such column.
  else if (
    has(isAggregate, anywhere) ||
    (unknownCall && pass.dialect !== "postgres") ||
    (having && pass.dialect === "postgres")
  )
    groups = {
      ...withNullColumns(rows, outer, []),
      group: { rows, mayBeEmpty: true },
    };
  else groups = rows;

  const kept = assuming(groups, factsOf(having, withAliases(groups, items)));
  const context = { ...kept, windows: { rows: kept, named: select.windows } };
  const columns = outputsOf(items, context);
  for (const key of select.distinctOn) evaluate(key, context);
  if (paging) readPaging(paging, context);

  const oneRow = has(isAggregate, listed) || !(select.from ?? select.where);
  return {
    columns,
    // A function that returns a set may return no rows.
    hasRow:
      oneRow && !groupBy && !having && !paging?.mayDropAll && !unknownCall,
  };
}

export function readPaging({ order, counts }: Paging, context: Context): void {
  for (const key of order) evaluate(key, context);
  for (const count of counts)
    expectType(evaluate(count, context), { kind: "integer" });
}

export function outputsOf(
  items: readonly SelectItem[],
  context: Context,
): Output[] | undefined {
  const { scope, pass } = context;
  const output = (name: string | undefined, value: Value): Output => ({
    ...traitsOf(value),
    name,
    literal: value.literal,
    parameters: value.parameters,
  });
  const lists = items.map(({ value, alias }) => {
    if (value.is !== "star")
      return [
        output(alias ?? nameOf(value, context), evaluate(value, context)),
      ];
    const columns =
      value.path.length > 0
        ? findTable(value.path, scope, pass.dialect)?.table
        : scope?.relation;
    return columns && !columns.partial
      ? columns.fields.map((f) => output(f.name, readField(f, context)))
      : undefined;
  });
  return lists.every((list) => list !== undefined) ? lists.flat() : undefined;
}

function nameOf(node: Expression, context: Context): string | undefined {
  if (node.is === "column") return node.path.at(-1);
  if (context.pass.dialect !== "postgres") return undefined;
  if (node.is === "cast") return nameOf(node.value, context);
  return node.is === "call" && !node.operator && node.name !== "trim"
    ? node.name
    : undefined;
}

function withAliases(context: Context, items: readonly SelectItem[]): Context {
  const { scope, pass } = context;
  if (!scope || pass.dialect === "postgres") return context;
  // The first of two with one name wins.
  const aliases = new Map(
    items
      .toReversed()
      .flatMap(({ alias, value }) =>
        alias === undefined
          ? []
          : [[foldName(alias, pass.dialect), value] as const],
      ),
  );
  return { ...context, scope: { ...scope, aliases } };
}

/** The context in which any column but `kept` may be NULL, whatever held for the rows. */
function withNullColumns(
  rows: Context,
  outer: Context,
  kept: readonly Field[],
): Context {
  const { scope, pass } = rows;
  if (!scope) return rows;
  const copies = new Map<Field, Field>();
  const copy = (field: Field): Field => {
    const traits = kept.includes(field)
      ? readField(field, rows)
      : { ...field.traits, nullable: true };
    const copied = copies.get(field) ?? newField(pass, field.name, traits);
    copies.set(field, copied);
    return copied;
  };
  const relation = {
    ...scope.relation,
    fields: scope.relation.fields.map(copy),
    tables: scope.relation.tables.map((table) => ({
      ...table,
      fields: table.fields.map(copy),
      row: table.row && copy(table.row),
    })),
  };
  return { ...rows, scope: { ...scope, relation }, facts: outer.facts };
}

function keysOf(grouping: Grouping): Expression[] {
  return grouping.is === "grouping"
    ? grouping.parts.flatMap(keysOf)
    : [grouping];
}

/** The keys that every grouping set has, as far as its form tells. */
function constantKeys(grouping: Grouping): Expression[] {
  if (grouping.is !== "grouping") return [grouping];
  return grouping.form === "all" ? grouping.parts.flatMap(constantKeys) : [];
}

/** Whether one of the sets has no keys, and so has a row even when there is no input. */
function hasTotal(grouping: Grouping): boolean {
  if (grouping.is !== "grouping") return false;
  if (grouping.form === "rollup") return true;
  return grouping.form === "all"
    ? grouping.parts.every(hasTotal)
    : grouping.parts.some(hasTotal);
}

function grouped(
  groupBy: Grouping,
  items: readonly SelectItem[],
  rows: Context,
  outer: Context,
): Context {
  const keys = keysOf(groupBy);
  for (const key of keys) evaluate(key, rows);
  const group = { rows, mayBeEmpty: hasTotal(groupBy) };
  const constant = constantKeys(groupBy);
  const varying = keys.filter((key) => !constant.includes(key));
  if (varying.length === 0 && !group.mayBeEmpty) return { ...rows, group };

  const fieldOf = (key: Expression): Field | undefined =>
    key.is === "column" ? resolve(key.path, rows)?.field : undefined;
  // A key can be the position or the alias of an item.
  const meaning = (key: Expression): Expression => {
    if (key.is === "literal" && key.of === "number") {
      if (items.some(({ value }) => value.is === "star")) throw NOT_UNDERSTOOD;
      return items[Number(key.text) - 1]?.value ?? key;
    }
    if (key.is !== "column" || key.path.length > 1) return key;
    const { dialect } = rows.pass;
    const name = foldName(key.path[0] ?? "", dialect);
    const item = items.find(
      ({ alias }) => foldName(alias ?? "", dialect) === name,
    );
    return fieldOf(key) ? key : (item?.value ?? key);
  };
  const kept = constant.flatMap((key) => fieldOf(meaning(key)) ?? []);
  const context = { ...withNullColumns(rows, outer, kept), group };
  const computed = varying.map(meaning).filter((key) => !fieldOf(key));
  if (computed.length === 0) return context;
  // A key that is nullable already needs no care wherever it is repeated. Which expressions repeat another is the engine's to say.
  const opaque = computed.some(
    (key) =>
      contains(key, ({ is }) => is === "unknown") ||
      (key.is === "column" && !fieldOf(key)) ||
      !evaluate(key, context).nullable,
  );
  return { ...context, rolledUp: opaque ? "opaque" : "expressions" };
}
