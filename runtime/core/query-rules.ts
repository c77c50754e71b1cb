import type { Bind } from "./dialect.js";
import type { Column } from "./values/column.js";

/** How an engine takes the parameters of a typed query. Values are already encoded. */
export interface QueryRules {
  /** One placeholder can be used several times. */
  readonly numbered?: boolean;
  value(
    column: Column,
    value: unknown,
    bind: Bind,
    assigned: boolean | undefined,
  ): string;
  /** What goes between the parentheses of IN, or on PostgreSQL of ANY. The list may be empty. */
  list(column: Column, values: readonly unknown[], bind: Bind): string;
  /** Puts an expression's value in the form that a column of its type would hold. */
  convert?(column: Column, raw: unknown): unknown;
}
