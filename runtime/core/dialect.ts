/** What differs between engines: syntax, codecs and errors. `driver.ts` is the contract for running a statement. */

import type { QueryError, StoredHashError } from "./errors.js";
import type { DialectName, Kind, SchemaModel, TableName } from "./schema.js";
import type { ColumnSpec } from "./spec.js";
import type { Query } from "./query.js";

export type { Query };

export interface Dialect {
  readonly name: DialectName;
  readonly syntax: Syntax;
  readonly codecs: Codecs;
  readonly copy?: Copy;
  /** Where every server of the engine is alike, so that none need be asked. */
  readonly server?: ServerInfo;
  /** With the statement that failed, its values are kept out of the message. */
  translateError(error: ServerError, statement?: Statement): StoredHashError;
  /** Whether the server refused a write, as a primary does once it has become a replica. */
  isReadOnly?(error: ServerError): boolean;
  /** Whether a statement named a table or a column that is not there. */
  isUnknownName(error: QueryError): boolean;
}

export type MaybePromise<T> = T | Promise<T>;

// Catalog

export interface CatalogOptions {
  /** Default: all that the role can use, less the system's. */
  readonly schemas?: readonly string[] | undefined;
  /** On MySQL, the database to read in place of the connection's. */
  readonly database?: string | undefined;
  /** Reads only the tables with these bare names. */
  readonly tables?: readonly string[] | undefined;
  /** Told of each object that is skipped, with the reason. */
  readonly warn?: ((message: string) => void) | undefined;
}

export interface Catalog {
  readSchema(query: Query, options: CatalogOptions): Promise<SchemaModel>;
}

// Statements

export interface Statement {
  readonly text: string;
  readonly values: readonly unknown[];
  /** `raw` is the user's own SQL, and `control` begins or ends a transaction. */
  readonly effect: "read" | "lock" | "write" | "raw" | "control";
  /** The result may hold integers that must arrive exactly beyond 2^53. */
  readonly needsBigInt?: boolean;
  /** Whether the result has rows. Undefined where that is not known. */
  readonly returnsRows?: boolean | undefined;
  /** What a control statement of ours starts. */
  readonly begins?: "transaction" | "savepoint" | undefined;
  /** It is the COMMIT of one of our transactions. */
  readonly commits?: boolean;
  /** A read of which only the first row is wanted. */
  readonly single?: boolean;
  /** A write's first word. MySQL needs it to run the write in strict mode, so none that stores values may lack it. */
  readonly verb?: "INSERT" | "UPDATE" | "DELETE" | undefined;
  /** An INSERT that leaves out the rows whose key is taken. */
  readonly skipsDuplicates?: boolean | undefined;
  /** A write that cannot reach a second row. */
  readonly writesOneRow?: boolean;
  /** In an UPDATE or a DELETE, the position of the filter's first value. */
  readonly filterFrom?: number | undefined;
  /** By position, for the values that have one. */
  readonly uses?: readonly (ValueUse | undefined)[] | undefined;
  /** The encoded rows of a COPY. */
  readonly copyRows?: readonly (readonly unknown[])[];
  /** Every table that it names. */
  readonly tables?: readonly NamedTable[] | undefined;
  /** The schema that `$schema` chose. */
  readonly schema?: string | undefined;
  /** The table that it was made for. */
  readonly owner?: StatementOwner | undefined;
  /** For one that is sent with a call's own: rewords the driver's error, which that call reports. */
  readonly explain?: (cause: unknown) => unknown;
}

/** An engine's bulk loader. `table` is quoted. */
export interface Copy {
  /** A SELECT that returns a row if loading these columns does what inserting them would. */
  actsAsInsert(table: string, columns: readonly string[], bind: Bind): string;
  statement(table: string, columns: readonly SqlColumn[]): string;
}

export interface NamedTable {
  /** Quoted, with its schema. */
  readonly sql: string;
  readonly spec: TableName;
  readonly columns?: readonly SqlColumn[];
}

interface StatementOwner extends NamedTable {
  /** Rewords an error with the table's own names. */
  explain(error: StoredHashError): StoredHashError;
}

