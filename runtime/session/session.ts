import type {
  Connection,
  Dialect,
  Driver,
  MaybePromise,
  Result,
  RunContext,
  ServerInfo,
  Statement,
} from "../dialects/dialect.js";
import {
  CancelledError,
  ConnectionError,
  StoredHashError,
  TransactionError,
  ValidationError,
} from "../errors.js";
import type { ColumnSpec } from "../spec.js";
import type { Gate } from "./gate.js";
import { checkSignal, Interrupt } from "./interrupt.js";
import type { CallOptions, ConnectOptions } from "./settings.js";
import type { TransactionState } from "./transaction-state.js";

/** What one `connect` holds on one server. */
export interface Link {
  readonly dialect: Dialect;
  readonly driver: Driver;
  readonly settings: ConnectOptions;
  readonly resultTypes: Map<unknown, ColumnSpec>;
  server?: ServerInfo;
  closed: boolean;
}

/** A statement whose table can put a failure in its own terms. */
export interface OwnedStatement extends Statement {
  readonly owner?:
    { explain(error: StoredHashError): StoredHashError } | undefined;
}

/** Chooses a server for work that only reads. */
export interface ReadRouter {
  readonly primary: Session;
  readonly replicas: readonly Session[];
  read<T>(work: (session: Session) => MaybePromise<T>): Promise<T>;
}

const DEFAULT_WAIT_MS = 5000;

/**
 * Where statements run: on a pool, on a lone connection, or in a transaction. A call gives a promise only when it
 * has to wait, which keeps an in-process engine close to its driver's speed.
 */
export class Session {
  readonly link: Link;
  readonly dialect: Dialect;
  readonly gate: Gate;
  readonly transaction: TransactionState | undefined;
  readonly router: ReadRouter | undefined;
  readonly context: RunContext;
  readonly patience: number;
  /** A savepoint of this transaction that lets its reads through while it waits for rows to write. */
  readsVia: Session | undefined;

  constructor(
    link: Link,
    gate: Gate,
    within: {
      transaction?: TransactionState;
      readOnly?: boolean;
      router?: ReadRouter;
    } = {},
  ) {
    this.link = link;
    this.dialect = link.dialect;
    this.gate = gate;
    this.transaction = within.transaction;
    this.router = within.router;
    this.patience = link.settings.waitTimeout ?? DEFAULT_WAIT_MS;
    this.context = {
      inTransaction: !!within.transaction,
      readOnly: within.readOnly ?? false,
      prepare: link.settings.prepare ?? true,
    };
  }

  /** For reads that must see a write just made. */
  get primary(): Session {
    return this.router?.primary ?? this;
  }

  run(statement: OwnedStatement, call?: CallOptions): MaybePromise<Result> {
    if (this.router && statement.effect === "read")
      return this.router.read((session) => session.run(statement, call));
    if (this.readsVia && statement.effect === "read")
      return this.readsVia.run(statement, call);
    const connection = this.enter(call?.signal);
    if (connection instanceof Promise)
      return connection.then((entered) =>
        this.runAndLeave(entered, statement, call),
      );
    return this.runAndLeave(connection, statement, call);
  }

  /** Connects, if that is what it takes to know. */
  server(): MaybePromise<ServerInfo> {
    const { link } = this;
    const known =
      this.transaction?.connection.server ?? link.server ?? this.dialect.server;
    if (known)
      return link.settings.returning === false && !this.dialect.syntax.returning
        ? { ...known, returning: false }
        : known;
    return Promise.resolve(this.enter()).then((connection) => {
      link.server = connection.server;
      this.leave(connection);
      return this.server();
    });
  }

  /** Takes a connection, which must be given back with `leave`. */
  enter(signal?: AbortSignal): MaybePromise<Connection> {
    if (this.transaction) this.transaction.checkOpen();
    else if (this.link.closed)
      throw new ConnectionError(
        "this database was closed with $close; connect again",
      );
    checkSignal(signal);
    const waiting = this.gate.take(this.patience, signal);
    return waiting
      ? waiting.then(() => this.acquire(signal))
      : this.acquire(signal);
  }

  leave(connection: Connection, discard = false): void {
    if (!this.transaction) connection.release(discard);
    else if (discard) this.transaction.root.discard = true;
    this.gate.give();
  }

  /** Runs a statement on a connection that the caller has entered and will leave. */
  async runOn(
    connection: Connection,
    statement: OwnedStatement,
  ): Promise<Result> {
    const started = this.clock();
    try {
      return this.succeeded(
        await connection.run(statement, this.context),
        statement,
        started,
      );
    } catch (error) {
      throw await this.failed(error, connection, statement, started);
    }
  }

  /** Turns a driver's error into ours, logs it, and notes what it did to the transaction. */
  async failed(
    cause: unknown,
    connection: Connection,
    statement: OwnedStatement,
    started: number,
    interrupt?: Interrupt,
  ): Promise<StoredHashError> {
    let error = this.translate(cause);
    if (error instanceof CancelledError) error = interrupt?.cancelled ?? error;
    const state = this.transaction;
    const commits = state
      ? statement.text === "COMMIT"
      : statement.effect === "write" || statement.effect === "raw";
    if (error instanceof ConnectionError && commits) {
      const unknown =
        "it is unknown whether the change was made, so check before repeating it";
      error = new ConnectionError(`${error.message}; ${unknown}`, {
        cause: error.cause,
        outcomeUnknown: true,
      });
    }
    error = statement.owner?.explain(error) ?? error;
    this.log(statement, started, 0, error);
    if (state) {
      state.failure ??= error;
      if (
        error instanceof ConnectionError ||
        !(await stillInTransaction(connection))
      )
        state.root.lostTo ??= error;
    }
    return error;
  }

