/** Conditions on what an array, a set or a JSON document holds. They mean the same on every engine. */

import {
  checkDepth,
  combine,
  MAX_FILTER_DEPTH,
} from "../../core/persister/filter.js";
import {
  allOf,
  NEVER,
  type Condition,
} from "../../core/statements/bindings.js";
import { isNull } from "../../core/statements/conditions.js";
import { Operator, type Operation } from "../../core/statements/operators.js";
import { Sql } from "../../core/statements/sql.js";
import type { Column } from "../../core/values/column.js";
import { InvalidValue } from "../../core/values/invalid-value.js";
import { acceptJson, type JsonInput } from "../../core/values/json.js";
import type { ContainmentSql, JsonPlace, Path } from "./engines/contract.js";

export type Search =
  | { readonly values: readonly unknown[]; readonly all: boolean }
  | { readonly path: Path; readonly condition: unknown };

export type SearchOperation = Extract<Operation, { op: "inside" }> & Search;

/** SQLite and MySQL compare an object or an array part by part, and `hasAll` makes a test for each value. */
const MAX_PARTS = 1000;

export function searchColumn(
  engine: ContainmentSql,
  column: Column,
  search: Search,
  depth: number,
): Condition | undefined {
  const condition = searchValue(engine, column, search, depth);
  // Under `not`, a NULL must stay unmatched, as it does for any other operator.
  return condition && column.spec.nullable
    ? (out) => `(${condition(out)} OR ${column.sql} IS NULL AND NULL)`
    : condition;
}

function searchValue(
  engine: ContainmentSql,
  column: Column,
  search: Search,
  depth: number,
): Condition | undefined {
  const { kind, spec } = column;
  if ("values" in search && engine.has && (kind === "set" || spec.dimensions)) {
    const { values, all } = search;
    for (const value of values) checkPlain(column, value);
    if (values.length > 0) return engine.has(column, values, all);
    return all ? isNull(column, true) : NEVER;
  }
  if (kind === "json")
    return searchJson(column, engine.json(column), search, depth);
  throw column.fail(
    "path" in search
      ? 'at() needs a JSON column; for text that holds JSON, set `as: "json"`'
      : "has, hasAll and hasAny need an array, a set or a JSON column; for text use contains",
  );
}

function searchJson(
  column: Column,
  place: JsonPlace,
  search: Search,
  depth: number,
): Condition | undefined {
  if ("values" in search) {
    const values = jsonValues(column, search.values, search.all);
    if (values.length === 0) return search.all ? place.is("array") : NEVER;
    return search.all
      ? allOf(values.map((value) => place.hasAny([value])))
      : place.hasAny(values);
  }
  const arrays: Condition[] = [];
  let member = place;
  for (const part of search.path) {
    if (typeof part === "number") arrays.push(member.is("array"));
    member = member.at(part);
  }
  const inner = depth + Math.max(search.path.length, 1);
  const test = jsonCondition(column, member, search.condition, inner);
  return test && allOf([...arrays, test]);
}

/** False where the member is missing. */
function jsonCondition(
  column: Column,
  place: JsonPlace,
  condition: unknown,
  depth: number,
): Condition | undefined {
  checkDepth(column, depth);
  const oneOf = (values: readonly unknown[]): Condition =>
    values.length > 0 ? place.oneOf(jsonValues(column, values)) : NEVER;
  if (!(condition instanceof Operator)) return oneOf([condition]);
  const { operation } = condition;
  switch (operation.op) {
    case "skip":
      return undefined;
    case "oneOf":
      return oneOf(operation.values);
    case "like":
      return place.like(operation.pattern, operation.ignoreCase);
    case "inside":
      return searchJson(column, place, operation as SearchOperation, depth);
    case "compare": {
      const { comparison, value } = operation;
      if (comparison === "<>")
        return allOf([place.exists, combine("not", [oneOf([value])])]);
      const [operand] = jsonValues(column, [value]);
      if (typeof operand === "string" || typeof operand === "number")
        return place.compare(comparison, operand);
      throw column.fail("inside JSON, only numbers and strings have an order");
    }
    case "and":
    case "or":
    case "not": {
      const parts = operation.parts.map((part) =>
        jsonCondition(column, place, part, depth + 1),
      );
      const test = combine(operation.op, parts);
      return test && allOf([place.exists, test]);
    }
    default:
      // The compiler stops here until a new operator has a case above.
      throw column.fail(
        `${operation.op satisfies "some" | "none" | "every"}() is for relations; for a JSON array use has, hasAll or hasAny`,
      );
  }
}

function checkPlain(column: Column, value: unknown): void {
  if (value === undefined)
    throw column.fail(
      "the value is undefined; use null, or optional(value) to drop the condition",
    );
  if (value instanceof Operator || value instanceof Sql)
    throw column.fail(
      "expected a plain value to look for, got an operator or an sql fragment",
    );
}

/** Checked copies. With `eachAlone`, every value takes a test of its own. */
function jsonValues(
  column: Column,
  values: readonly unknown[],
  eachAlone = false,
): JsonInput[] {
  let parts = 0;
  const check = (value: unknown, depth: number): void => {
    const isCompound = typeof value === "object" && value !== null;
    if (eachAlone || isCompound || depth > 0) parts++;
    if (parts > MAX_PARTS || depth >= MAX_FILTER_DEPTH)
      throw column.fail(
        `the JSON to look for can have ${MAX_PARTS} parts at most, nested ${MAX_FILTER_DEPTH} deep; compare fewer members, with at()`,
      );
    for (const text of isCompound ? Object.keys(value) : [value])
      if (typeof text === "string" && !isPlainText(text))
        throw column.fail(
          "the JSON to look for can hold no NUL and no half of a surrogate pair",
        );
    if (isCompound)
      for (const item of Object.values(value)) check(item, depth + 1);
  };
  return values.map((value) => {
    checkPlain(column, value);
    try {
      const copy = JSON.parse(acceptJson(value)) as JsonInput;
      check(copy, 0);
      return copy;
    } catch (error) {
      throw error instanceof InvalidValue ? column.fail(error.message) : error;
    }
  });
}

/** PostgreSQL's JSON can hold no other. */
export function isPlainText(text: string): boolean {
  return text.isWellFormed() && !text.includes("\0");
}
