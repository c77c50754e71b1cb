import type {
  MaybePromise,
  Result,
  ServerInfo,
  Statement,
} from "../dialect.js";
import type {
  Connection,
  Engine,
  LocalSettings,
  RunContext,
} from "../driver.js";
import {
  ConnectionError,
  TransactionError,
  ValidationError,
} from "../errors.js";
import { then } from "../then.js";
import type { ConnectionQueue } from "./connection-queue.js";
import { canFollow, sendInTransaction, type QueuedCall } from "./pipeline.js";
import {
  translate,
  type ServerState,
  type SessionInfo,
} from "./server-state.js";
import type { CallOptions } from "./settings.js";
import { checkSignal, onAbort } from "./signals.js";
import { Execution, withTimeout } from "./statement.js";
import type { TransactionState } from "./transaction-state.js";

/** Chooses a server for work that only reads. */
export interface ReadRouter {
  readonly primary: Session;
  read<T>(work: (session: Session) => MaybePromise<T>): Promise<T>;
}

/** Sends a transaction's calls to one of its savepoints. */
export interface Redirect {
  readonly to: Promise<Session>;
  /** A call that may have written has gone there. */
  written: boolean;
}

const DEFAULT_WAIT_MS = 5000;

/**
 * Where statements run: on a pool, on a single connection, or in a transaction. A call returns a promise only when it
 * has to wait, which keeps an in-process engine close to its driver's speed.
 */
export class Session implements SessionInfo {
  readonly state: ServerState;
  readonly dialect: Engine;
  readonly queue: ConnectionQueue;
  readonly transaction: TransactionState | undefined;
  /** The session that this transaction was begun on. */
  readonly outer: Session | undefined;
  readonly router: ReadRouter | undefined;
  readonly context: RunContext;
  readonly waitTimeoutMs: number;
  /** Where `$schema` has moved the default schema's tables. */
  readonly schema: string | undefined;
  /** Shared with the sessions that differ from this one only in their settings. */
  private readonly redirects: { redirect?: Redirect | undefined };
  /** It has no transaction, replica, settings or log. */
  private readonly isPlain: boolean;

  constructor(
    state: ServerState,
    queue: ConnectionQueue = state.queue,
    within: {
      transaction?: TransactionState | undefined;
      outer?: Session | undefined;
      readOnly?: boolean;
      router?: ReadRouter | undefined;
      settings?: LocalSettings | undefined;
      schema?: string | undefined;
      redirects?: Session["redirects"];
    } = {},
  ) {
    this.state = state;
    this.dialect = state.dialect;
    this.queue = queue;
    this.transaction = within.transaction;
    this.outer = within.outer;
    this.router = within.router;
    this.schema = within.schema;
    this.waitTimeoutMs = state.settings.waitTimeout ?? DEFAULT_WAIT_MS;
    this.redirects = within.redirects ?? {};
    this.isPlain = !(
      within.transaction ??
      within.router ??
      within.settings ??
      state.settings.log
    );
    this.context = {
      inTransaction: !!within.transaction,
      readOnly: within.readOnly ?? false,
      prepare: state.settings.prepare ?? true,
      settings: within.settings,
    };
  }

  /** Set while a savepoint of this transaction takes its calls. */
  get redirect(): Redirect | undefined {
    return this.redirects.redirect;
  }

  set redirect(redirect: Redirect | undefined) {
    this.redirects.redirect = redirect;
  }

  /** The same, with the values given to `$settings` added to `outer`. */
  withSettings(given: unknown, outer = this.context.settings): Session {
    const { localSettings, name } = this.dialect;
    if (localSettings) return this.under(localSettings(given, outer));
    throw new ValidationError(
      `$settings is for PostgreSQL, and this database is ${name}; use $scope to hold calls to one tenant`,
    );
  }

  /** `schema` has been checked. It is alone on the search path, so that a table which it lacks is not found elsewhere. */
  withSchema(schema: string): Session {
    const { localSettings, syntax } = this.dialect;
    const path = { search_path: syntax.quoteName(schema) };
    return this.under(localSettings?.(path, this.context.settings), schema);
  }

