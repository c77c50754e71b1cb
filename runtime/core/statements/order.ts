import type { TYPES } from "./operators.js";
import type { Sql } from "./sql.js";

/** How another copy of this package knows a sort term. The number rises if an older copy would misread one. */
const ORDER = Symbol.for("storedhash-gen/Order/1");

export interface SortOptions {
  /** Default: the engine's own order, which its indexes follow. */
  readonly nulls?: "first" | "last" | undefined;
}

/** A sort term made by `asc` or `desc`. */
export class Order<Term = unknown> {
  declare readonly [TYPES]: { term: Term };
  /** @internal */
  readonly order: {
    readonly term: unknown;
    readonly descending: boolean;
    readonly options: SortOptions | undefined;
  };

  /** @internal */
  constructor(
    term: unknown,
    descending: boolean,
    options: SortOptions | undefined,
  ) {
    this.order = { term, descending, options };
  }

  /** @internal */
  get [ORDER](): true {
    return true;
  }

  /** @internal */
  static [Symbol.hasInstance](value: unknown): boolean {
    return typeof value === "object" && value !== null && ORDER in value;
  }
}

/** What `related` and `countOf` return. `Path` is `"author.name"` or `"count(remarks)"`. */
export interface RelationTerm<Path = string> {
  readonly [TYPES]: { path: Path };
}

/**
 * Sorts in ascending order, as a bare column does.
 *
 * @example
 * await db.pet.loadset({}, [asc("born_on", { nulls: "last" })]);
 */
export function asc<const Term extends string | Sql | RelationTerm>(
  term: Term,
  options?: SortOptions,
): Order<Term> {
  return new Order(term, false, options);
}

/**
 * Sorts in descending order.
 *
 * @example
 * await db.pet.loadset({}, [desc("weight_kg"), "name"]);
 */
export function desc<const Term extends string | Sql | RelationTerm>(
  term: Term,
  options?: SortOptions,
): Order<Term> {
  return new Order(term, true, options);
}
