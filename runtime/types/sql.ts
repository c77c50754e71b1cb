import type { Kind } from "../core/schema.js";
import type { CallOptions } from "../core/session/settings.js";
import type { StreamOptions } from "../core/session/stream.js";
import type { SqlText } from "./options.js";
import type { Reads } from "./persister.js";

interface SqlColumn {
  readonly name: string;
  readonly kind: Kind;
  /** As the engine reports it; empty where it reports none. */
  readonly type: string;
}

export interface SqlResult {
  readonly columns: SqlColumn[];
  readonly rows: unknown[][];
  /** Rows read, or matched by a write. */
  readonly count: number;
}

/** A statement that runs when one of its methods is called. `Row` is not checked against the result. */
export interface SqlQuery<Row extends object = Record<string, unknown>> {
  all<As extends object = Row>(options?: CallOptions): Promise<As[]>;
  /** The only row, or undefined. More than one is an error. */
  one<As extends object = Row>(options?: CallOptions): Promise<As | undefined>;
  arrays<As extends unknown[] = unknown[]>(
    options?: CallOptions,
  ): Promise<As[]>;
  /** The first column of each row. */
  column<Value = unknown>(options?: CallOptions): Promise<Value[]>;
  /** Rows as arrays, with the names and types of their columns. */
  result(options?: CallOptions): Promise<SqlResult>;
  /** Returns the number of rows matched. */
  run(options?: CallOptions): Promise<number>;
  /** The rows of a SELECT, in constant memory. */
  stream<As extends object = Row>(
    options?: StreamOptions,
  ): AsyncGenerator<As, void>;
  toSql(): SqlText;
}

/** A query from a `.sql` file. Its methods take no type arguments, which the compiler would infer from the result's use. */
export interface TypedSqlQuery<Row extends object> extends Omit<
  SqlQuery<Row>,
  "all" | "one" | "stream"
> {
  all(options?: CallOptions): Promise<Row[]>;
  /** The only row, or undefined. More than one is an error. */
  one(options?: CallOptions): Promise<Row | undefined>;
  /** The rows of a SELECT, in constant memory. */
  stream(options?: StreamOptions): AsyncGenerator<Row, void>;
}

/** A read-only persister over a SELECT. */
export type View<Row extends object = Record<string, unknown>> = Pick<
  Reads<{ row: Row }>,
  "loadset" | "count" | "stream"
>;
