/** What an engine must supply for tables to be copied into it or out of it. */

import type { ColumnModel, ForeignKeyModel, TableName } from "../schema.js";
import type { Query } from "./query.js";

/** Puts back what was changed for the length of a copy. */
export type Undo = () => Promise<void>;

/** A reason to fill one table before another, which the schema model does not show. */
export interface Dependency extends Pick<
  ForeignKeyModel,
  "columns" | "references" | "referencedColumns"
> {
  readonly table: TableName;
}

export interface Copying {
  /** Any column can hold any kind of value, so between like columns values cross as the driver gives them. */
  readonly storesAnything: boolean;
  /** Whether reading this type adds spaces that are no part of the value. */
  pads(type: string): boolean;
  /** Whether this type keeps a JSON value, but not its spacing or the order of its keys. */
  rewritesJson(type: string): boolean;
  /** Equal for two connections to one database. Undefined where no other connection can reach it. */
  identify(query: Query): Promise<string | undefined>;
  /** The tables on which a write runs code of the schema's. */
  triggered(query: Query): Promise<TableName[]>;
  dependencies?(query: Query): Promise<Dependency[]>;
  /** Makes a transaction that is ours alone print values in full, and as `twin` of the same engine prints them. */
  prepareSource?(query: Query, twin: Query | undefined): Promise<void>;
  /** What it changes may outlive a rollback, so the undo is always run. */
  prepareTarget?(query: Query): Promise<Undo>;
  /** Lets rows of these tables refer to rows that come later. The checks may be skipped, so the caller makes its own. */
  deferForeignKeys(query: Query, tables: readonly TableName[]): Promise<Undo>;
  /** Absent where that cannot be done inside a transaction. */
  suspendTriggers?(query: Query, table: TableName): Promise<Undo>;
  /** Moves sequences past the table's values, and never back. Absent where inserting does that. */
  advanceSequences?(
    query: Query,
    table: TableName & { readonly columns: readonly ColumnModel[] },
  ): Promise<void>;
}

/** Runs `statements` now, and `undoing` when asked. */
export async function change(
  query: Query,
  statements: readonly string[],
  undoing: readonly string[],
): Promise<Undo> {
  for (const text of statements) await query(text);
  return async () => {
    for (const text of undoing) await query(text);
  };
}
