/** Operators are class instances, so parsed JSON cannot forge one. */

import { types } from "node:util";
import type { Uninferred } from "../../types/uninferred.js";
import type { Comparison, Pattern } from "../dialect.js";
import { ValidationError } from "../errors.js";
import { checkOptions } from "../options.js";
import type { Column } from "../values/column.js";
import { kindOfValue } from "../values/invalid-value.js";
import type { Condition } from "./bindings.js";
import type { Sql } from "./sql.js";

export type Operation =
  | {
      readonly op: "compare";
      readonly comparison: Comparison;
      readonly value: unknown;
    }
  | { readonly op: "oneOf"; readonly values: readonly unknown[] }
  | {
      readonly op: "like";
      readonly pattern: Pattern;
      readonly ignoreCase: boolean;
    }
  | { readonly op: "and" | "or" | "not"; readonly parts: readonly unknown[] }
  | { readonly op: "some" | "none"; readonly filter: unknown }
  // Not named `filter`, which an older copy would read as `none`.
  | { readonly op: "every"; readonly required: unknown }
  | {
      /** It brings its own code, so that an app which does not use it does not bundle that. */
      readonly op: "inside";
      readonly compile: (
        column: Column,
        depth: number,
      ) => Condition | undefined;
    }
  | { readonly op: "skip" };

export declare const TYPES: unique symbol;

/** How another copy of this package knows an operator. The number rises if an older copy would misread one. */
const OPERATOR = Symbol.for("storedhash-gen/Operator/1");

/** A condition made by a function such as `gt` or `or`. Its type says where it may stand, and on what. */
export class Operator<
  Family extends string = string,
  Operand = unknown,
  Names = never,
> {
  declare readonly [TYPES]: { family: Family; operand: Operand; names: Names };
  /** @internal */
  readonly operation: Operation;

  /** @internal */
  constructor(operation: Operation) {
    this.operation = operation;
  }

  /** @internal */
  get [OPERATOR](): true {
    return true;
  }

  /** @internal */
  static [Symbol.hasInstance](value: unknown): boolean {
    return typeof value === "object" && value !== null && OPERATOR in value;
  }
}

/** A condition that `optional` has dropped. */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type -- an interface, or the compiler compares every wrong operator with this one
export interface Skip extends Operator<"skip", never> {}

/** What `ne` and `oneOf` return. */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type -- an interface, so that the compiler compares a wrong one with its like
export interface Equality<Value> extends Operator<"equality", Value> {}

/** The columns that a filter names. Excess properties go unchecked inside a call, so they are carried out of it. */
type NamesIn<Part> =
  Part extends Operator<string, unknown, infer Names>
    ? Names
    : Part extends Sql
      ? never
      : keyof Part;

type Logic<Parts extends readonly unknown[]> = Operator<
  "logic",
  Parts[number],
  NamesIn<Parts[number]>
>;

const SKIP: Skip = /* @__PURE__ */ new Operator({ op: "skip" });

const MAX_LIST = 1_000_000;
const MAX_PATTERN = 5000;

/** @internal */
export function make<Made>(operand: unknown, operation: () => Operation): Made {
  const skipped =
    operand instanceof Operator && operand.operation.op === "skip";
  return (skipped ? SKIP : new Operator(operation())) as Made;
}

/**
 * For search forms: drops the condition, or an operator made from it, when the value is undefined or "". A `some` around
 * it stays, and keeps only the rows that have any related row.
 *
 * @example
 * const search = (name?: string) => db.pet.loadset({ name: contains(optional(name)) });
 */
export function optional<const Value>(
  value: Value,
): Exclude<Value, undefined | ""> | Skip {
  return value === undefined || value === ""
    ? SKIP
    : (value as Exclude<Value, undefined | "">);
}

type Comparer<Family extends string> = <const Value>(
  value: Value,
) => Operator<Family, Exclude<Value, Skip | Sql>>;

