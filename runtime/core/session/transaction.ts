import type { Isolation, MaybePromise, Result, Statement } from "../dialect.js";
import type { Connection } from "../driver.js";
import { ConflictError, TransactionError, ValidationError } from "../errors.js";
import { checkChoice, checkCount } from "../options.js";
import { ConnectionQueue } from "./connection-queue.js";
import { Session, type Redirect } from "./session.js";
import { checkCall } from "./settings.js";
import { Execution, inTransaction } from "./statement.js";
import {
  endStreams,
  TransactionState,
  type Deferred,
} from "./transaction-state.js";

export interface TransactionOptions {
  readonly isolation?: Isolation | undefined;
  readonly readOnly?: boolean | undefined;
  /** How many more times to run the callback after a deadlock, a serialization failure or a lock wait. Default: 0. */
  readonly retries?: number | undefined;
  /** An abort before the commit stops the running statement, and rolls the transaction back. */
  readonly signal?: AbortSignal | undefined;
}

const FIRST_PAUSE_MS = 10;
const LONGEST_PAUSE_MS = 1000;

export function checkTransactionOptions(
  options: TransactionOptions | undefined,
): TransactionOptions {
  const checked = checkCall(options, [
    "isolation",
    "readOnly",
    "retries",
    "signal",
  ]);
  checkChoice("isolation", checked.isolation, [
    "read uncommitted",
    "read committed",
    "repeatable read",
    "serializable",
  ]);
  checkCount("retries", checked.retries);
  return checked;
}

/** Runs `work` in a transaction, or under a savepoint if one is open. */
export async function transact<T>(
  session: Session,
  work: (tx: Session) => MaybePromise<T>,
  options: TransactionOptions = {},
): Promise<T> {
  if (session.redirect)
    return session.followRedirect(true, (to) => transact(to, work, options));
  for (let attempt = 0; ; attempt++) {
    const current = new TransactionRun(
      session,
      await session.reserve(options.signal),
      options,
    );
    try {
      return await current.run(work);
    } catch (error) {
      // A savepoint cannot be retried alone: the conflict belongs to the whole transaction.
      if (
        attempt >= (options.retries ?? 0) ||
        current.savepoint !== undefined ||
        !current.isConflict(error)
      )
        throw error;
    }
    const pause =
      Math.random() * Math.min(LONGEST_PAUSE_MS, FIRST_PAUSE_MS * 2 ** attempt);
    await new Promise((resolve) => setTimeout(resolve, pause));
  }
}

/**
 * Like `transact`, for work that waits on the app's code, which may in turn make calls on `session`. If that is a
 * transaction, those calls run under the savepoint, as they could otherwise never run.
 */
export async function transactAndRedirect(
  session: Session,
  work: (tx: Session) => Promise<void>,
  options: TransactionOptions,
): Promise<void> {
  const { transaction } = session;
  if (!transaction) return transact(session, work, options);
  if (session.redirect)
    return session.followRedirect(true, (to) =>
      transactAndRedirect(to, work, options),
    );
  let redirectTo: (to: Session) => void;
  const redirect: Redirect = {
    to: new Promise((resolve) => (redirectTo = resolve)),
    written: false,
  };
  const endRedirect = (): void => {
    if (session.redirect === redirect) session.redirect = undefined;
    redirectTo(session);
  };
  // It joins the queue first. Calls made before it run before it, and later ones wait for the savepoint.
  const done = transact(
    session,
    (tx) => {
      redirectTo(tx);
      return work(tx).finally(endRedirect);
    },
    options,
  );
  session.redirect = redirect;
  try {
    await done;
  } catch (cause) {
    endRedirect();
    // Those calls were told that they had succeeded.
    if (redirect.written)
      transaction.root.abortedBy ??= new TransactionError(
        "a bulk call failed, which also undid the writes made on `tx` while it ran, so this transaction cannot go on; " +
          "to recover from that, put the bulk call and its source in a nested $transaction",
        { cause },
      );
    throw cause;
  }
}

/** Runs one statement that may well fail, so that its failure aborts no open transaction. */
export function attempt<T>(
  session: Session,
  work: (session: Session) => MaybePromise<T>,
): MaybePromise<T> {
  return session.mayBeInTransaction &&
    session.dialect.syntax.errorAbortsTransaction
    ? transact(session, work)
    : work(session);
}

function controlStatement(
  text: string,
  commits = false,
  begins?: Statement["begins"],
): Statement {
  return { text, values: [], effect: "control", commits, begins };
}

/** One run of a transaction or savepoint, on an acquired connection, which it releases. */
class TransactionRun {
  savepoint: string | undefined;
  private readonly outer: Session;
  private readonly inner: Session;
  private readonly state: TransactionState;
  private readonly options: TransactionOptions;
  /** Its BEGIN or SAVEPOINT, if that was put off. */
  private opening: Deferred | undefined;

  constructor(
    outer: Session,
    connection: Connection,
    options: TransactionOptions,
  ) {
    this.outer = outer;
    this.options = options;
    this.state = new TransactionState(
      connection,
      outer.transaction,
      options.signal,
    );
    const readOnly = outer.context.readOnly || options.readOnly === true;
    this.inner = new Session(outer.state, new ConnectionQueue(1, outer.queue), {
      transaction: this.state,
      outer,
      readOnly,
      settings: outer.context.settings,
      schema: outer.schema,
    });
  }

