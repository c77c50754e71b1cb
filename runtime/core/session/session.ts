import type {
  Connection,
  Dialect,
  MaybePromise,
  Result,
  RunContext,
  ServerInfo,
} from "../dialect.js";
import { ConnectionError, TransactionError } from "../errors.js";
import type { ConnectionQueue } from "./connection-queue.js";
import {
  translate,
  type ServerState,
  type OwnedStatement,
  type Place,
} from "./server-state.js";
import type { CallOptions } from "./settings.js";
import { checkSignal, onAbort } from "./signals.js";
import { Execution } from "./statement.js";
import type { TransactionState } from "./transaction-state.js";

export type { OwnedStatement };

/** Chooses a server for work that only reads. */
export interface ReadRouter {
  readonly primary: Session;
  read<T>(work: (session: Session) => MaybePromise<T>): Promise<T>;
}

export interface Loan {
  readonly to: Promise<Session>;
  /** A call that may have written has gone there. */
  written: boolean;
}

const DEFAULT_WAIT_MS = 5000;

/**
 * Where statements run: on a pool, on a lone connection, or in a transaction. A call gives a promise only when it
 * has to wait, which keeps an in-process engine close to its driver's speed.
 */
export class Session implements Place {
  readonly state: ServerState;
  readonly dialect: Dialect;
  readonly queue: ConnectionQueue;
  readonly transaction: TransactionState | undefined;
  /** The session that this transaction was begun on. */
  readonly outer: Session | undefined;
  readonly router: ReadRouter | undefined;
  readonly context: RunContext;
  readonly waitTimeoutMs: number;
  /** Set while a savepoint of this transaction takes its calls. */
  lent: Loan | undefined;
  /** No transaction, replica or log has a say in its statements. */
  private readonly unobserved: boolean;

  constructor(
    state: ServerState,
    queue: ConnectionQueue = state.queue,
    within: {
      transaction?: TransactionState;
      outer?: Session;
      readOnly?: boolean;
      router?: ReadRouter;
    } = {},
  ) {
    this.state = state;
    this.dialect = state.dialect;
    this.queue = queue;
    this.transaction = within.transaction;
    this.outer = within.outer;
    this.router = within.router;
    this.waitTimeoutMs = state.settings.waitTimeout ?? DEFAULT_WAIT_MS;
    this.unobserved =
      !within.transaction && !within.router && !state.settings.log;
    this.context = {
      inTransaction: !!within.transaction,
      readOnly: within.readOnly ?? false,
      prepare: state.settings.prepare ?? true,
    };
  }

  /** The app may have opened one on its own connection. */
  get mayBeInTransaction(): boolean {
    return this.transaction !== undefined || this.state.driver.shared;
  }

  /** For reads that must see a write just made. */
  get primary(): Session {
    return this.router?.primary ?? this;
  }

  run(statement: OwnedStatement, call?: CallOptions): MaybePromise<Result> {
    const { queue, state } = this;
    const connection = this.unobserved ? state.driver.immediate : undefined;
    const { effect } = statement;
    if (
      !connection ||
      queue.busy ||
      state.closed ||
      call?.signal ||
      (effect !== "read" && effect !== "write")
    )
      return this.runInFull(statement, call);
    // Nothing can wait, stop or log here, and the steps for those would show beside a statement of a few microseconds.
    void queue.take(this.waitTimeoutMs);
    let result: Result;
    try {
      result = connection.run(statement, this.context);
    } catch (error) {
      return this.leaveFailed(
        new Execution(this, connection, statement),
        error,
      );
    }
    queue.give();
    return result;
  }

  private runInFull(
    statement: OwnedStatement,
    call: CallOptions | undefined,
  ): MaybePromise<Result> {
    if (this.router && statement.effect === "read")
      return runRouted(this.router, statement, call);
    if (this.lent)
      return this.borrow(mayWrite(statement), (to) => to.run(statement, call));
    const connection = this.enter(call?.signal);
    return connection instanceof Promise
      ? this.runWhenEntered(connection, statement, call)
      : this.runAndLeave(new Execution(this, connection, statement, call));
  }