export interface Result {
  /** As the driver returns them, one array a row. */
  readonly rows: unknown[][];
  /** Rows matched by a write. */
  readonly count: number;
  readonly insertId?: number | bigint | string;
  /** From MySQL: how many warnings a write raised. */
  readonly warnings?: number;
  /** For `raw` statements: the columns, in the form that the dialect's `describe` reads. */
  readonly fields?: readonly unknown[];
  /** The server answered a COMMIT by rolling back. */
  readonly rolledBack?: boolean;
  /** Whether a transaction is open afterwards, where the engine reports it with the result. */
  readonly inTransaction?: boolean | undefined;
}

export interface ServerInfo {
  readonly returning: boolean;
  /** The most bytes of values to put in one statement. */
  readonly packetBytes: number;
}

/** An error that the engine raised, in the same form from every driver. */
export interface ServerError {
  /** PostgreSQL's SQLSTATE, MySQL's error number, or the name of SQLite's extended result code. */
  readonly code: string;
  readonly message: string;
  /** The driver's own error. */
  readonly cause: object;
  /** The server closes the connection after it. */
  readonly fatal?: boolean | undefined;
  /** From MySQL only. */
  readonly sqlState?: string | undefined;
  /** From PostgreSQL only, as are the rest. */
  readonly schema?: string | undefined;
  readonly table?: string | undefined;
  readonly column?: string | undefined;
  readonly constraint?: string | undefined;
  readonly detail?: string | undefined;
  readonly where?: string | undefined;
  readonly routine?: string | undefined;
  /** In the statement, or in one that a function ran. */
  readonly position?: string | undefined;
}

// Syntax

/** `loose` is a value of the user's own SQL, which no column types. `range` is the operand of <, <=, > or >=. */
export type ValueUse = "loose" | "range";

/** Binds one value and returns its placeholder. */
export interface Bind {
  (value: unknown, use?: ValueUse): string;
  /** The tables that its statement has named so far. They are kept here since a fragment is given nothing else. */
  tables?: NamedTable[];
  /** The schema that `$schema` chose. */
  schema?: string | undefined;
}

export type Render = (bind: Bind) => string;

export type Isolation =
  "read uncommitted" | "read committed" | "repeatable read" | "serializable";

interface BeginOptions {
  readonly isolation?: Isolation | undefined;
  readonly readOnly?: boolean | undefined;
}

/** A LIKE pattern taken apart: literal text, or a wildcard. */
export type Pattern = readonly ({ readonly text: string } | "%" | "_")[];

/** A column as syntax sees it. */
export interface SqlColumn {
  /** Quoted. */
  readonly sql: string;
  readonly spec: ColumnSpec;
  readonly codec: ColumnCodec;
  /** Its table in the database. Absent for a column of a query's result. */
  readonly source?: TableName | undefined;
}

/** What an INSERT does about a duplicate. `lock` fails as usual, but holds the other row for an update. It is for engines that lock gaps. */
export type OnDuplicate = "skip" | "lock";

/** `no key update` lets other callers refer to the row meanwhile. Where the engine lacks it, it is `update`. */
export type LockMode = "update" | "no key update" | "share";

