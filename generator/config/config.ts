import type { DeleteRule, InputKind } from "../../runtime/core/choices.js";
import type { DialectName } from "../../runtime/core/schema.js";
import type { ReadAs, Stored } from "../../runtime/core/spec.js";

/** Tables and columns are named as the database spells them. Paths in a config file start from its folder. */
export interface Config {
  /** A database URL, or the path of a database file. The command falls back on `DATABASE_URL`. */
  url?: string | undefined;
  /** In place of `url`: SQL files or folders of migrations, applied in order to a database in memory. */
  sql?: string | readonly string[] | undefined;
  /** The engine that `sql` is written for. */
  dialect?: DialectName | undefined;
  /** `.sql` files, or folders of them, whose queries become `db.$queries`. */
  queries?: string | readonly string[] | undefined;
  /** The folder to write. Default: `src/db`. */
  out?: string | undefined;
  /** Default: all that the role can use, less the system's. */
  schemas?: readonly string[] | undefined;
  /** Keeps only the tables and views that match; `*` stands for any text and `?` for one character. */
  include?: readonly string[] | undefined;
  /** Leaves out the tables and views that match. */
  exclude?: readonly string[] | undefined;
  /** Spells the properties of tables and columns in camelCase. */
  camelCase?: boolean | undefined;
  /** What 64-bit integers are read as. Default: `number`, with an error past the safe range. */
  int64?: "number" | "bigint" | "string" | undefined;
  /** What timestamps are read as. Default: `string`, which keeps microseconds. */
  timestamps?: "string" | "date" | undefined;
  /** Gives each table's id a type of its own, which its foreign keys share. */
  brands?: boolean | undefined;
  /** Ends the relative imports in generated code. Default: as the folder has them, or for a new one as tsconfig.json needs. */
  importExtension?: ".js" | ".ts" | "none" | undefined;
  /** Formats the output with Prettier, under the project's settings. Default: `true`. */
  format?: boolean | undefined;
  /** A Markdown file to hold a Mermaid diagram of the tables and keys. */
  diagram?: string | undefined;
  /** By `table`, or `schema.table` outside the default schema. */
  tables?: Readonly<Record<string, TableConfig>> | undefined;
  /** By `table.column`, or by a pattern such as `*.updated_at`. */
  columns?: Readonly<Record<string, ColumnConfig>> | undefined;
  /** For every column of an SQL type, such as `DATETIME`. `columns` overrides it. */
  types?: Readonly<Record<string, ColumnConfig>> | undefined;
}

export interface TableConfig {
  /** The columns that identify a row, for a view or a table with no primary key. */
  key?: readonly string[] | undefined;
  /** Gives a view the methods that write. The database must be able to update it, by itself or through triggers. */
  writable?: boolean | undefined;
  /** An integer column that counts changes, for optimistic locking. */
  version?: string | undefined;
  /** By the name of a generated relation to adjust, or of a new one to declare. */
  relations?: Readonly<Record<string, RelationConfig>> | undefined;
}

export interface RelationConfig {
  /** A new name for a generated relation. */
  name?: string | undefined;
  /** What `purge` does with the rows that hold the key. Default: the foreign key's own action. */
  onDelete?: DeleteRule | undefined;
  /** Declares a relation that has no foreign key: the table that this one points at. */
  table?: string | undefined;
  /** With `table`: this table's columns that hold the key. */
  from?: readonly string[] | undefined;
  /** With `table`: its columns that `from` points at. Default: its key. */
  to?: readonly string[] | undefined;
}

export interface ColumnConfig {
  /** What the column is read as, in place of its usual form. */
  as?: ReadAs | undefined;
  /** SQLite: how the column holds a time, or its words for true and false, such as `"t/f"`. */
  stored?: Stored | undefined;
  /** A TypeScript type for the column's values, such as the shape of its JSON. It is not checked at run time. */
  type?: string | undefined;
  /** The module that exports the first name in `type`. */
  import?: string | undefined;
  /** Lets an insert leave the column out, as when a trigger fills it. */
  optional?: boolean | undefined;
  /** The database maintains the column, as with ON UPDATE CURRENT_TIMESTAMP, so writes skip it. */
  generated?: boolean | undefined;
  /** Lets a view's column hold NULL, or on SQLite a primary key's column that is not declared NOT NULL. */
  nullable?: boolean | undefined;
  /** How deeply an array column nests; 0 reads it as the server's text. */
  dimensions?: number | undefined;
  /** The column's label in a form. */
  label?: string | undefined;
  /** The column's header in a list. */
  header?: string | undefined;
  /** The column's input in a form. */
  input?: InputKind | undefined;
}

/**
 * Types the default export of `storedhash.config.ts`.
 *
 * @example
 * export default defineConfig({ url: process.env.DATABASE_URL, out: "src/db", camelCase: true });
 */
export function defineConfig(config: Config): Config {
  return config;
}
