/** Conditions on columns. Values are checked and encoded at once, so later changes to the caller's objects do nothing. */

import type { Comparison, Pattern } from "../dialect.js";
import type { Column } from "../values/column.js";
import { isPlainObject } from "../values/objects.js";
import { allOf, anyOf, NEVER, type Condition } from "./bindings.js";
import { oneRow } from "./sort-keys.js";
import { Sql } from "./sql.js";

const FEW_TUPLES = 8;

export function isNull(column: Column, negated = false): Condition {
  return () =>
    column.codec.isNull?.(column.sql, negated) ??
    `${column.sql} IS ${negated ? "NOT " : ""}NULL`;
}

/** `operands` are encoded. A null one, which only a key with NULLS NOT DISTINCT or a version has, matches NULL. */
export function equalAll(
  columns: readonly Column[],
  operands: readonly unknown[],
): Condition {
  const terms = columns.map((column, at): Condition =>
    operands[at] === null
      ? isNull(column)
      : (out) => column.compare("=", operands[at], out.bind),
  );
  return (
    (!operands.includes(null) && oneRow(columns, operands)) || allOf(terms)
  );
}

export function compare(
  column: Column,
  comparison: Comparison,
  value: unknown,
): Condition {
  if (value instanceof Sql)
    return (out) => {
      const render = (): string => value.renderEnclosed(out.dialect, out.bind);
      return (
        (column.codec.sorting &&
          column.codec.compare?.(column.sql, comparison, render)) ??
        `${column.sql} ${comparison} ${render()}`
      );
    };
  const ordering = comparison !== "=" && comparison !== "<>";
  if (value === undefined)
    throw column.fail(
      "the value is undefined; use null for NULL, or optional(value) to drop the condition",
    );
  if (value === null && !ordering) return isNull(column, comparison === "<>");
  if (ordering && !column.sortable)
    throw column.fail("has no order to compare by");
  const operand =
    ordering || comparison === "<>"
      ? column.operand(value)
      : plainOperand(column, value);
  const byLabel = ordering && column.kind === "enum" && column.spec.labels;
  return (out) =>
    (byLabel &&
      out.dialect.syntax.compareLabels?.(
        column,
        comparison,
        value as string,
        out.bind,
      )) ||
    column.compare(comparison, operand, out.bind);
}

/** An object or a list in place of a value is most often another library's way to write an operator. */
function plainOperand(column: Column, value: unknown): unknown {
  try {
    return column.operand(value);
  } catch (error) {
    if (
      column.spec.dimensions ||
      column.kind === "json" ||
      column.kind === "set"
    )
      throw error;
    if (Array.isArray(value))
      throw column.fail(
        "is compared with an array; write oneOf([…]) to match any of its values",
      );
    throw isPlainObject(value)
      ? column.fail(
          "is compared with an object; operators are functions, such as gt(1) or ne(null)",
        )
      : error;
  }
}

export function among(column: Column, values: readonly unknown[]): Condition {
  const operands = values
    .filter((value) => value !== null)
    .map((value) => column.operand(value));
  return anyOf([
    amongOperands(column, operands),
    values.includes(null) ? isNull(column) : NEVER,
  ]);
}

function amongOperands(
  column: Column,
  operands: readonly unknown[],
): Condition {
  if (operands.length === 0) return NEVER;
  return (out) =>
    out.dialect.syntax.oneOf(column, operands, out.bind) ??
    anyOf(operands.map((operand) => equalAll([column], [operand])))(out);
}

/** Matches any of these tuples of encoded operands. Those of several columns must be few enough to bind one by one. */
export function amongTuples(
  columns: readonly Column[],
  tuples: readonly (readonly unknown[])[],
): Condition {
  const [only] = columns;
  if (only && columns.length === 1)
    return amongOperands(
      only,
      tuples.map((tuple) => tuple[0]),
    );
  return anyOf(tuples.map((tuple) => equalAll(columns, tuple)));
}

/** How many tuples `amongTuples` should be given at once. */
export function tuplesAtOnce(columns: readonly Column[]): number {
  return columns.length === 1 ? 1024 : 128;
}

/** Matches these tuples, however many they are. For types with no list form it also matches every mix of their values. */
export function aroundTuples(
  columns: readonly Column[],
  tuples: readonly (readonly unknown[])[],
): Condition {
  if (columns.length === 1 || tuples.length <= FEW_TUPLES)
    return amongTuples(columns, tuples);
  const mixes = allOf(
    columns.map((column, at) =>
      amongOperands(column, [...new Set(tuples.map((tuple) => tuple[at]))]),
    ),
  );
  return (out) =>
    out.dialect.syntax.tuplesIn(columns, tuples, out.bind) ?? mixes(out);
}

export function matches(
  column: Column,
  pattern: Pattern,
  ignoreCase: boolean,
): Condition {
  if (!column.textual)
    throw column.fail(
      "like, contains and startsWith need a column that holds text",
    );
  return (out) =>
    out.dialect.syntax.like(column, pattern, ignoreCase, out.bind);
}
