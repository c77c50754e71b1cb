import {
  allOf,
  ALWAYS,
  anyOf,
  NEVER,
  type Condition,
} from "../statements/bindings.js";
import { among, compare, matches } from "../statements/conditions.js";
import { Operator, type Operation } from "../statements/operators.js";
import { Sql } from "../statements/sql.js";
import type { Table } from "../table/table.js";
import type { Column } from "../values/column.js";
import { kindOfValue } from "../values/invalid-value.js";
import { isPlainObject } from "../values/objects.js";
import type { Context } from "./context.js";

export const MAX_FILTER_DEPTH = 32;

/** Undefined when `optional` has dropped all of it. */
export function compileFilter(
  context: Context,
  filter: unknown,
  depth = 0,
): Condition | undefined {
  const { table } = context;
  checkDepth(table, depth);
  if (filter instanceof Sql)
    return (out) => filter.renderEnclosed(out.dialect, out.bind);
  if (filter instanceof Operator) {
    const { operation } = filter;
    if (operation.op === "skip") return undefined;
    if ("parts" in operation)
      return combine(
        operation.op,
        operation.parts.map((part) => compileFilter(context, part, depth + 1)),
      );
    throw table.fail(
      "this operator needs a column or a relation, as in { name: gt(1) }",
    );
  }
  if (!isPlainObject(filter)) {
    throw table.fail(
      `a filter is a plain object, and(), or(), not() or an sql fragment, not ${kindOfValue(filter)}`,
    );
  }
  return combine(
    "and",
    Object.entries(filter).map(([name, value]) =>
      compileProperty(context, name, value, depth),
    ),
  );
}

/** For reads, which may go without a filter. */
export function optionalFilter(
  context: Context,
  filter: unknown,
): Condition | undefined {
  return filter === undefined ? undefined : compileFilter(context, filter);
}

/** For writes, where a filter that came out empty would change every row. */
export function requiredFilter(
  context: Context,
  filter: unknown,
  remedy: string,
): Condition {
  const condition = compileFilter(context, filter);
  if (condition === undefined || condition === ALWAYS)
    throw context.table.fail(
      `the filter is empty, so it would match every row; ${remedy}`,
    );
  return condition;
}

export function checkDepth(owner: Table | Column, depth: number): void {
  if (depth > MAX_FILTER_DEPTH) {
    throw owner.fail(
      `a filter may be nested ${MAX_FILTER_DEPTH} deep at most; pass a list of parts to one and() or or()`,
    );
  }
}

export function combine(
  op: "and" | "or" | "not",
  parts: readonly (Condition | undefined)[],
): Condition | undefined {
  const kept = parts.filter((part) => part !== undefined);
  if (kept.length === 0 && parts.length > 0) return undefined;
  if (op !== "not") return op === "and" ? allOf(kept) : anyOf(kept);
  const inner = allOf(kept);
  return inner === ALWAYS
    ? NEVER
    : inner === NEVER
      ? ALWAYS
      : (out) => `NOT (${inner(out)})`;
}

function compileProperty(
  context: Context,
  name: string,
  value: unknown,
  depth: number,
): Condition | undefined {
  const { table, resolver } = context;
  if (table.find(name) ?? !resolver?.of(table).has(name))
    return compileValue(context, table.column(name), value, depth);
  const operation: Operation | undefined =
    value instanceof Operator ? value.operation : undefined;
  if (operation?.op === "skip") return undefined;
  if (operation && ("filter" in operation || "required" in operation))
    return resolver?.condition(context, name, operation, depth + 1);
  throw table.fail(
    `${name} is a relation, so its condition is some(filter), none(filter) or every(filter)`,
  );
}

function compileValue(
  context: Context,
  column: Column,
  value: unknown,
  depth: number,
): Condition | undefined {
  if (!(value instanceof Operator)) return compare(column, "=", value);
  checkDepth(context.table, depth);
  const { operation } = value;
  switch (operation.op) {
    case "skip":
      return undefined;
    case "compare":
      return compare(column, operation.comparison, operation.value);
    case "oneOf":
      return among(column, operation.values);
    case "like":
      return matches(column, operation.pattern, operation.ignoreCase);
    case "inside":
      return operation.compile(column, depth);
    case "some":
    case "none":
    case "every":
      throw column.fail(
        `${operation.op}() is for relations, and this is a column`,
      );
    default:
      return combine(
        operation.op,
        operation.parts.map((part) =>
          compileValue(context, column, part, depth + 1),
        ),
      );
  }
}