  /** Undefined unless something can stop the call. */
  interruptFor(call: CallOptions | undefined): Interrupt | undefined {
    return (call?.signal ?? call?.timeout ?? this.link.settings.timeout) ===
      undefined
      ? undefined
      : new Interrupt();
  }

  watch<T>(
    interrupt: Interrupt | undefined,
    connection: Connection,
    work: MaybePromise<T>,
    call: CallOptions | undefined,
  ): MaybePromise<T> {
    if (!interrupt || !(work instanceof Promise)) return work;
    return interrupt.watch(
      connection,
      work,
      call?.signal,
      call?.timeout ?? this.link.settings.timeout,
    );
  }

  /** A lock outside a transaction would be let go at once. The app may have opened one on its own connection. */
  async checkCanLock(connection: Connection): Promise<void> {
    if (this.link.driver.shared && (await connection.inTransaction())) return;
    throw new ValidationError(
      "a lock holds only inside a transaction; make this call on the `tx` of a $transaction",
    );
  }

  clock(): number {
    return this.link.settings.log ? performance.now() : 0;
  }

  log(
    { text, values }: Statement,
    started: number,
    count: number,
    error?: StoredHashError,
  ): void {
    const { log, logValues } = this.link.settings;
    if (!log) return;
    try {
      log({
        text,
        duration: performance.now() - started,
        count,
        ...(error && { error }),
        ...(logValues && { values }),
      });
    } catch (failure) {
      // Thrown on, it would make a write that happened look as if it had not.
      process.emitWarning(
        `the log function given to connect threw: ${String(failure)}`,
      );
    }
  }

  private translate(error: unknown): StoredHashError {
    return error instanceof StoredHashError
      ? error
      : this.dialect.translateError(error);
  }

  private acquire(signal: AbortSignal | undefined): MaybePromise<Connection> {
    try {
      this.transaction?.checkOpen();
      const connection =
        this.transaction?.connection ?? this.link.driver.acquire();
      if (!(connection instanceof Promise)) return connection;
      const acquired = connection.catch((error: unknown) =>
        this.notAcquired(error),
      );
      return signal ? this.unlessAborted(acquired, signal) : acquired;
    } catch (error) {
      return this.notAcquired(error);
    }
  }

  private notAcquired(error: unknown): never {
    this.gate.give();
    throw this.translate(error);
  }

  private unlessAborted(
    acquired: Promise<Connection>,
    signal: AbortSignal,
  ): Promise<Connection> {
    return new Promise((resolve, reject) => {
      const abort = (): void => {
        reject(new CancelledError("aborted", { cause: signal.reason }));
      };
      if (signal.aborted) abort();
      signal.addEventListener("abort", abort);
      void acquired
        .then((connection) => {
          if (signal.aborted) this.leave(connection);
          else resolve(connection);
        }, reject)
        .finally(() => {
          signal.removeEventListener("abort", abort);
        });
    });
  }

  private runAndLeave(
    connection: Connection,
    statement: OwnedStatement,
    call: CallOptions | undefined,
  ): MaybePromise<Result> {
    const started = this.clock();
    const interrupt = this.interruptFor(call);
    let outcome: MaybePromise<Result>;
    try {
      checkSignal(call?.signal);
      const work =
        statement.effect === "lock" && !this.transaction
          ? this.checkCanLock(connection).then(() =>
              connection.run(statement, this.context),
            )
          : connection.run(statement, this.context);
      outcome = this.watch(interrupt, connection, work, call);
    } catch (error) {
      return this.leaveFailed(error, connection, statement, started, interrupt);
    }
    if (!(outcome instanceof Promise))
      return this.leaveWith(outcome, connection, statement, started, interrupt);
    return outcome.then(
      (result) =>
        this.leaveWith(result, connection, statement, started, interrupt),
      (error: unknown) =>
        this.leaveFailed(error, connection, statement, started, interrupt),
    );
  }

  private leaveWith(
    result: Result,
    connection: Connection,
    statement: Statement,
    started: number,
    interrupt: Interrupt | undefined,
  ): Result {
    const leftOpen =
      result.inTransaction === true &&
      !this.transaction &&
      !this.link.driver.shared;
    if (result.inTransaction === false && this.transaction)
      this.transaction.root.lostTo ??= endedByStatement();
    this.succeeded(result, statement, started);
    this.leave(connection, leftOpen);
    if (leftOpen) {
      throw new TransactionError(
        "the statement left a transaction open on a pooled connection, so it was rolled back; use $transaction",
      );
    }
    // A SELECT can answer a stop with a partial result.
    if (
      interrupt?.cancelled &&
      statement.effect !== "write" &&
      /^\s*select\b/i.test(statement.text)
    )
      throw interrupt.cancelled;
    return result;
  }

  private async leaveFailed(
    cause: unknown,
    connection: Connection,
    statement: OwnedStatement,
    started: number,
    interrupt: Interrupt | undefined,
  ): Promise<never> {
    const error = await this.failed(
      cause,
      connection,
      statement,
      started,
      interrupt,
    );
    this.leave(connection, interrupt?.abandoned);
    throw error;
  }

  private succeeded(
    result: Result,
    statement: Statement,
    started: number,
  ): Result {
    this.log(statement, started, result.count);
    return result;
  }
}

async function stillInTransaction(connection: Connection): Promise<boolean> {
  try {
    return await connection.inTransaction();
  } catch {
    return false;
  }
}

function endedByStatement(): TransactionError {
  return new TransactionError(
    "a statement ended this transaction early (COMMIT, ROLLBACK, or DDL where that commits), so the work before it " +
      "may be stored; run such statements outside $transaction",
  );
}
