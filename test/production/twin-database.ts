/** The twin: a second database with the same schema and rows, which only plain SQL on the bare driver touches. */

import { StoredHashError, ValueError } from "storedhash-gen/runtime";
import { readError } from "../../runtime/drivers/sqlite-errors.js";
import type { Engine, TestDatabase, Untyped } from "../support/engines.js";

export type Values = Record<string, string | number | null | undefined>;

/** The only reasons for which a call may fail although its plain SQL does not, and the errors that it may then give. */
export const SITUATIONS = {
  "an insert was dropped or redirected": StoredHashError,
  "an update was skipped": StoredHashError,
  "a delete was skipped": StoredHashError,
  "a row holds a label that the code does not know": ValueError,
};

export type Situation = keyof typeof SITUATIONS;

/** The call has to fail with the error class of this name, or else with its situation's. */
export class ExpectedFailure extends Error {
  readonly className: string | undefined;

  constructor(reason: string, className?: string) {
    super(reason);
    this.className = className;
  }
}

/** By the drivers' codes. Any other error is a mistake in the test. */
const ERROR_CLASSES: Record<string, string> = {
  23505: "UniqueError",
  ER_DUP_ENTRY: "UniqueError",
  SQLITE_CONSTRAINT_UNIQUE: "UniqueError",
  SQLITE_CONSTRAINT_PRIMARYKEY: "UniqueError",
  SQLITE_CONSTRAINT_FOREIGNKEY: "ForeignKeyError",
  42501: "QueryError",
};

function literal(value: Values[string]): string {
  return typeof value === "string" ? `'${value}'` : String(value);
}

function given(values: Values): [name: string, sql: string][] {
  return Object.entries(values).flatMap(([name, value]) =>
    value === undefined ? [] : [[name, literal(value)]],
  );
}

export function equalTo(values: Values): string {
  return (
    given(values)
      .map(([name, sql]) => `${name} ${sql === "null" ? "IS" : "="} ${sql}`)
      .join(" AND ") || "1 = 1"
  );
}

export function assignments(values: Values): string {
  return given(values)
    .map(([name, sql]) => `${name} = ${sql}`)
    .join(", ");
}

interface Result {
  readonly rows: Untyped[];
  readonly count: number;
  readonly insertId?: number;
}

export class Twin {
  readonly engine: Engine;
  /** What each statement is held to, on the tables that have its columns. */
  readonly scope: Values;
  /** What the current call has met. */
  readonly situations = new Set<Situation>();
  readonly #connection: Untyped;

  private constructor(engine: Engine, connection: unknown, scope: Values) {
    this.engine = engine;
    this.scope = scope;
    this.#connection = connection;
  }

  static async open(
    engine: Engine,
    database: TestDatabase,
    url: string,
    scope: Values = {},
  ): Promise<Twin> {
    const options = {
      postgres: { connectionString: url },
      mysql: { uri: url, allowPublicKeyRetrieval: true },
      sqlite: {},
    }[engine.name];
    const twin = new Twin(engine, await database.connection(options), scope);
    if (engine.name === "sqlite") await twin.run("PRAGMA synchronous = OFF");
    return twin;
  }

  async run(sql: string): Promise<Result> {
    try {
      return await this.#send(sql);
    } catch (error) {
      const { code } =
        this.engine.name === "sqlite" ? readError(error) : (error as Untyped);
      const className = ERROR_CLASSES[code];
      if (!className) throw new Error(`the twin ran ${sql}`, { cause: error });
      throw new ExpectedFailure(`${sql}: ${String(error)}`, className);
    }
  }

  async #send(sql: string): Promise<Result> {
    if (this.engine.name === "postgres") {
      const { rows, rowCount } = await this.#connection.query(sql);
      return { rows, count: rowCount };
    }
    if (this.engine.name === "mysql") {
      const [result] = await this.#connection.query(sql);
      const { affectedRows: count, insertId } = result;
      return { rows: Array.isArray(result) ? result : [], count, insertId };
    }
    const statement = this.#connection.prepare(sql);
    // node:sqlite has no `reader`, and its rows have no prototype.
    if (statement.reader ?? statement.columns().length > 0)
      return {
        rows: statement.all().map((row: object) => ({ ...row })),
        count: 0,
      };
    const { changes, lastInsertRowid } = statement.run();
    return { rows: [], count: changes, insertId: lastInsertRowid };
  }

  #where(table: string, condition: string): string {
    const scope = ["doc_label", "pin"].includes(table) ? {} : this.scope;
    return `WHERE ${condition} AND ${equalTo(scope)}`;
  }

  async select(table: string, where: string, list = "*"): Promise<Untyped[]> {
    const sql = `SELECT ${list} FROM ${table} ${this.#where(table, where)}`;
    return (await this.run(sql)).rows;
  }

  async has(table: string, values: Values): Promise<boolean> {
    return (await this.select(table, equalTo(values), "1")).length > 0;
  }

  /** A table's own conflict rule must never replace a row. */
  get #orAbort(): string {
    return this.engine.name === "sqlite" ? "OR ABORT" : "";
  }

  insert(table: string, values: Values, suffix = ""): Promise<Result> {
    const pairs = given(values);
    return this.run(
      `INSERT ${this.#orAbort} INTO ${table} (${pairs.map(([name]) => name).join()}) VALUES (${pairs.map(([, sql]) => sql).join()}) ${suffix}`,
    );
  }

  async update(table: string, set: string, where: string): Promise<number> {
    const sql = `UPDATE ${this.#orAbort} ${table} SET ${set} ${this.#where(table, where)}`;
    return (await this.run(sql)).count;
  }

  async delete(table: string, where: string): Promise<number> {
    const sql = `DELETE FROM ${table} ${this.#where(table, where)}`;
    return (await this.run(sql)).count;
  }

  /** The call may succeed or fail. */
  mayFail(situation: Situation): void {
    this.situations.add(situation);
  }

  /** The call cannot keep its promise. */
  mustFail(situation: Situation): never {
    this.situations.add(situation);
    throw new ExpectedFailure(situation);
  }
}
