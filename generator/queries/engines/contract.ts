/** What an engine tells of a statement that it has prepared. None is ever run. */

import type { ColumnModel, TableName } from "../../../runtime/core/schema.js";

export type SqlType = Pick<
  ColumnModel,
  "kind" | "type" | "dimensions" | "labels"
>;

export interface PreparedColumn {
  readonly name: string;
  readonly type: SqlType | undefined;
  /** The table's column that it shows, where the engine tells. */
  readonly origin?: { table: TableName; column: string } | undefined;
}

export interface Prepared {
  readonly columns: readonly PreparedColumn[];
  /** By placeholder. */
  readonly parameters: readonly (SqlType | undefined)[];
}

export interface Refused {
  /** Which of the statements. */
  readonly index: number;
  readonly error: unknown;
  readonly message: string;
  /** Where the fault is, as far as the engine tells: the line of the statement, from 0, or a word in it. */
  readonly line?: number | undefined;
  readonly word?: string | undefined;
}

/** The server may have crashed on the statement, as Oracle MySQL 9.7 does on some valid ones. */
export class LostWhilePreparing extends Error {
  constructor(cause: unknown) {
    super("the connection was lost", { cause });
  }
}

/** `native` is the driver's own connection. It stops at the first statement that the engine refuses. */
export type Prepare = (
  native: unknown,
  statements: readonly string[],
) => Promise<Prepared[] | Refused>;
