import type { Statement } from "../dialect.js";
import type { Connection, LocalSettings } from "../driver.js";
import {
  ConnectionError,
  TransactionError,
  type StoredHashError,
} from "../errors.js";
import { checkSignal } from "./signals.js";

/** The streams that their readers have not closed. */
export type OpenStreams = Set<{ end(): Promise<void> }>;

export async function endStreams(streams: OpenStreams): Promise<void> {
  for (const stream of streams) await stream.end().catch(() => undefined);
}

/** A BEGIN, or the like, that waits to be sent with the transaction's next statement. */
export interface Deferred {
  readonly statement: Statement;
  readonly onResult?: () => void;
}

/** One level of a transaction: the outermost, or a savepoint within it. */
export class TransactionState {
  readonly connection: Connection;
  readonly parent: TransactionState | undefined;
  readonly root: TransactionState;
  readonly depth: number;
  /** Its own and those of the levels around it. Each stops every statement here. */
  readonly signals: readonly AbortSignal[];
  /** Run, last first, if this level's work is rolled back. They restore in-memory state. */
  readonly undo: (() => void)[] = [];
  readonly streams: OpenStreams = new Set();
  ended = false;
  /** The first statement to fail at this level. */
  failure: StoredHashError | undefined;
  /** On the root: why the server no longer has the transaction. */
  abortedBy: StoredHashError | undefined;
  /** On the root: some of the work may be stored, so it must not be run again. */
  endedEarly = false;
  /** On the root. */
  readonly deferred: Deferred[] = [];
  /** On the root: those that were set when it began. */
  settings: LocalSettings | undefined;

  constructor(
    connection: Connection,
    parent: TransactionState | undefined,
    signal: AbortSignal | undefined,
  ) {
    this.connection = connection;
    this.parent = parent;
    this.root = parent?.root ?? this;
    this.depth = (parent?.depth ?? 0) + 1;
    const outer = parent?.signals ?? [];
    this.signals = signal ? [signal, ...outer] : outer;
  }

  get over(): boolean {
    return this.ended || (this.parent?.over ?? false);
  }

  endedByStatement(): void {
    this.root.endedEarly = true;
    this.root.abortedBy ??= new TransactionError(
      "a statement ended this transaction early (COMMIT, ROLLBACK, or on MySQL BEGIN or DDL), so the work before it " +
        "may be stored; run such statements outside $transaction",
    );
  }

  /** Without this, a statement would run outside the transaction and commit by itself. */
  checkOpen(): void {
    if (this.over) {
      throw new TransactionError(
        "this transaction has ended; await every call inside the callback, and use `db` after it",
      );
    }
    if (this.connection.lost)
      this.root.abortedBy ??= new ConnectionError(
        "the connection was lost, which rolled this transaction back; run it again",
      );
    const { abortedBy } = this.root;
    if (
      abortedBy instanceof ConnectionError ||
      abortedBy instanceof TransactionError
    )
      throw abortedBy;
    for (const signal of this.signals) checkSignal(signal);
    if (abortedBy)
      throw new TransactionError(
        `the server rolled this transaction back (${abortedBy.message})`,
        { cause: abortedBy },
      );
  }
}
