import { connect } from "node:net";
import type {
  Client,
  CustomTypesConfig,
  QueryArrayConfig,
  QueryArrayResult,
} from "pg";
import type {
  Connection,
  Cursor,
  Result,
  RunContext,
  ServerInfo,
  Statement,
} from "../dialect.js";
import { endsConnection, stateOf } from "./errors.js";
import { canRunLean, LeanQuery, type Printing } from "./lean-query.js";
import {
  MAX_NAMED_STATEMENTS,
  type StatementNames,
} from "./statement-names.js";

/** With the members that pg has but does not declare. */
export type PgClient = Client & {
  readonly binary?: boolean;
  readonly pipeline?: boolean;
  readonly processID?: number;
  readonly secretKey?: number;
  readonly _connected?: boolean;
  readonly _connecting?: boolean;
  release?(discard?: boolean): void;
};

const asText = (text: string): string => text;
const TEXT_TYPES = { getTypeParser: () => asText } as CustomTypesConfig;
const CANCEL_REQUEST_CODE = 80_877_102;
const CANCEL_TIMEOUT_MS = 3000;
export const SERVER: ServerInfo = {
  returning: true,
  packetBytes: 16 * 1024 * 1024,
};

let cursorCount = 0;

export class PostgresConnection implements Connection {
  readonly server = SERVER;
  lost = false;
  private readonly client: PgClient;
  private readonly names: StatementNames;
  private readonly pooled: boolean;
  private readonly prepared = new Set<string>();
  private readonly printing: Printing = {};
  /** `I` outside a transaction. Unknown on an app's client, and after an error, until the server next speaks. */
  private status: string | undefined;

  constructor(client: PgClient, names: StatementNames, pooled: boolean) {
    this.client = client;
    this.names = names;
    this.pooled = pooled;
    this.status = pooled ? "I" : undefined;
    // Without a listener, a connection that is killed while checked out ends the process.
    const lose = (): unknown => (this.lost = true);
    client.on("error", lose).on("end", lose);
    client.connection.prependListener(
      "readyForQuery",
      ({ status }: { status: string }) => (this.status = status),
    );
  }

  run(statement: Statement, context: RunContext): Promise<Result> {
    return this.send(statement, this.nameFor(statement, context));
  }

  async openCursor(statement: Statement, context: RunContext): Promise<Cursor> {
    const name = `storedhash_${++cursorCount}`;
    const control = (text: string): Promise<Result> =>
      this.send({ text, values: [], effect: "control" });
    // On the app's own client a transaction of ours would capture the app's statements, so the cursor outlives it.
    const begins = this.pooled && !context.inTransaction;
    const hold =
      !this.pooled && !(await this.inTransaction()) ? " WITH HOLD" : "";
    const close = async (): Promise<void> => {
      if (begins) await control("COMMIT").catch(() => (this.lost = true));
      // This fails in a spoilt transaction, whose end drops the cursor anyway.
      else await control(`CLOSE ${name}`).catch(() => undefined);
    };
    try {
      if (begins) await control("BEGIN");
      await this.send({
        ...statement,
        text: `DECLARE ${name} NO SCROLL CURSOR${hold} FOR ${statement.text}`,
      });
    } catch (error) {
      if (begins) await close();
      throw error;
    }
    return {
      blocksApp: false,
      read: (count) => control(`FETCH ${count} FROM ${name}`),
      close,
    };
  }

  async inTransaction(): Promise<boolean> {
    if (!this.lost && this.status === undefined) await this.client.query("");
    return !this.lost && this.status !== "I";
  }

  /** The protocol's own request needs no login, and passes through poolers. */
  cancel(): Promise<void> {
    const { host, port, processID = 0, secretKey = 0 } = this.client;
    const request = Buffer.alloc(16);
    for (const [at, value] of [
      16,
      CANCEL_REQUEST_CODE,
      processID,
      secretKey,
    ].entries())
      request.writeInt32BE(value, at * 4);
    return new Promise((resolve) => {
      const socket = host.startsWith("/")
        ? connect(`${host}/.s.PGSQL.${port}`)
        : connect(port, host);
      const end = (): unknown => socket.destroy();
      socket
        .setTimeout(CANCEL_TIMEOUT_MS, end)
        .on("error", end)
        .on("close", () => {
          resolve();
        });
      socket.resume().write(request);
    });
  }

  destroy(): void {
    this.lost = true;
    this.client.connection.stream.destroy();
  }

  release(discard = false): void {
    if (this.pooled) this.client.release?.(discard || this.lost);
    else if (discard) this.destroy();
  }

  /** Only outside transactions, where a statement that a schema change has spoilt can be run again. */
  private nameFor(
    { text, effect }: Statement,
    context: RunContext,
  ): string | undefined {
    if (
      !context.prepare ||
      context.inTransaction ||
      this.status !== "I" ||
      effect === "raw" ||
      effect === "control"
    ) {
      return undefined;
    }
    const name = this.names.of(text);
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
        // A pool can spare a connection that may be sound. The app's only one is lost when pg says so.
        this.lost ||= this.pooled && endsConnection(error);
        this.status = undefined;
        if (name === undefined) reject(error!);
        else resolve(this.retryUnnamed(statement, error));
      };
      // pg refuses custom queries on a client that pipelines.
      if (this.client.pipeline || !canRunLean(statement))
        this.sendAsUsual(statement, name, done);
      else
        this.client.query(new LeanQuery(statement, name, this.printing, done));
    });
  }

  private sendAsUsual(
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
      // The extended protocol allows one statement a call, as the other engines do.
      queryMode: effect === "raw" ? "extended" : undefined,
    } as QueryArrayConfig;
    this.client.query(
      config,
      (error: Error | null, result: QueryArrayResult) => {
        if (error) return done(error);
        done(null, {
          rows: result.rows,
          count: result.rowCount ?? 0,
          fields: result.fields,
          rolledBack: result.command === "ROLLBACK",
        });
      },
    );
  }
}
