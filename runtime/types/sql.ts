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
  /**
   * Returns the rows as objects.
   *
   * @example
   * const rows = await db.$sql<{ name: string }>`SELECT name FROM pet`.all();
   */
  all<As extends object = Row>(options?: CallOptions): Promise<As[]>;
  /**
   * Returns the only row, or undefined. More than one is an error.
   *
   * @example
   * const row = await db.$sql<{ name: string }>`SELECT name FROM pet WHERE id = ${1}`.one();
   */
  one<As extends object = Row>(options?: CallOptions): Promise<As | undefined>;
  /**
   * Returns the rows as arrays.
   *
   * @example
   * const names = new Map(await db.$sql`SELECT id, name FROM pet`.arrays<[number, string]>());
   */
  arrays<As extends unknown[] = unknown[]>(
    options?: CallOptions,
  ): Promise<As[]>;
  /**
   * Returns the first column of each row.
   *
   * @example
   * const names = await db.$sql`SELECT name FROM pet`.column<string>();
   */
  column<Value = unknown>(options?: CallOptions): Promise<Value[]>;
  /**
   * Returns the rows as arrays, with the names and types of their columns.
   *
   * @example
   * const { columns, rows } = await db.$sql`SELECT * FROM pet`.result();
   */
  result(options?: CallOptions): Promise<SqlResult>;
  /**
   * Runs the statement, and returns the number of rows matched.
   *
   * @example
   * const count = await db.$sql`UPDATE tag SET name = lower(name)`.run();
   */
  run(options?: CallOptions): Promise<number>;
  /**
   * Returns the rows of a SELECT one by one, in constant memory.
   *
   * @example
   * for await (const row of db.$sql`SELECT name FROM pet`.stream()) console.log(row);
   */
  stream<As extends object = Row>(
    options?: StreamOptions,
  ): AsyncGenerator<As, void>;
  /**
   * Returns the statement, without running it.
   *
   * @example
   * const { text, values } = db.$sql`SELECT name FROM pet WHERE id = ${1}`.toSql();
   */
  toSql(): SqlText;
}

/** A query from a `.sql` file. Its methods take no type arguments, which the compiler would infer from the result's use. */
export interface TypedSqlQuery<Row extends object> extends Omit<
  SqlQuery<Row>,
  "all" | "one" | "stream"
> {
  /**
   * Returns the rows as objects.
   *
   * @example
   * const rows = await db.$queries.petCounts({ families: ["mammal"] }).all();
   */
  all(options?: CallOptions): Promise<Row[]>;
  /**
   * Returns the only row, or undefined. More than one is an error.
   *
   * @example
   * const row = await db.$queries.petCounts({ families: ["reptile"] }).one();
   */
  one(options?: CallOptions): Promise<Row | undefined>;
  /**
   * Returns the rows of a SELECT one by one, in constant memory.
   *
   * @example
   * for await (const row of db.$queries.petCounts({ families: ["mammal"] }).stream()) console.log(row.pets);
   */
  stream(options?: StreamOptions): AsyncGenerator<Row, void>;
}

/** A read-only persister over a SELECT. */
export type View<Row extends object = Record<string, unknown>> = Pick<
  Reads<{ row: Row }>,
  "loadset" | "count" | "stream"
>;
