import type { Connection } from "../dialects/dialect.js";
import { TransactionError, type StoredHashError } from "../errors.js";

/** One level of a transaction: the outermost, or a savepoint within it. */
export class TransactionState {
  readonly connection: Connection;
  readonly parent: TransactionState | undefined;
  readonly root: TransactionState;
  readonly depth: number;
  /** Run, last first, if this level's work is rolled back. They put in-memory state back in step. */
  readonly undo: (() => void)[] = [];
  ended = false;
  /** The first statement to fail at this level. */
  failure: StoredHashError | undefined;
  /** On the root: why the server no longer has the transaction. */
  lostTo: StoredHashError | undefined;
  /** On the root: the connection must not go back to the pool. */
  discard = false;

  constructor(connection: Connection, parent: TransactionState | undefined) {
    this.connection = connection;
    this.parent = parent;
    this.root = parent?.root ?? this;
    this.depth = (parent?.depth ?? 0) + 1;
  }

  get over(): boolean {
    return this.ended || (this.parent?.over ?? false);
  }

  /** Without this, a statement would run outside the transaction and commit by itself. */
  checkOpen(): void {
    if (this.over) {
      throw new TransactionError(
        "this transaction has ended; await every call inside the callback, and use `db` after it",
      );
    }
    const { lostTo } = this.root;
    if (!lostTo) return;
    throw lostTo.name === "ConnectionError" ||
      lostTo instanceof TransactionError
      ? lostTo
      : new TransactionError(
          `the server rolled this transaction back (${lostTo.message})`,
          { cause: lostTo },
        );
  }
}
