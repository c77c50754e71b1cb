/** The dialect-neutral model of a database. Catalogs produce it, and `schema.json` stores it. */

export type DialectName = "postgres" | "mysql" | "sqlite";

/** The family of a column's type, which decides how its values are checked and read. */
export type Kind =
  | "integer"
  | "float"
  | "decimal"
  | "boolean"
  | "text"
  | "uuid"
  | "date"
  | "time"
  /** A date and time with no zone. */
  | "datetime"
  /** A moment, read as UTC. */
  | "instant"
  /** A native enum. A `CHECK (c IN (…))` keeps its own kind and gains `labels`. */
  | "enum"
  | "set"
  | "json"
  | "bytes"
  /** A column with no type, which holds text, a number or bytes from row to row. */
  | "dynamic"
  /** A type with no closer mapping, read and written as the server's text. */
  | "other";

export interface ColumnModel {
  name: string;
  /** For an array, the kind of its elements; for a domain, that of its base type. */
  kind: Kind;
  /** The SQL type with its size and with domains resolved: `varchar(16)`, `int unsigned`, `numeric(4,2)[]`. */
  type: string;
  /** Set for arrays alone. */
  dimensions?: number;
  nullable?: true;
  /** An SQL expression, so a text default is quoted. */
  default?: string;
  /** The database assigns the next id: serial, identity, AUTO_INCREMENT, a rowid alias or a sequence default. */
  auto?: true;
  /** The database refuses a value: a computed column, or with `auto` an identity that is always generated. */
  generated?: true;
  /** The allowed values, in the database's order. */
  labels?: readonly (string | number)[];
  /** Different texts can be equal here, through a collation that ignores case, accents or trailing spaces. */
  collated?: true;
  /** Set on an enum that is reached through a domain, which hides the enum's operators. */
  domain?: true;
  comment?: string;
}

export type ReferentialAction =
  "no action" | "restrict" | "cascade" | "set null" | "set default";

export interface TableName {
  /** Absent where a connection sees one schema only. */
  schema?: string;
  name: string;
}

export interface ForeignKeyModel {
  columns: string[];
  /** May name a table that is not in the model, when it is excluded or unreadable. */
  references: TableName;
  /** Pairs with `columns` by position. */
  referencedColumns: string[];
  onDelete: ReferentialAction;
  /** The columns that `set null` clears, where the key lists only some of its own. */
  clearedColumns?: string[];
}

export interface PartialKey {
  readonly columns: readonly string[];
  /** The index's condition, as SQL. */
  readonly where: string;
}

export interface TableModel extends TableName {
  /** Set for views and materialized views. */
  view?: true;
  comment?: string;
  /** In the table's own order. */
  columns: ColumnModel[];
  /** In key order; empty for a keyless table. */
  primaryKey: string[];
  /** Sets of plain columns that identify at most one row, less the primary key. */
  uniqueKeys: string[][];
  /** Those of `uniqueKeys` in which NULL equals NULL. */
  nullsNotDistinct?: string[][];
  /** Unique indexes of plain columns that cover only some rows. */
  partialKeys?: PartialKey[];
  /** Other tables inherit from it. It shows their rows too, and its keys are not unique among those. */
  inherited?: true;
  /** A constraint says ON CONFLICT REPLACE, so a write can delete another row. */
  replacesOnConflict?: true;
  /** The most that a trigger or rule may do to a row before it is inserted. Absent where that is not known. */
  beforeInsert?: "nothing" | "changes" | "skips";
  /** Whether a trigger or rule may change a row after an INSERT or UPDATE has returned it. Absent where that is not known. */
  afterWrite?: "nothing" | "changes";
  /** ON CONFLICT or INSERT IGNORE would fail here, or let other faults through. */
  noConflictClause?: true;
  foreignKeys: ForeignKeyModel[];
}

export interface SchemaModel {
  dialect: DialectName;
  /** Sorted by schema and name, by code unit. */
  tables: TableModel[];
  /** @internal SQLite's columns whose first rows hold a time as a number, or a boolean as text. They are not stored. */
  otherForms?: { table: string; column: string }[];
  /** @internal Foreign keys that only partitions have, with the partitioned table. They are not stored. */
  partitionKeys?: {
    table: TableName;
    columns: string[];
    references: TableName;
  }[];
}

/** Equal for equal tables alone, whatever characters their names hold. */
export function tableId({ schema, name }: TableName): string {
  return `${schema ?? ""}\0${name}`;
}

/** A table's schema and name, less the default schema. */
export function nameParts(
  { schema, name }: TableName,
  defaultSchema?: string,
): string[] {
  return schema === undefined || schema === defaultSchema
    ? [name]
    : [schema, name];
}
