/** The SQL that looks inside a column, which differs between engines. */

import type { Comparison, Pattern } from "../../../core/dialect.js";
import type { Condition } from "../../../core/statements/bindings.js";
import type { Column } from "../../../core/values/column.js";
import type { JsonInput } from "../../../core/values/json.js";

/** A string is the name of an object's member, and a number a position in an array. */
export type Path = readonly (string | number)[];

export type JsonType =
  "string" | "number" | "true" | "false" | "null" | "array" | "object";

export type Scalar = string | number;

/** A place in a JSON document. Its conditions are true or false, unless the column is NULL, when they are never true. */
export interface JsonPlace {
  /** PostgreSQL and MySQL take a scalar for an array of one, so the caller checks for an array before a position. */
  at(part: Path[number]): JsonPlace;
  readonly exists: Condition;
  is(type: JsonType): Condition;
  compare(comparison: Comparison, value: Scalar): Condition;
  like(pattern: Pattern, ignoreCase: boolean): Condition;
  /** There is at least one value. */
  oneOf(values: readonly JsonInput[]): Condition;
  /** It is an array with one of these values, of which there is at least one. */
  hasAny(values: readonly JsonInput[]): Condition;
}

export interface ContainmentSql {
  json(column: Column): JsonPlace;
  /** For the engine's own array or set type. There is at least one value. */
  has?(column: Column, values: readonly unknown[], all: boolean): Condition;
}

export function typeOf(value: Scalar): "string" | "number" {
  return typeof value === "string" ? "string" : "number";
}
