/** What an engine must supply for tables to be copied into it or out of it. */

import type { Dialect } from "../../../core/dialect.js";
import { SPEC_FORMAT, present } from "../../../core/spec.js";
import type { ScopedTable } from "../../../core/statements/builder.js";
import { Table } from "../../../core/table/table.js";
import type {
  ColumnModel,
  ForeignKeyModel,
  TableName,
} from "../../../core/schema.js";
import type { Query } from "../../../core/query.js";

/** Puts back what was changed for the length of a copy. */
export type Undo = () => Promise<void>;

/** A foreign key, also from a table that the schema model leaves out. */
export interface CatalogForeignKey extends Pick<
  ForeignKeyModel,
  "columns" | "references" | "referencedColumns"
> {
  readonly table: TableName;
  /** Deleting the row referred to deletes or changes the rows that refer to it. */
  readonly actsOnDelete: boolean;
  readonly actsOnUpdate: boolean;
  /** What compares each referenced column with its own, where `=` may not. */
  readonly operators?: readonly string[];
  /** It holds only for some partitions of either table. */
  readonly partial?: boolean;
  /** It does not hold for the rows of tables that inherit from `table`. */
  readonly only?: boolean;
  /** A policy may hide rows of `table` from this role. */
  readonly hidesRows?: boolean;
}

/** `table` shows the rows of `descendant` as its own. */
export interface Inheritance {
  readonly table: TableName;
  readonly descendant: TableName;
  /** A condition on `table` that is true for the rows of `descendant`, and of its own descendants. */
  readonly rows: string;
}

export interface SyncEngine {
  /** Any column can hold any kind of value, so between like columns values cross as the driver returns them. */
  readonly storesAnything: boolean;
  /** A foreign key compares by its parent's collation, which the child's column need not have. */
  readonly mixesCollations?: boolean;
  /** JSON that is read and written again can come back with its numbers spelled in another way. */
  readonly respellsJsonNumbers?: boolean;
  /** The lock that a SELECT needs in order to see what was committed after the transaction began. */
  readonly latestLock?: "share";
  /** Whether reading this type adds spaces that are no part of the value. */
  pads(type: string): boolean;
  /** Whether this type keeps a JSON value, but not its spacing or the order of its keys. */
  rewritesJson(type: string): boolean;
  /** Equal for two connections to one database. Undefined where no other connection can reach it. */
  identify(query: Query): Promise<string | undefined>;
  /** The tables on which a write runs code of the schema's. */
  triggered(query: Query): Promise<TableName[]>;
  /** `fromAnywhere` adds those that other databases of the server have to this one, which can be slow. */
  foreignKeys(
    query: Query,
    fromAnywhere: boolean,
  ): Promise<CatalogForeignKey[]>;
  /** Whether `foreignKeys` may miss some, for want of rights. */
  mayMissForeignKeys?(query: Query): Promise<boolean>;
  /** The tables of which a policy may hide rows from this role. */
  hidingRows?(query: Query): Promise<TableName[]>;
  /** Direct or not. */
  descendants?(query: Query): Promise<Inheritance[]>;
  /** Keeps tables from being rewritten until the transaction ends, and takes no snapshot. The role may lack the right. */
  lockSource?(query: Query, tables: readonly TableName[]): Promise<void>;
  /** Locks them too, and names a table that was rewritten after the snapshot was taken, and so looks empty. */
  rewritten?(
    query: Query,
    tables: readonly TableName[],
  ): Promise<string | undefined>;
  /** Makes a transaction that is ours alone print values in full, and as `counterpart` of the same engine prints them. */
  prepareSource?(query: Query, counterpart: Query | undefined): Promise<void>;
  /** What it changes may outlive a rollback, so the undo is always run. */
  prepareTarget?(query: Query): Promise<Undo>;
  /** Lets rows of these tables refer to rows that come later. The checks may be skipped, so the caller makes its own. */
  deferForeignKeys(query: Query, tables: readonly TableName[]): Promise<Undo>;
  /** `deferForeignKeys` also lets the keys from other tables pass unchecked. */
  readonly deferringSkipsChecks: boolean;
  /** Absent where that cannot be done inside a transaction. */
  suspendTriggers?(query: Query, table: TableName): Promise<Undo>;
  /** Runs now the triggers that would wait for the commit. Returns whether there may have been any. */
  runDeferredTriggers?(query: Query): Promise<boolean>;
  /** Moves sequences past the table's values, and never back. Absent where inserting does that. */
  advanceSequences?(
    query: Query,
    table: TableName & { readonly columns: readonly ColumnModel[] },
  ): Promise<void>;
}

/** Whether a foreign key's rule, in SQL's words, changes rows. One that the role cannot see may. */
export function acts(rule: string | undefined): boolean {
  return !/^(no action|restrict)$/i.test(rule ?? "");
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

/** For a statement that must see the rows of every scope, or a table that is not being copied. */
export function wholeTable(
  dialect: Dialect,
  { schema, name }: TableName,
): ScopedTable {
  const spec = present({ format: SPEC_FORMAT, schema, name, columns: {} });
  return { table: new Table(dialect, spec), scope: undefined };
}