function comparer<Family extends string>(
  comparison: Comparison,
): Comparer<Family> {
  return (value) => make(value, () => ({ op: "compare", comparison, value }));
}

/**
 * Not equal. As in SQL it matches no NULL, and `ne(null)` is IS NOT NULL.
 *
 * @example
 * await db.pet.loadset({ size: ne("small"), owner_id: ne(null) });
 */
export const ne: <const Value>(
  value: Value,
) => Equality<Exclude<Value, Skip | Sql>> =
  /* @__PURE__ */ comparer<"equality">("<>");
/**
 * Greater than.
 *
 * @example
 * await db.animals.loadset({ limbcnt: gt(2) });
 */
export const gt = /* @__PURE__ */ comparer<"order">(">");
/**
 * Greater than or equal.
 *
 * @example
 * await db.pet.loadset({ born_on: gte("2020-01-01") });
 */
export const gte = /* @__PURE__ */ comparer<"order">(">=");
/**
 * Less than.
 *
 * @example
 * await db.animals.loadset({ limbcnt: lt(4) });
 */
export const lt = /* @__PURE__ */ comparer<"order">("<");
/**
 * Less than or equal.
 *
 * @example
 * await db.pet.loadset({ weight_kg: lte("2.50") });
 */
export const lte = /* @__PURE__ */ comparer<"order">("<=");

/**
 * In a range. Both ends are included.
 *
 * @example
 * await db.animals.loadset({ limbcnt: between(2, 4) });
 */
export function between<const Low, const High>(
  low: Low,
  high: High,
): Operator<"order", Exclude<Low | High, Skip | Sql>> {
  return new Operator({ op: "and", parts: [gte(low), lte(high)] });
}

/**
 * SQL's IN. An empty list matches nothing, and a null in it matches NULL.
 *
 * @example
 * await db.pet.loadset({ size: oneOf(["small", "medium"]) });
 */
export function oneOf<const Value>(
  values: readonly Value[] | ReadonlySet<Value> | Skip,
): Equality<Value> {
  return make(values, () => ({ op: "oneOf", values: listOf("oneOf", values) }));
}

/** @internal A copy of the list that the operator `name` was given. */
export function listOf(name: string, values: unknown): unknown[] {
  const size = Array.isArray(values)
    ? values.length
    : types.isSet(values)
      ? values.size
      : undefined;
  if (size === undefined)
    throw new ValidationError(
      `${name} takes an array or a Set, not ${kindOfValue(values)}`,
    );
  if (size > MAX_LIST)
    throw new ValidationError(
      `${name} takes ${MAX_LIST} values at most; split the list`,
    );
  return [...(values as Iterable<unknown>)];
}

export interface MatchOptions {
  readonly ignoreCase?: boolean | undefined;
}

function matcher(
  name: string,
  parse: (text: string) => Pattern,
): (text: string | Skip, options?: MatchOptions) => Operator<"text", never> {
  return (text, options) =>
    make(text, () => {
      if (typeof text !== "string")
        throw new ValidationError(
          `${name} takes a string, not ${kindOfValue(text)}`,
        );
      if (
        text.length > MAX_PATTERN ||
        text.includes("\0") ||
        !text.isWellFormed()
      ) {
        throw new ValidationError(
          `${name} takes up to ${MAX_PATTERN} characters, with no NUL and no half of a surrogate pair`,
        );
      }
      return {
        op: "like",
        pattern: parse(text),
        ignoreCase: checkOptions(options, ["ignoreCase"]).ignoreCase === true,
      };
    });
}

function parseLike(text: string): Pattern {
  return (text.match(/[%_]|(?:\\.?|[^%_\\])+/gs) ?? []).map((part) =>
    part === "%" || part === "_"
      ? part
      : { text: part.replace(/\\(.)/gs, "$1") },
  );
}

/**
 * `%` is any text and `_` one character; a backslash makes the next character literal.
 *
 * @example
 * await db.pet.loadset({ name: like("R_x%") });
 */