  /** The same, with exactly these settings and this schema. */
  private under(
    settings: LocalSettings | undefined,
    schema = this.schema,
  ): Session {
    const { router, transaction, outer, redirects, context } = this;
    if (settings === context.settings && schema === this.schema) return this;
    return new Session(this.state, this.queue, {
      transaction,
      outer,
      readOnly: context.readOnly,
      settings,
      schema,
      redirects,
      router: router && {
        primary: router.primary.under(settings, schema),
        read: (work) => router.read((on) => work(on.under(settings, schema))),
      },
    });
  }

  /** The app may have opened one on its own connection. */
  get mayBeInTransaction(): boolean {
    return this.transaction !== undefined || this.state.driver.shared;
  }

  /** For reads that must see a write just made. */
  get primary(): Session {
    return this.router?.primary ?? this;
  }

  run(statement: Statement, call?: CallOptions): MaybePromise<Result> {
    const { queue, state } = this;
    const connection = this.isPlain ? state.driver.immediate : undefined;
    const { effect } = statement;
    if (
      !connection ||
      queue.busy ||
      state.closed ||
      call?.signal ||
      (effect !== "read" && effect !== "write")
    )
      return this.runQueued(statement, call);
    // Nothing can wait, cancel or log here, and the steps for those are slow beside a statement of a few microseconds.
    void queue.acquire(this.waitTimeoutMs);
    let result: Result;
    try {
      result = connection.run(statement, this.context);
    } catch (error) {
      return this.fail(new Execution(this, connection, statement), error);
    }
    queue.release();
    return result;
  }

  private runQueued(
    statement: Statement,
    call: CallOptions | undefined,
  ): MaybePromise<Result> {
    if (this.router && statement.effect === "read")
      return this.router.read((session) => session.run(statement, call));
    if (this.redirect)
      return this.followRedirect(mayWrite(statement), (to) =>
        to.run(statement, call),
      );
    if (this.transaction?.connection.pipeline)
      return this.runPipelined(this.transaction, {
        session: this,
        statement,
        options: call,
      });
    const onlyReads =
      statement.effect === "read" &&
      !this.context.settings &&
      (call?.signal ?? call?.timeout ?? this.state.settings.timeout) ===
        undefined;
    const connection = this.reserve(call?.signal, onlyReads);
    return connection instanceof Promise
      ? connection.then((acquired) => this.runOn(acquired, statement, call))
      : this.runOn(connection, statement, call);
  }

  /**
   * The call whose turn it is also sends those that wait behind it. They keep their places, so each is timed, logged and
   * failed in its own turn. One that the server skipped after a failure is then run as if it had never been sent.
   */
  private async runPipelined(
    transaction: TransactionState,
    call: QueuedCall,
  ): Promise<Result> {
    const { queue, waitTimeoutMs } = this;
    const { statement, options } = call;
    this.checkUsable(options?.signal);
    await queue.acquire(waitTimeoutMs, options?.signal, call);
    let sent = transaction.failure ? undefined : call.sent;
    if (!sent) {
      // After the promise jobs that are ready, so that calls which were started together have joined the queue.
      await new Promise((resolve) => process.nextTick(resolve));
      void this.connect(options?.signal);
      const calls = [call];
      if (!transaction.failure)
        queue.offerWaiting(
          (next) =>
            canFollow(calls, next as QueuedCall) &&
            calls.push(next as QueuedCall) > 0,
        );
      if (calls.length > 1) {
        void sendInTransaction(this, calls);
        sent = call.sent;
      }
    }
    return this.runOn(transaction.connection, statement, options, sent);
  }

  /** Calls `use` with the session that takes this one's calls. It must join that one's queue at once, as a redirect can end at any time. */
  async followRedirect<T>(
    writes: boolean,
    use: (session: Session) => MaybePromise<T>,
  ): Promise<T> {
    for (let redirect; (redirect = this.redirect);) {
      const to = await redirect.to;
      if (this.redirect !== redirect) continue;
      redirect.written ||= writes;
      return to
        .under(this.context.settings, this.schema)
        .followRedirect(writes, use);
    }
    return use(this);
  }

  /** Connects, if that is what it takes to know. */
  server(signal?: AbortSignal): MaybePromise<ServerInfo> {
    const { state } = this;
    const known =
      this.transaction?.connection.server ??
      state.server ??
      this.dialect.server;
    if (known)
      return state.settings.returning === false &&
        !this.dialect.syntax.returning
        ? { ...known, returning: false }
        : known;
    return Promise.resolve(this.reserve(signal)).then((connection) => {
      this.release(connection);
      return this.server();
    });
  }