export interface Syntax {
  /** The schema whose tables go by their bare names. */
  readonly defaultSchema?: string;
  /** Every server of this engine has INSERT … RETURNING. */
  readonly returning: boolean;
  /** The driver reports the id given to an `auto` column that has no default. */
  readonly insertId: boolean;
  /** A trigger can skip a write, or change a row after RETURNING has shown it. */
  readonly triggersRewriteRows: boolean;
  /** A failed statement aborts its transaction unless a savepoint guards it. */
  readonly errorAbortsTransaction: boolean;
  /**
   * In a transaction, a write or a locking read that finds no row stops others from inserting near its key, and a plain
   * read can miss rows that a write would meet.
   */
  readonly locksGaps?: boolean;
  /** The codes of a `QueryError` for want of a right. */
  readonly deniedCodes?: readonly string[];
  /** Follows INSERT or UPDATE, and makes a clash an error whatever the table's own conflict rule. */
  readonly failOnConflict?: string;
  /** Follows the table's name in an UPDATE, and keeps the server from scanning, and so locking, other rows. */
  readonly viaPrimaryKey?: string;
  /** WITH can hold writes. */
  readonly writesInWith?: boolean;
  /** Statements cost no round trip, so merging them gains little. */
  readonly inProcess: boolean;
  /** Stored text need not be valid UTF-8. */
  readonly storesAnyBytes: boolean;
  /** NULL sorts before every value in ascending order. */
  readonly nullsFirst: boolean;
  /** ORDER BY has no NULLS FIRST or NULLS LAST. */
  readonly lacksNullsOrder?: boolean;
  /** Ends the window of ROW_NUMBER. */
  readonly rankFrame?: string;
  /** VALUES accepts the word DEFAULT. */
  readonly defaultInValues: boolean;
  readonly maxParameters: number;
  /** The most rows in one INSERT. */
  readonly insertRows: number;
  /** Follows the table's name in an INSERT of no columns. */
  readonly defaultValues: string;
  /** A LIMIT that stands for none, where OFFSET cannot come alone. */
  readonly noLimit: string;
  quoteName(name: string): string;
  /** `position` counts from 1. */
  placeholder(position: number): string;
  /** A literal that means the same in every escaping mode. */
  quoteValue(value: string | Uint8Array): string;
  begin(options: BeginOptions): string[];
  /** `only` is the quoted name of the one table to lock, in a statement that joins others. */
  lock(
    mode: LockMode,
    wait: "" | " SKIP LOCKED" | " NOWAIT",
    only?: string,
  ): string;
  /** A SELECT that returns a row if a locking read of one of these tables, by quoted name, would be refused or miss rows. */
  lockLimits?(tables: readonly string[], bind: Bind): string;
  /** Where there is no ON CONFLICT: what follows INSERT, and what follows its rows. `column` is any quoted column of the table. */
  onDuplicate?(
    action: OnDuplicate,
    column: string,
  ): [modifier: string, clause: string];
  /** Where skipping duplicates turns other errors into warnings too: whether the last statement's warnings are all for duplicates. */
  onlyDuplicates?(
    warnings: number,
    run: (statement: Statement) => MaybePromise<Result>,
  ): Promise<boolean>;
  /** Where `+` would round or overflow silently: the column plus a plain decimal, which fails unless the sum is exact. */
  add?(column: SqlColumn, amount: string, bind: Bind): string;
  /** Sets when a constraint, by quoted name, is checked. It fails for one that cannot be deferred. */
  setConstraint?(name: string, mode: "DEFERRED" | "IMMEDIATE"): string;
  /** `values` are encoded, not null, and at least one. Undefined where the type has no list form. */
  oneOf(
    column: SqlColumn,
    values: readonly unknown[],
    bind: Bind,
  ): string | undefined;
  /** For an engine that sorts an enum by position yet compares it as text: compares by position in the live type. */
  compareLabels?(
    column: SqlColumn,
    comparison: Comparison,
    label: string,
    bind: Bind,
  ): string;
  /** `oneOf` for tuples of several columns. */
  tuplesIn(
    columns: readonly SqlColumn[],
    tuples: readonly (readonly unknown[])[],
    bind: Bind,
  ): string | undefined;
  /** Matches by character, and by case unless `ignoreCase`, whatever the collation. */
  like(
    column: SqlColumn,
    pattern: Pattern,
    ignoreCase: boolean,
    bind: Bind,
  ): string;
  /** A query that returns a row if the session allows the codecs' `shortStore`. */
  readonly shortStoreCheck?: string;
  /** A row source faster than VALUES for these encoded rows, if there is one that is exact. */
  bulkSource?(
    columns: readonly SqlColumn[],
    rows: readonly (readonly unknown[])[],
    bind: Bind,
  ): string | undefined;
  /** An expression that differs for any two values that differ, whatever the column's collation. */
  verbatim(column: string): string;
  /** Turns DELETEs of rows that refer to each other into statements that the foreign keys will let through. */
  deleteCycle<Out>(
    deletes: readonly ((out: Out) => string)[],
  ): ((out: Out) => string)[];
  /** Stands for the word DELETE in a cycle, where foreign keys can only be switched off and not deferred. */
  readonly uncheckedDelete?: string;
  /** `avg` returns a double. The others return what the column's own codec reads. */
  aggregate(name: "sum" | "avg" | "min" | "max", column: SqlColumn): string;
}

// Codecs

export type Comparison = "=" | "<>" | "<" | "<=" | ">" | ">=";

