import { ValidationError } from "../../core/errors.js";
import {
  listOf,
  make,
  type Operator,
  type Skip,
} from "../../core/statements/operators.js";
import type { JsonCondition } from "../../types/containment.js";
import {
  isPlainText,
  searchColumn,
  type Search,
  type SearchOperation,
} from "./conditions.js";
import { mysql } from "./engines/mysql.js";
import { postgres } from "./engines/postgres.js";
import { sqlite } from "./engines/sqlite.js";

const ENGINES = { mysql, postgres, sqlite };
const MAX_POSITION = 2 ** 31 - 1;

function searching(search: Search): SearchOperation {
  return {
    ...search,
    op: "inside",
    compile: (column, depth) =>
      searchColumn(ENGINES[column.dialect.name], column, search, depth),
  };
}

/**
 * An array, a set or a JSON array holds this value.
 *
 * @example
 * declare const posts: Persister<{ row: { tags: string[] } }>;
 * await posts.loadset({ tags: has("ts") });
 */
export function has<const Value>(
  value: Value,
): Operator<"item", Exclude<Value, Skip>> {
  return make(value, () => searching({ values: [value], all: false }));
}

/**
 * An array, a set or a JSON array holds each of these values. With none, any array matches.
 *
 * @example
 * declare const posts: Persister<{ row: { tags: string[] } }>;
 * await posts.loadset({ tags: hasAll(["ts", "sql"]) });
 */
export function hasAll<const Value>(
  values: readonly Value[] | ReadonlySet<Value> | Skip,
): Operator<"item", Value> {
  return make(values, () =>
    searching({ values: listOf("hasAll", values), all: true }),
  );
}

/**
 * An array, a set or a JSON array holds one of these values. With none, nothing matches.
 *
 * @example
 * declare const posts: Persister<{ row: { tags: string[] } }>;
 * await posts.loadset({ tags: hasAny(["ts", "sql"]) });
 */
export function hasAny<const Value>(
  values: readonly Value[] | ReadonlySet<Value> | Skip,
): Operator<"item", Value> {
  return make(values, () =>
    searching({ values: listOf("hasAny", values), all: false }),
  );
}

/**
 * A JSON document has a member at this path that meets the condition. A string in the path is a name, whatever it
 * holds, and a number is a position in an array. Values compare by JSON type, so "12" is not 12.
 *
 * @example
 * declare const authors: Persister<{ row: { prefs: Json } }>;
 * await authors.loadset({ prefs: at(["editor", "size"], gt(10)) });
 */
export function at(
  path: readonly (string | number)[],
  condition: JsonCondition,
): Operator<"path", never> {
  const parts = Array.isArray(path) ? Array.from<unknown>(path) : [undefined];
  if (!parts.every(isPathPart))
    throw new ValidationError(
      'at takes a path such as ["sizes", 0]: an array of names, with no NUL, and of positions from 0',
    );
  return make(condition, () => searching({ path: parts, condition }));
}

function isPathPart(part: unknown): part is string | number {
  return typeof part === "number"
    ? Number.isInteger(part) && part >= 0 && part <= MAX_POSITION
    : typeof part === "string" && isPlainText(part);
}
