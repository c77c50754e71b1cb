import type { Result, Statement } from "../../core/dialect.js";
import type { RunContext } from "../../core/driver.js";
import {
  CancelledError,
  ConnectionError,
  TransactionError,
  ValidationError,
} from "../../core/errors.js";
import {
  BatchConnection,
  type OnResult,
} from "../../dialects/postgres/batch-connection.js";
import { control } from "../../dialects/postgres/server.js";
import type { PGlite } from "./client.js";
import { decode, encode, type Answer } from "./protocol.js";

const OPTIONS = { syncToFs: false, throwOnError: false };
const LONGEST_TIMER_MS = 2 ** 31 - 1;
const MAX_VALUES = 65_535;

/** PGlite has one session. It is locked for each statement, and for the whole of a transaction of ours. */
export class PGliteConnection extends BatchConnection {
  private readonly db: PGlite;
  private waitTimeoutMs = 0;
  /** Set while the session is locked. */
  private unlock: (() => void) | undefined;
  /** Set while waiting for the lock. */
  private giveUp: ((error: Error) => void) | undefined;

  constructor(db: PGlite) {
    super({}, true);
    this.db = db;
  }

  acquire(waitTimeoutMs: number): this {
    this.checkOpen();
    this.waitTimeoutMs = waitTimeoutMs;
    return this;
  }

  async inTransaction(): Promise<boolean> {
    if (this.unlock) return true;
    return (await this.exchange([control("")])).status !== "I";
  }

  isBehindPooler(): Promise<boolean> {
    return Promise.resolve(false);
  }

  /** A statement that has started blocks the event loop, so only the wait for it can be stopped. */
  cancel(): Promise<void> {
    this.giveUp?.(new CancelledError("timeout"));
    return Promise.resolve();
  }

  /** A BEGIN that nobody waits for any longer must not lock the session later. */
  destroy(): void {
    void this.cancel();
  }

  /** The session is still locked only if a rollback has failed. */
  release(): void {
    this.endLock();
  }

  protected async send(
    statements: readonly Statement[],
    _?: RunContext,
    onResult?: OnResult,
  ): Promise<Result> {
    for (const { text, values } of statements)
      if (values.length > MAX_VALUES || text.includes("\0"))
        throw new ValidationError(
          `a statement can have at most ${MAX_VALUES} values, and no NUL in its text`,
        );
    const { results, error, status } = await this.exchange(statements);
    // The last has ended too if it was the commit that failed.
    const [last] = results.splice(statements.length - 1);
    for (const result of results) onResult?.(result);
    if (error) throw error;
    return { ...last!, inTransaction: status !== "I" };
  }

  private async exchange(statements: readonly Statement[]): Promise<Answer> {
    const { db } = this;
    const isOurs =
      this.unlock !== undefined || statements[0]!.begins === "transaction";
    const message = encode(statements);
    this.unlock ??= await this.lock();
    let staysLocked = false;
    try {
      this.checkOpen();
      const { messages, data } = await db.execProtocol(message, OPTIONS);
      const answer = decode(messages, data);
      if (answer.status === "I") await db.syncToFs();
      else staysLocked = isOurs;
      return answer;
    } finally {
      if (!staysLocked) this.endLock();
    }
  }

  /** Returns the function that ends the lock. */
  private lock(): Promise<() => void> {
    const { db, waitTimeoutMs } = this;
    return new Promise((resolve, reject) => {
      let waiting = true;
      const stopWaiting = (): void => {
        waiting = false;
        this.giveUp = undefined;
        clearTimeout(timer);
      };
      const giveUp = (error: Error): void => {
        if (waiting) stopWaiting();
        reject(error);
      };
      const timer = setTimeout(
        () =>
          giveUp(
            new TransactionError(
              `waited ${waitTimeoutMs} ms for PGlite's own transaction() to end; use $transaction in its place, or raise waitTimeout if it is just slow`,
            ),
          ),
        Math.min(waitTimeoutMs, LONGEST_TIMER_MS),
      );
      this.giveUp = giveUp;
      const hold = (): Promise<void> =>
        new Promise((unlock) => {
          if (!waiting) return unlock();
          stopWaiting();
          resolve(unlock);
        });
      db._runExclusiveTransaction(() => db.runExclusive(hold)).catch(giveUp);
    });
  }

  private endLock(): void {
    this.unlock?.();
    this.unlock = undefined;
  }

  private checkOpen(): void {
    if (this.db.closed)
      throw new ConnectionError(
        "the PGlite instance given to connect is closed; make a new one",
      );
  }
}
