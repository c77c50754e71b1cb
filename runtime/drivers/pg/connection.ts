import type {
  CustomTypesConfig,
  QueryArrayConfig,
  QueryArrayResult,
  Submittable,
} from "pg";
import { ValidationError } from "../../core/errors.js";
import type { Result, Statement } from "../../core/dialect.js";
import type { Connection, Cursor, RunContext } from "../../core/driver.js";
import {
  control,
  declareCursor,
  isGenerated,
  isPlainQuery,
} from "../../dialects/postgres/server.js";
import { readError, stateOf } from "./errors.js";
import { requestCancel } from "./cancel.js";
import type { PgClient } from "./client.js";
import { endsConnection } from "../../dialects/postgres/errors.js";
import { LeanQuery, type FloatSetting } from "./lean-query.js";
import {
  needsOwnOperators,
  OwnOperators,
} from "../../dialects/postgres/own-operators.js";
import { PausedQuery } from "./paused-query.js";
import {
  MAX_NAMED_STATEMENTS,
  type StatementNames,
} from "./statement-names.js";
import { typeGuard } from "../../dialects/postgres/type-guard.js";

/** pg's own class of queries, which every client's class has. */
interface ClientClass {
  Query: new (
    config: QueryArrayConfig,
    done: (error: Error | null, result: QueryArrayResult) => void,
  ) => Submittable & { requiresPreparation(): boolean };
}

const asText = (text: string): string => text;
const TEXT_TYPES = { getTypeParser: () => asText } as CustomTypesConfig;

export class PostgresConnection implements Connection {
  lost = false;
  private readonly client: PgClient;
  private readonly names: StatementNames;
  private readonly pooled: boolean;
  /** Its pool's `stream` function, if the app gave one. */
  private readonly makeSocket: unknown;
  private readonly prepared = new Set<string>();
  private readonly floats: FloatSetting = {};
  private readonly operators = new OwnOperators((lookup) => this.send(lookup));
  /** `I` outside a transaction. Unknown on an app's client, and after an error, until the server next answers. */
  private status: string | undefined;

  constructor(
    client: PgClient,
    names: StatementNames,
    pooled: boolean,
    makeSocket?: unknown,
  ) {
    this.client = client;
    this.names = names;
    this.pooled = pooled;
    this.makeSocket = makeSocket;
    this.status = pooled ? "I" : undefined;
    // Without a listener, a connection that is killed while checked out ends the process.
    const lose = (): unknown => (this.lost = true);
    client.on("error", lose).on("end", lose);
    client.connection.prependListener(
      "readyForQuery",
      ({ status }: { status: string }) => (this.status = status),
    );
  }

  get native(): unknown {
    return this.client;
  }

  run(statement: Statement, context: RunContext): Promise<Result> {
    if (needsOwnOperators(statement))
      return this.operators.run(statement, (own) => this.run(own, context));
    return this.send(statement, this.nameFor(statement, context));
  }

  async openCursor(statement: Statement, context: RunContext): Promise<Cursor> {
    if (needsOwnOperators(statement))
      return this.operators.run(statement, (own) =>
        this.openCursor(own, context),
      );
    // On the app's own client a transaction of ours would capture the app's statements.
    const open = this.pooled
      ? context.inTransaction
      : await this.inTransaction();
    const transaction = open ? "open" : this.pooled ? "own" : "none";
    if (transaction === "none" && (await this.isBehindPooler()))
      return this.sendPaused(statement);
    return declareCursor(
      (each) => this.send(each),
      statement,
      transaction,
      () => (this.lost = true),
    );
  }

  async inTransaction(): Promise<boolean> {
    if (!this.lost && this.status === undefined) await this.client.query("");
    return !this.lost && this.status !== "I";
  }

  /** SHOW takes no snapshot, which would fix the isolation level of a transaction that the app has begun. */
  async version(): Promise<string> {
    const { rows } = await this.send(control("SHOW server_version"));
    return String(rows[0]?.[0]);
  }