  /** Hands `use` the session that takes this one's calls. It must enter that at once, as a loan can end at any time. */
  async borrow<T>(
    writes: boolean,
    use: (session: Session) => MaybePromise<T>,
  ): Promise<T> {
    for (let loan; (loan = this.lent);) {
      const to = await loan.to;
      if (this.lent !== loan) continue;
      loan.written ||= writes;
      return to.borrow(writes, use);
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
    return Promise.resolve(this.enter(signal)).then((connection) => {
      this.leave(connection);
      return this.server();
    });
  }

  /** Takes a connection, which must be given back with `leave`. */
  enter(signal?: AbortSignal): MaybePromise<Connection> {
    if (this.transaction) this.transaction.checkOpen();
    else if (this.state.closed)
      throw new ConnectionError(
        "this database was closed with $close; connect again",
      );
    checkSignal(signal);
    const waiting = this.queue.take(this.waitTimeoutMs, signal);
    return waiting ? this.acquireAfter(waiting, signal) : this.acquire(signal);
  }

  leave(connection: Connection, discard = false): void {
    const { state } = this;
    state.server ??= connection.server;
    try {
      if (this.transaction) return;
      if (state.driver.keep && !discard && !connection.lost && !state.closed)
        state.driver.keep(connection);
      else connection.release(discard);
    } finally {
      this.queue.give();
    }
  }

  private async acquireAfter(
    waiting: Promise<void>,
    signal: AbortSignal | undefined,
  ): Promise<Connection> {
    await waiting;
    return this.acquire(signal);
  }

  /** Holds a place at the queue, and gives it up on any failure. */
  private acquire(signal: AbortSignal | undefined): MaybePromise<Connection> {
    try {
      checkSignal(signal);
      this.transaction?.checkOpen();
      const connection =
        this.transaction?.connection ?? this.state.driver.acquire();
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
    this.queue.give();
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
          signal.aborted ? this.leave(connection) : resolve(connection),
        )
        .catch(reject)
        .finally(stopListening);
    });
  }

  private runWhenEntered(
    entering: Promise<Connection>,
    statement: OwnedStatement,
    call: CallOptions | undefined,
  ): Promise<Result> {
    return entering.then((connection) =>
      this.runAndLeave(new Execution(this, connection, statement, call)),
    );
  }

  private runAndLeave(execution: Execution): MaybePromise<Result> {
    let outcome: MaybePromise<Result>;
    try {
      outcome = execution.start();
    } catch (error) {
      return this.leaveFailed(execution, error);
    }
    return outcome instanceof Promise
      ? this.leaveAfter(execution, outcome)
      : this.leaveWith(execution, outcome);
  }

  private leaveAfter(
    execution: Execution,
    outcome: Promise<Result>,
  ): Promise<Result> {
    return outcome.then(
      (result) => this.leaveWith(execution, result),
      (error: unknown) => this.leaveFailed(execution, error),
    );
  }

  /** A statement that ended before a stop could reach it has taken effect, so its result stands. */
  private leaveWith(execution: Execution, result: Result): Result {
    const leftOpen =
      result.inTransaction === true &&
      !this.transaction &&
      !this.state.driver.shared;
    if (result.inTransaction === false) this.transaction?.endedByStatement();
    execution.log(result.count);
    this.leave(execution.connection, leftOpen);
    if (!leftOpen) return result;
    throw new TransactionError(
      "the statement left a transaction open on a pooled connection, so it was rolled back; use $transaction",
    );
  }

  private async leaveFailed(
    execution: Execution,
    cause: unknown,
  ): Promise<never> {
    try {
      throw await execution.failed(cause);
    } finally {
      this.leave(execution.connection);
    }
  }
}

export function mayWrite({ effect, text }: OwnedStatement): boolean {
  return (
    effect === "write" || (effect === "raw" && !/^\s*select\b/i.test(text))
  );
}

function runRouted(
  router: ReadRouter,
  statement: OwnedStatement,
  call: CallOptions | undefined,
): Promise<Result> {
  return router.read((session) => session.run(statement, call));
}