export const like = /* @__PURE__ */ matcher("like", parseLike);
/**
 * The column holds this text, taken literally.
 *
 * @example
 * await db.pet.loadset({ name: contains("rex", { ignoreCase: true }) });
 */
export const contains = /* @__PURE__ */ matcher("contains", (text) => [
  "%",
  { text },
  "%",
]);
/**
 * The column begins with this text, taken literally.
 *
 * @example
 * await db.animals.loadset({ name: startsWith("Corn") });
 */
export const startsWith = /* @__PURE__ */ matcher("startsWith", (text) => [
  { text },
  "%",
]);

/**
 * All of these filters match, or all of these conditions on one column.
 *
 * @example
 * await db.animals.loadset({ limbcnt: and(gt(0), ne(4)) });
 */
export function and<const Parts extends readonly unknown[]>(
  ...parts: Parts
): Logic<Parts> {
  return new Operator({ op: "and", parts });
}

/**
 * One of these filters matches, or one of these conditions on one column. With no parts it matches nothing.
 *
 * @example
 * await db.pet.loadset(or({ size: "large" }, { vaccinated: false }));
 */
export function or<const Parts extends readonly unknown[]>(
  ...parts: Parts
): Logic<Parts> {
  return new Operator({ op: "or", parts });
}

/**
 * Negates a filter or a condition. As in SQL, a comparison with NULL matches neither way.
 *
 * @example
 * await db.pet.loadset({ size: not(oneOf(["small", "medium"])) });
 */
export function not<const Part>(part: Part): Logic<[Part]> {
  return new Operator({ op: "not", parts: [part] });
}

/** `Expected` is inferred from where the operator stands, so that a mistake is reported inside its filter. */
type Fitting<Expected> = [Expected] extends [never] ? unknown : Expected;

type Strays<Filter, Expected> =
  unknown extends Fitting<Expected>
    ? never
    : Exclude<NamesIn<Filter>, NamesIn<Expected>> & string;

type NoStrays<Filter, Expected> = Uninferred<
  unknown extends Fitting<Expected>
    ? unknown
    : { [Name in Strays<Filter, Expected>]: { "is not a column": Name } }
>;

/** A stray name has been reported at the argument. */
type NamesLeft<Filter, Expected> = Exclude<
  NamesIn<Filter>,
  Uninferred<Strays<Filter, Expected>>
>;

/**
 * On a relation: at least one related row matches.
 *
 * @example
 * await db.person.loadset({ pets: some({ size: "large" }) });
 */
export function some<
  const Filter extends Fitting<Expected> = never,
  Expected = never,
>(
  ...filter: [(Filter & NoStrays<Filter, Expected>)?]
): Operator<"relation", Filter | Expected, NamesLeft<Filter, Expected>> {
  return new Operator({
    op: "some",
    filter: filter.length === 0 ? {} : filter[0],
  });
}

/**
 * On a relation: no related row matches.
 *
 * @example
 * await db.person.loadset({ pets: none() }); // people with no pets
 */
export function none<
  const Filter extends Fitting<Expected> = never,
  Expected = never,
>(
  ...filter: [(Filter & NoStrays<Filter, Expected>)?]
): Operator<"relation", Filter | Expected, NamesLeft<Filter, Expected>> {
  return new Operator({
    op: "none",
    filter: filter.length === 0 ? {} : filter[0],
  });
}

/**
 * On a relation: all related rows match, also when there are none. A row for which the filter is NULL does not match.
 *
 * @example
 * await db.person.loadset({ pets: every({ vaccinated: true }) });
 */
export function every<const Filter extends Fitting<Expected>, Expected = never>(
  filter: Filter & NoStrays<Filter, Expected>,
): Operator<"relation", Filter | Expected, NamesLeft<Filter, Expected>> {
  return new Operator({ op: "every", required: filter });
}
