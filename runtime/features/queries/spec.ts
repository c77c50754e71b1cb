/** The descriptor of a typed query, in a generated module. */

import type { ColumnSpec } from "../../core/spec.js";

/** The newest format that this runtime reads. */
export const QUERY_FORMAT = 1;

export interface QueryParameterSpec extends ColumnSpec {
  /** It takes an array of such values. */
  readonly list?: boolean;
  /** It is stored in a column, and so must fit the column's size. */
  readonly assigned?: boolean;
}

export interface QueryColumnSpec extends ColumnSpec {
  /** Its key in a row, where that differs from `name`. */
  readonly property?: string;
  readonly name: string;
  /** An expression on SQLite, whose values no declared type has converted. */
  readonly computed?: boolean;
}

export interface QuerySpec {
  readonly format: number;
  /**
   * The lines of the statement. `:name` stands for a parameter's value, and `:name?` for whether it is null. A NUL
   * character, which is dropped, keeps other text from being read so.
   */
  readonly sql: readonly string[];
  readonly params?: Readonly<Record<string, QueryParameterSpec>>;
  readonly columns?: readonly QueryColumnSpec[];
}

/** By the name of the query. */
export type QuerySpecs = Readonly<Record<string, QuerySpec>>;
