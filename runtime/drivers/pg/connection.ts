import { ValidationError } from "../../core/errors.js";
import type { Result, Statement } from "../../core/dialect.js";
import type { Connection, Cursor, RunContext } from "../../core/driver.js";
import { runInTurn } from "../../core/session/pipeline.js";
import {
  control,
  isGenerated,
  isPlainQuery,
} from "../../dialects/postgres/server.js";
import { declareCursor } from "../../dialects/postgres/cursor.js";
import { readError } from "./errors.js";
import { requestCancel } from "./cancel.js";
import type { PgClient } from "./client.js";
import { endsConnection, stateOf } from "../../dialects/postgres/errors.js";
import {
  LeanQuery,
  marked,
  type FloatSetting,
  type Prepared,
} from "./lean-query.js";
import {
  needsExtensionOperators,
  ExtensionOperators,
} from "../../dialects/postgres/extension-operators.js";
import { PausedQuery } from "./paused-query.js";
import { asStandard, sendStandard } from "./standard-query.js";
import {
  keyOf,
  type StatementNames,
} from "../../dialects/postgres/statement-names.js";
import { typeGuard } from "../../dialects/postgres/type-guard.js";

/** pg cannot forget a prepared statement, so each connection names this many at most. */
const MAX_NAMED_STATEMENTS = 256;

export class PostgresConnection implements Connection {
  lost = false;
  private readonly client: PgClient;
  private readonly names: StatementNames;
  private readonly pooled: boolean;
  /** Its pool's `stream` function, if the app gave one. */
  private readonly makeSocket: unknown;
  private readonly prepared = new Map<string, Prepared>();
  private readonly floats: FloatSetting = {};
  private readonly operators = new ExtensionOperators((lookup) =>
    this.send([lookup]),
  );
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

  /** pg's own pipeline mode takes no custom exchange. */
  get canCopy(): boolean {
    return !this.client.pipeline;
  }

  run(statement: Statement, context: RunContext): Promise<Result> {
    if (needsExtensionOperators(statement))
      return this.operators.run(statement, (qualified) =>
        this.run(qualified, context),
      );
    return this.send([statement], context);
  }

  async pipeline(
    statements: readonly Statement[],
    context: RunContext,
    onResult: (result: Result) => void,
  ): Promise<void> {
    const at = statements.findIndex(needsExtensionOperators);
    if (at >= 0)
      return this.operators.run(statements[at]!, (qualified) =>
        this.pipeline(statements.with(at, qualified), context, onResult),
      );
    if (statements.some(mayCopy))
      return runInTurn(this, statements, context, onResult);
    onResult(await this.send(statements, context, onResult));
  }

  async openCursor(statement: Statement, context: RunContext): Promise<Cursor> {
    if (needsExtensionOperators(statement))
      return this.operators.run(statement, (qualified) =>
        this.openCursor(qualified, context),
      );
    // On the app's own client a transaction of ours would capture the app's statements.
    const open = this.pooled
      ? context.inTransaction
      : await this.inTransaction();
    const transaction = open ? "open" : this.pooled ? "new" : "none";
    if (transaction === "none" && (await this.isBehindPooler()))
      return this.sendPaused(statement);
    return declareCursor(
      (each) => this.send([each]),
      statement,
      transaction,
      () => (this.lost = true),
    );
  }

  async inTransaction(): Promise<boolean> {
    // The app may have sent a BEGIN without waiting for it.
    const isBusy = !this.pooled && this.client.readyForQuery === false;
    if (!this.lost && (this.status === undefined || isBusy))
      await this.client.query("");
    return !this.lost && this.status !== "I";
  }

  /** SHOW takes no snapshot, which would fix the isolation level of a transaction that the app has begun. */
  async version(): Promise<string> {
    const { rows } = await this.send([control("SHOW server_version")]);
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
  private preparedFor(
    statement: Statement,
    context: RunContext,
  ): Prepared | undefined {
    if (
      !context.prepare ||
      context.inTransaction ||
      this.status !== "I" ||
      !isGenerated(statement)
    )
      return undefined;
    // There only a query of pg's own can have a name, and that sends neither settings nor a guard.
    if (this.client.pipeline && (context.settings ?? typeGuard(statement)))
      return undefined;
    const key = keyOf(statement, context);
    const name = this.names.of(key);
    if (name === undefined) return undefined;
    let prepared = this.prepared.get(name);
    if (!prepared && this.prepared.size < MAX_NAMED_STATEMENTS) {
      const { text } = statement;
      prepared = { name, text: key === text ? text : marked(text, name) };
      this.prepared.set(name, prepared);
    }
    return prepared;
  }

  /** Returns the last result. `context` is given where the last statement may be prepared. */
  private send(
    statements: readonly Statement[],
    context?: RunContext,
    onResult?: (result: Result) => void,
  ): Promise<Result> {
    const last = statements[statements.length - 1]!;
    const prepared = context && this.preparedFor(last, context);
    return new Promise((resolve, reject) => {
      const done: LeanQuery["callback"] = (error, result) => {
        if (result)
          return resolve({ inTransaction: this.status !== "I", ...result });
        // A pool can spare a connection that may still work. The app's only one is lost when pg says so.
        const read = readError(error);
        this.lost ||=
          this.pooled && (read instanceof Error || endsConnection(read));
        this.status = undefined;
        if (!prepared || (query && !query.name)) reject(error!);
        else resolve(this.retryUnnamed(statements, context, error));
      };
      const { client, floats } = this;
      const query =
        statements.length > 1 || (isPlainQuery(last) && !client.pipeline)
          ? new LeanQuery(statements, prepared, floats, done, onResult)
          : undefined;
      if (!query) sendStandard(client, last, prepared?.name, done);
      else client.query(client.pipeline ? asStandard(client, query) : query);
    });
  }

  /** The last statement failed, and none changed anything, as they ran in a transaction of their own. */
  private async retryUnnamed(
    statements: readonly Statement[],
    context: RunContext,
    error: unknown,
  ): Promise<Result> {
    if (!this.names.mayBeStale(stateOf(error))) throw error;
    const result = await this.send(statements);
    this.names.retire(keyOf(statements.at(-1)!, context));
    return result;
  }

  /** A pooler makes up the process id that it gives a client. */
  async isBehindPooler(): Promise<boolean> {
    const { rows } = await this.send([
      control("SELECT pg_backend_pid()", true),
    ]);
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
}

/** COPY has an exchange of its own, which a statement sent behind it would break. */
function mayCopy(statement: Statement): boolean {
  return !isPlainQuery(statement) && /\bcopy\b/i.test(statement.text);
}