  async run<T>(work: (tx: Session) => MaybePromise<T>): Promise<T> {
    let discard = false;
    try {
      await this.exclusively(() => this.begin());
      try {
        // Where BEGIN cannot wait, it was put off only to be sent with the settings.
        if (this.state.settings && !this.mayDefer())
          this.inner.release(await this.inner.acquire());
        const value = await work(this.inner);
        await this.exclusively(() => this.commit());
        for (const step of this.state.undo) this.state.parent?.undo.push(step);
        return value;
      } catch (error) {
        discard = !(await this.tryRollBack());
        for (const step of this.state.undo.toReversed()) step();
        throw error;
      }
    } finally {
      this.state.ended = true;
      this.inner.queue.detach();
      this.outer.release(this.state.connection, discard);
      if (this.state.streams.size > 0) await endStreams(this.state.streams);
    }
  }

  /** The callback may have swallowed the conflict, which then shows as a transaction that could not go on. */
  isConflict(error: unknown): boolean {
    const { abortedBy, failure, endedEarly } = this.state;
    const causes =
      error instanceof TransactionError ? [abortedBy, failure] : [error];
    return (
      !endedEarly &&
      causes.some(
        (cause) => cause instanceof ConflictError && cause.reason !== "stale",
      )
    );
  }

  /** Waits its turn, so calls that the callback did not await still end inside the transaction. */
  private async exclusively(step: () => Promise<void>): Promise<void> {
    await this.inner.queue.acquire(this.inner.waitTimeoutMs);
    try {
      await step();
    } finally {
      this.inner.queue.release();
    }
  }

  private async begin(): Promise<void> {
    const { outer, options, state } = this;
    if (
      outer.transaction ??
      (outer.state.driver.shared &&
        (await inTransaction(outer, state.connection)))
    ) {
      this.savepoint = `storedhash_${state.depth}`;
      if (
        options.isolation !== undefined ||
        (options.readOnly && !outer.context.readOnly)
      ) {
        throw new ValidationError(
          "isolation and readOnly belong to a whole transaction; give them to the outermost one",
        );
      }
    }
    const statements = this.savepoint
      ? [`SAVEPOINT ${this.savepoint}`]
      : outer.dialect.syntax.begin(options);
    if (!this.savepoint) state.settings = outer.context.settings;
    const begins = this.savepoint ? "savepoint" : "transaction";
    for (const text of statements) {
      const statement = controlStatement(text, false, begins);
      if (state.settings ?? this.mayDefer(state.parent))
        this.opening = this.defer(statement);
      else await this.control(statement);
    }
    if (state.settings)
      state.deferred.push({ statement: state.settings.apply });
  }

  /**
   * Whether a step can wait to share the next statement's round trip. It cannot where the app runs statements of its own
   * on the connection, or where a failure at `level` may make the server refuse it.
   */
  private mayDefer(level?: TransactionState): boolean {
    return (
      this.state.connection.pipeline !== undefined &&
      !this.outer.state.driver.shared &&
      !level?.failure
    );
  }

  private defer(statement: Statement): Deferred {
    const deferred = {
      statement,
      onResult: () => this.execution(statement).log(0),
    };
    this.state.root.deferred.push(deferred);
    return deferred;
  }

  /** If nothing was sent at this level, it withdraws what was put off, and returns true. */
  private withdraw(): boolean {
    const { deferred } = this.state.root;
    const at = deferred.indexOf(this.opening!);
    if (at >= 0) deferred.length = at;
    return at >= 0;
  }

  private async release(level?: TransactionState): Promise<void> {
    const statement = controlStatement(`RELEASE SAVEPOINT ${this.savepoint}`);
    if (this.mayDefer(level)) this.defer(statement);
    else await this.control(statement);
  }

  private async commit(): Promise<void> {
    const { state, savepoint } = this;
    state.checkOpen();
    state.ended = true;
    if (this.withdraw()) return;
    if (savepoint) return this.release(state);
    if (!(await this.control(controlStatement("COMMIT", true))).rolledBack)
      return;
    state.root.abortedBy = new TransactionError(
      `the server rolled this transaction back, since a statement in it failed (${state.failure?.message ?? "unknown"}); ` +
        "run what may fail in a nested $transaction",
      { cause: state.failure },
    );
    throw state.root.abortedBy;
  }

  /** Returns whether it could roll back. What it could not must never be committed. */
  private async tryRollBack(): Promise<boolean> {
    const { queue, waitTimeoutMs } = this.inner;
    // A nested transaction that was never awaited can keep the turn, but it is idle if the wait fails.
    const hasTurn = await Promise.resolve(queue.acquire(waitTimeoutMs)).then(
      () => true,
      () => false,
    );
    try {
      await this.rollBack();
      return true;
    } catch (cause) {
      this.state.root.abortedBy ??= new TransactionError(
        "a rollback failed, so this transaction cannot go on",
        { cause },
      );
      return false;
    } finally {
      if (hasTurn) queue.release();
    }
  }

  private async rollBack(): Promise<void> {
    const { state, savepoint } = this;
    state.ended = true;
    if (this.withdraw()) return;
    // A failed statement or COMMIT may or may not have ended the transaction.
    const open = state.parent
      ? !state.parent.over && !state.root.abortedBy
      : await inTransaction(this.inner, state.connection);
    if (!open) return;
    // What waits belongs to savepoints that this undoes.
    state.root.deferred.length = 0;
    await this.control(
      controlStatement(
        savepoint ? `ROLLBACK TO SAVEPOINT ${savepoint}` : "ROLLBACK",
      ),
    );
    if (savepoint) await this.release();
  }

  private execution(statement: Statement): Execution {
    return new Execution(this.inner, this.state.connection, statement);
  }

  private async control(statement: Statement): Promise<Result> {
    const execution = this.execution(statement);
    try {
      const result = await execution.start();
      execution.log(result.count);
      return result;
    } catch (error) {
      throw await execution.failed(error);
    }
  }
}