  /** Takes a connection, which must be returned with `release`. */
  acquire(signal?: AbortSignal): MaybePromise<Connection> {
    return then(this.reserve(signal), (connection) =>
      this.transaction?.root.deferred.length
        ? Promise.resolve(
            withTimeout(this, connection, sendInTransaction(this, [])),
          ).then(
            () => connection,
            (error: unknown) => this.notConnected(error),
          )
        : connection,
    );
  }

  /** Like `acquire`, but the transaction's BEGIN or SAVEPOINT may not have been sent yet. An `Execution` sends it. */
  reserve(signal?: AbortSignal, onlyReads = false): MaybePromise<Connection> {
    this.checkUsable(signal);
    const waiting = this.queue.acquire(this.waitTimeoutMs, signal);
    return waiting
      ? waiting.then(() => this.connect(signal, onlyReads))
      : this.connect(signal, onlyReads);
  }

  private checkUsable(signal: AbortSignal | undefined): void {
    if (this.transaction) this.transaction.checkOpen();
    else if (this.state.closed)
      throw new ConnectionError(
        "this database was closed with $close; connect again",
      );
    checkSignal(signal);
  }

  release(connection: Connection, discard = false): void {
    const { state } = this;
    state.server ??= connection.server;
    try {
      if (this.transaction) return;
      if (state.driver.keep && !discard && !connection.lost && !state.closed)
        state.driver.keep(connection);
      else connection.release(discard);
    } finally {
      this.queue.release();
    }
  }

  /** The caller holds a slot of the queue, which is released on any failure. */
  private connect(
    signal: AbortSignal | undefined,
    onlyReads = false,
  ): MaybePromise<Connection> {
    try {
      checkSignal(signal);
      this.transaction?.checkOpen();
      const connection =
        this.transaction?.connection ??
        this.state.driver.acquire(this.waitTimeoutMs, onlyReads);
      if (!(connection instanceof Promise)) return connection;
      const acquired = connection.catch((error: unknown) =>
        this.notConnected(error),
      );
      return signal ? this.unlessAborted(acquired, signal) : acquired;
    } catch (error) {
      return this.notConnected(error);
    }
  }

  private notConnected(error: unknown): never {
    this.queue.release();
    throw translate(this.state, error);
  }

  private unlessAborted(
    acquired: Promise<Connection>,
    signal: AbortSignal,
  ): Promise<Connection> {
    return new Promise((resolve, reject) => {
      const stopListening = onAbort(signal, reject);
      void acquired
        .then((connection) =>
          signal.aborted ? this.release(connection) : resolve(connection),
        )
        .catch(reject)
        .finally(stopListening);
    });
  }

  /** Releases the connection afterwards. */
  private runOn(
    connection: Connection,
    statement: Statement,
    call: CallOptions | undefined,
    sent?: Promise<Result>,
  ): MaybePromise<Result> {
    const execution = new Execution(this, connection, statement, call);
    let outcome: MaybePromise<Result>;
    try {
      outcome = sent ? execution.watch(sent) : execution.start();
    } catch (error) {
      return this.fail(execution, error);
    }
    return outcome instanceof Promise
      ? outcome.then(
          (result) => this.finish(execution, result),
          (error: unknown) => this.fail(execution, error),
        )
      : this.finish(execution, outcome);
  }

  /** A statement that ended before it could be cancelled has taken effect, so its result stands. */
  private finish(execution: Execution, result: Result): Result {
    const leftOpen =
      result.inTransaction === true &&
      !this.transaction &&
      !this.state.driver.shared;
    if (
      this.transaction &&
      (result.inTransaction === false ||
        this.dialect.endsTransaction?.(execution.statement))
    )
      this.transaction.endedByStatement();
    execution.log(result.count);
    this.release(execution.connection, leftOpen);
    if (!leftOpen) return result;
    throw new TransactionError(
      "the statement left a transaction open on a pooled connection, so it was rolled back; use $transaction",
    );
  }

  private async fail(execution: Execution, cause: unknown): Promise<never> {
    try {
      throw await execution.failed(cause);
    } finally {
      this.release(execution.connection);
    }
  }
}

export function mayWrite({ effect, text }: Statement): boolean {
  return (
    effect === "write" || (effect === "raw" && !/^\s*select\b/i.test(text))
  );
}