  cancel(): Promise<void> {
    return requestCancel(this.client, this.makeSocket);
  }

  destroy(): void {
    this.lost = true;
    this.client.connection.stream.destroy();
  }

  release(discard = false): void {
    if (this.pooled) this.client.release?.(discard || this.lost);
    else if (discard) this.destroy();
  }

  /** Only outside transactions, where a statement that a schema change has invalidated can be run again. */
  private nameFor(
    statement: Statement,
    context: RunContext,
  ): string | undefined {
    if (
      !context.prepare ||
      context.inTransaction ||
      this.status !== "I" ||
      !isGenerated(statement)
    )
      return undefined;
    // Only a lean query can send the guard.
    if (this.client.pipeline && typeGuard(statement)) return undefined;
    const name = this.names.of(statement.text);
    if (name === undefined || this.prepared.has(name)) return name;
    if (this.prepared.size >= MAX_NAMED_STATEMENTS) return undefined;
    this.prepared.add(name);
    return name;
  }

  /** The failed statement changed nothing, as it ran in a transaction of its own. */
  private async retryUnnamed(
    statement: Statement,
    error: unknown,
  ): Promise<Result> {
    const state = stateOf(error) ?? "";
    if (state === "26000" || state === "42P05") this.names.disabled = true;
    else if (!/^(0A000|22003|22P02|42804|42883)$/.test(state)) throw error;
    const result = await this.send(statement);
    this.names.retire(statement.text);
    return result;
  }

  private send(statement: Statement, name?: string): Promise<Result> {
    return new Promise((resolve, reject) => {
      const done: LeanQuery["callback"] = (error, result) => {
        if (result)
          return resolve({ inTransaction: this.status !== "I", ...result });
        // A pool can spare a connection that may still work. The app's only one is lost when pg says so.
        const read = readError(error);
        this.lost ||=
          this.pooled && (read instanceof Error || endsConnection(read));
        this.status = undefined;
        if (name === undefined) reject(error!);
        else resolve(this.retryUnnamed(statement, error));
      };
      // pg refuses custom queries on a client that pipelines.
      if (this.client.pipeline || !isPlainQuery(statement))
        this.sendStandard(statement, name, done);
      else this.client.query(new LeanQuery(statement, name, this.floats, done));
    });
  }

  /** A pooler makes up the process id that it gives a client. */
  private async isBehindPooler(): Promise<boolean> {
    const { rows } = await this.send(control("SELECT pg_backend_pid()", true));
    return Number(rows[0]?.[0]) !== this.client.processID;
  }

  /** A pooler may send each FETCH to another of the server's connections, and would leave the cursor to another client. */
  private sendPaused(statement: Statement): Cursor {
    if (this.client.pipeline || !isPlainQuery(statement))
      throw new ValidationError(
        "behind a pooler, this cannot be streamed on the app's own Client; stream in a $transaction, or pass a Pool",
      );
    return this.client.query(
      new PausedQuery(this.client, statement, this.floats),
    );
  }

  private sendStandard(
    { text, values, effect }: Statement,
    name: string | undefined,
    done: LeanQuery["callback"],
  ): void {
    const config = {
      text,
      values: values as unknown[],
      name,
      rowMode: "array",
      types: TEXT_TYPES,
    } as QueryArrayConfig;
    const { Query } = this.client.constructor as unknown as ClientClass;
    const query = new Query(config, (error, result) => {
      if (error) return done(error);
      done(null, {
        rows: result.rows,
        count: result.rowCount ?? 0,
        fields: result.fields,
        rolledBack: result.command === "ROLLBACK",
      });
    });
    // The extended protocol allows one statement a call, as the other engines do. `queryMode` asks for it only from pg 8.12.
    if (effect === "raw") query.requiresPreparation = () => true;
    this.client.query(query);
  }
}
