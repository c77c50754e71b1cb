/** What a statement is to do, on a table that the builder is given beside it. */

import type { LockMode, Statement } from "../dialect.js";
import type { ColumnList } from "../table/column-list.js";
import type { Column } from "../values/column.js";
import type { Condition, Expression } from "./bindings.js";
import type { Sql } from "./sql.js";

export interface SortTerm {
  readonly by: Column | Sql | Expression;
  /** What a LEFT JOIN adds for a column of another table. It keeps the column's collation, as a subquery would not. */
  readonly join?: Expression | undefined;
  readonly descending: boolean;
  readonly nulls: "first" | "last" | undefined;
}

export interface Select {
  readonly select: ColumnList | Expression | string;
  readonly distinct?: boolean | undefined;
  /** The table's name inside this SELECT, from `newAlias`. */
  readonly alias?: string | undefined;
  /** Leaves out the rows of tables that inherit from this one, on PostgreSQL. */
  readonly only?: boolean | undefined;
  /** Rows to join the table to. Their columns must not be named like the table's. */
  readonly join?:
    { readonly rows: Expression; readonly on: Expression } | undefined;
  readonly where?: Condition | undefined;
  /** Selects the rows that the scope hides, in place of those that it admits. */
  readonly outsideScope?: boolean | undefined;
  readonly groupBy?: readonly Column[] | undefined;
  readonly sort?: readonly SortTerm[] | undefined;
  /** The select list has the ORDER BY, inside an aggregate. */
  readonly sortsInAggregate?: boolean | undefined;
  readonly limit?: number | undefined;
  /** With a bound limit, PostgreSQL plans the statement anew on every run. */
  readonly literalLimit?: boolean | undefined;
  /** Limits each group of rows that agree in these expressions. Adds a last column, and cannot lock. */
  readonly limitEach?:
    { readonly by: readonly string[]; readonly limit: number } | undefined;
  readonly offset?: number | undefined;
  /** LIMIT 1, with nothing to bind. */
  readonly first?: boolean | undefined;
  readonly lock?: LockMode | undefined;
  readonly lockWait?: " SKIP LOCKED" | " NOWAIT" | undefined;
  /** The driver may stop after one row. */
  readonly single?: boolean | undefined;
  /** A `ColumnList` knows this by itself. */
  readonly needsBigInt?: boolean | undefined;
}

export interface Insert {
  readonly insert: readonly Column[];
  /** VALUES, or a SELECT. */
  readonly rows: Expression;
  /** The engine's whole clause for a duplicate key. */
  readonly onConflict?: Expression | undefined;
  readonly returning?: ColumnList | undefined;
}

export interface Update {
  /** The assignments. */
  readonly update: readonly Expression[];
  readonly where: Condition;
  /** Keeps MySQL from scanning, and so locking, other rows. */
  readonly viaPrimaryKey?: boolean | undefined;
  readonly returning?: ColumnList | undefined;
}

export interface Delete {
  /** The rows to delete. */
  readonly delete: Condition;
  /** For `Syntax.deleteCycle`. */
  readonly inCycle?: boolean;
  readonly returning?: ColumnList | undefined;
}

/** SQL that names the table only through `nested` descriptions, if at all. */
interface Composite {
  readonly sql: Expression;
  readonly effect: Statement["effect"];
  readonly needsBigInt?: boolean;
}

export type Description = Select | Insert | Update | Delete | Composite;