/** What a type allows, as far as its name tells. */
export interface Limits {
  /** In characters for text, in bytes for bytes. */
  readonly length?: number;
  /** For text whose size is counted in bytes. */
  readonly bytes?: number;
  readonly precision?: number;
  /** Digits after the point: of a decimal, or of a time's seconds. */
  readonly scale?: number;
  readonly min?: bigint;
  readonly max?: bigint;
}

/**
 * How one column crosses the driver. Its values are in canonical form: integers as number or bigint, floats as
 * number, booleans as boolean, bytes as Uint8Array, arrays as arrays, and all else as text.
 */
export interface ColumnCodec {
  /** Canonical to bound; `given` is the value as the user passed it. Throws an `InvalidValue`. */
  readonly write?: (value: never, given?: unknown) => unknown;
  /** `write` changes and refuses no safe integer, or for a float no finite number. */
  readonly writesAsIs?: boolean;
  /** Throws an `InvalidValue` for a canonical value that the server would alter in storing it. */
  readonly fit?: (value: never) => void;
  /** The driver's value to canonical. Throws an `InvalidValue`. */
  readonly read?: (raw: never) => unknown;
  /** A driver's value of this type is already canonical, so `read` can be skipped. `digits` is an integer as text. */
  readonly readsAsIs?: "string" | "number" | "integer" | "digits";
  /** Needs `Statement.needsBigInt`. */
  readonly needsBigInt?: boolean;
  /** The engine keeps whatever it is given, so stored values may break the type's rules. */
  readonly storesUnchecked?: boolean;
  /** The server may refuse a value that it already holds. */
  readonly mayRefuseStored?: boolean;
  /** Spells an operator, for a type whose own would not be found by its bare name. */
  operator?(comparison: Comparison): string;
  /** Tests the value itself, where IS NULL would test its fields. */
  isNull?(column: string, negated: boolean): string;
  /** The expression that reads the column. */
  select?(column: string): string;
  /** Stands for the column in ORDER BY, GROUP BY and DISTINCT, where its type has no order. It reads as the column does. */
  order?(column: string): string;
  /** The expression that writes a value; `value` binds it anew on each call. */
  store?(value: () => string): string;
  /** A cheaper `store`, which is exact for the encoded values that it suits, on a session that passes `shortStoreCheck`. */
  readonly shortStore?: {
    suits(value: unknown): boolean;
    store(placeholder: string): string;
  };
  /** The right-hand side of an assignment in UPDATE. */
  assign?(column: string, value: () => string): string;
  compare?(column: string, operator: Comparison, value: () => string): string;
  readonly sorting?: Sorting;
  /** Where the column's default may be in the wrong form: the expression to insert in its place, if there is one. */
  insertDefault?(): string | undefined;
}

/** For values that have several spellings, and so do not sort as they are stored. */
export interface Sorting {
  /** The expression to sort and group by. */
  readonly key: (value: string) => string;
  /** Compares keys, in a way that the column's index serves. */
  readonly compare: (
    column: string,
    operator: Comparison,
    value: () => string,
  ) => string;
  /** A range of the index that holds at least the rows on that side of a value. */
  readonly near: (
    column: string,
    side: "<=" | ">=",
    value: () => string,
  ) => string;
  /** The same for the rows that equal any `v` of a subquery. */
  readonly within: (column: string, list: () => string) => string;
  /** Rows to join and a condition that find a value by seeking, where `compare` would read a wide range. */
  readonly seek?: (
    column: string,
    value: () => string,
  ) => { from: string; where: string };
}

export interface ResultColumn {
  readonly name: string;
  readonly spec: ColumnSpec;
}

export interface Codecs {
  limitsOf(type: string): Limits;
  /** `kind` is what the column is read as, which settings can move away from `spec.kind`. `inView` columns may be expressions. */
  codec(kind: Kind, spec: ColumnSpec, inView?: boolean): ColumnCodec;
  /** Binds a value that has no column: text, a number, a bigint, a boolean, a Date, bytes or an array. */
  loose(value: unknown): unknown;
  /** Types the columns of a `raw` result, and puts its rows in the form that their codecs read. */
  describe(
    result: Result,
    query: Query,
    cache: Map<unknown, ColumnSpec>,
  ): MaybePromise<ResultColumn[]>;
}
