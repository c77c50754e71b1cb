/** One statement on one connection: stopping it, logging it, and translating its failure. */

import type { MaybePromise, Result, Statement } from "../dialect.js";
import type { Connection, Cursor } from "../driver.js";
import {
  CancelledError,
  ConnectionError,
  QueryError,
  StoredHashError,
  ValidationError,
} from "../errors.js";
import { interruptible } from "./interrupt.js";
import { sendInTransaction, type QueuedCall } from "./pipeline.js";
import { translate, warn, type SessionInfo } from "./server-state.js";
import type { CallOptions } from "./settings.js";

const NO_SIGNALS: readonly AbortSignal[] = [];

export class Execution {
  /** Set once the server has been asked to stop. */
  cancelled: CancelledError | undefined;
  readonly connection: Connection;
  readonly statement: Statement;
  private readonly session: SessionInfo;
  private readonly call: CallOptions | undefined;
  private readonly started: number;

  constructor(
    session: SessionInfo,
    connection: Connection,
    statement: Statement,
    call?: CallOptions,
  ) {
    this.session = session;
    this.connection = connection;
    this.statement = statement;
    this.call = call;
    this.started = session.state.settings.log ? performance.now() : 0;
  }

  /** The outcome is the driver's, for `log` or `failed` to take. */
  start(): MaybePromise<Result> {
    const { session, connection, statement } = this;
    if (statement.effect === "control")
      return withTimeout(session, connection, this.send());
    const check = this.checkCanLock();
    return check
      ? check.then(() => this.watch(this.send()))
      : this.watch(this.send());
  }

  private send(): MaybePromise<Result> {
    const { session, connection, statement } = this;
    const { transaction, context, state } = session;
    const { settings } = context;
    if (!transaction)
      return settings
        ? settings.run(connection, statement, context, state.driver.shared)
        : connection.run(statement, context);
    const { root } = transaction;
    // The settings check plain SQL even where they are in force already.
    const needsSettings =
      settings && (settings !== root.settings || statement.effect === "raw");
    if (root.deferred.length === 0 && !needsSettings)
      return connection.run(statement, context);
    const call: QueuedCall = { session, statement, options: this.call };
    void sendInTransaction(session, [call]);
    return call.sent!;
  }

  openCursor(): MaybePromise<Cursor> {
    const { session, connection, statement } = this;
    const { transaction, context, state } = session;
    return this.watch(
      context.settings?.openCursor(
        connection,
        statement,
        context,
        state.driver.shared,
        transaction?.root.settings,
      ) ?? connection.openCursor(statement, context),
    );
  }

  /** A lock outside a transaction would be released at once. The app may have opened one on its own connection. */
  checkCanLock(): Promise<void> | undefined {
    const { session, connection, statement } = this;
    if (statement.effect !== "lock" || session.transaction) return undefined;
    const open =
      session.state.driver.shared && inTransaction(session, connection);
    return Promise.resolve(open).then((isOpen) => {
      if (!isOpen)
        throw new ValidationError(
          "a lock holds only inside a transaction; make this call on the `tx` of a $transaction",
        );
    });
  }

  /** Returns `work` itself unless something can stop it. */
  watch<T>(work: MaybePromise<T>): MaybePromise<T> {
    if (!(work instanceof Promise)) return work;
    const { call, session } = this;
    const timeout = call?.timeout ?? session.state.settings.timeout;
    const inherited = session.transaction?.signals ?? NO_SIGNALS;
    const signals = call?.signal ? [call.signal, ...inherited] : inherited;
    if (timeout === undefined && signals.length === 0) return work;
    return interruptible(this.connection, work, {
      signals,
      timeout,
      onStop: (reason) => (this.cancelled = reason),
    });
  }

  log(count: number, error?: StoredHashError): void {
    const { log, logValues } = this.session.state.settings;
    if (!log) return;
    const { text, values } = this.statement;
    try {
      log({
        text,
        duration: performance.now() - this.started,
        count,
        ...(error && {
          error: logValues ? error : withoutValues(this.session, error),
        }),
        ...(logValues && { values }),
      });
    } catch (failure) {
      // Thrown on, it would make a write that happened look as if it had not.
      warn(`the log function given to connect threw: ${String(failure)}`);
    }
  }

  /** Turns a driver's error into ours, logs it, and notes what it did to the transaction. */
  async failed(cause: unknown): Promise<StoredHashError> {
    const { session, connection, statement } = this;
    let error = translate(session.state, cause, statement, () => {
      if (!session.context.readOnly) session.state.driver.retireConnections?.();
    });
    if (error instanceof CancelledError) error = this.cancelled ?? error;
    if (error instanceof ConnectionError && this.mayHaveCommitted())
      error = new ConnectionError(
        `${error.message}; it is unknown whether the change was made, so check before repeating it`,
        { cause: error.cause, outcomeUnknown: true },
      );
    error = statement.owner?.explain(error) ?? error;
    this.log(0, error);
    const state = session.transaction;
    // If statements still wait to be sent, this one was refused before it reached the server.
    if (state?.root.deferred.length === 0) {
      state.failure ??= error;
      if (
        error instanceof ConnectionError ||
        !(await inTransaction(session, connection).catch(() => false))
      )
        state.root.abortedBy ??= error;
    }
    return error;
  }

  /** An engine in this process cannot lose its answer. */
  private mayHaveCommitted(): boolean {
    const { effect, text, commits } = this.statement;
    if (this.session.state.dialect.syntax.inProcess) return false;
    return this.session.transaction
      ? (commits ?? (effect === "raw" && /^\s*commit\b/i.test(text)))
      : effect === "write" || effect === "raw";
  }
}

/** A copy for the log. The driver's error shows values, and so may any message that a server or a trigger worded. */
function withoutValues(
  { state }: SessionInfo,
  error: StoredHashError,
): StoredHashError {
  const message =
    error instanceof QueryError && !state.dialect.isUnknownName(error)
      ? `the statement was refused (code ${error.code ?? "unknown"}); the call's own error says why, as does the log with logValues`
      : error.message;
  const copy = Object.setPrototypeOf(
    new Error(message),
    Object.getPrototypeOf(error) as object,
  ) as StoredHashError;
  return Object.assign(copy, error, { stack: `${error.name}: ${message}` });
}

/** For the library's own steps, which must not be stopped halfway, and must not hang on an unresponsive server either. */
export function withTimeout<T>(
  { state }: SessionInfo,
  connection: Connection,
  work: MaybePromise<T>,
): MaybePromise<T> {
  const { timeout } = state.settings;
  return timeout !== undefined && work instanceof Promise
    ? interruptible(connection, work, { signals: NO_SIGNALS, timeout })
    : work;
}

/** Asks the engine, which may have begun or ended one unseen. */
export async function inTransaction(
  session: SessionInfo,
  connection: Connection,
): Promise<boolean> {
  try {
    return await withTimeout(session, connection, connection.inTransaction());
  } catch (error) {
    throw translate(session.state, error);
  }
}

/** Runs a read that completes a call whose write is committed. Its failure must not make the write look undone. */
export async function afterWrite<T>(
  { transaction }: SessionInfo,
  read: () => Promise<T>,
): Promise<T> {
  if (transaction) return read();
  for (let tries = 1; ; tries++) {
    try {
      return await read();
    } catch (error) {
      if (!(error instanceof StoredHashError)) throw error;
      if (tries > 1 || !(error instanceof ConnectionError))
        throw new ConnectionError(
          `the statement ran, but its result could not be read (${error.message}); check before repeating it`,
          { cause: error, outcomeUnknown: true },
        );
    }
  }
}
