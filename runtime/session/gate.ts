import { CancelledError, TransactionError } from "../errors.js";

interface Waiter {
  done: boolean;
  settle(error?: Error): void;
}

/** An open stream, which can let go of its connection for a caller who would otherwise wait on it. */
export interface Yielding {
  letGo(): void;
}

const CHECKS = 5;

/**
 * Hands out a fixed number of places in order of arrival: one for each connection of a pool, or the single one of a
 * lone connection or a transaction. Knowing who holds them is what turns a deadlock into a spill or an error.
 */
export class Gate {
  readonly size: number;
  readonly streams = new Set<Yielding>();
  /** The gates of the transactions that hold places here. */
  private readonly children = new Set<Gate>();
  private readonly parent: Gate | undefined;
  private taken = 0;
  private waiters: Waiter[] = [];
  private next = 0;
  private idleChecks = 0;
  private watchdog: NodeJS.Timeout | undefined;

  constructor(size: number, parent?: Gate) {
    this.size = size;
    this.parent = parent;
    parent?.children.add(this);
  }

  get contended(): boolean {
    return this.next < this.waiters.length;
  }

  /** Gives a promise only if the caller has to wait. */
  take(patience: number, signal?: AbortSignal): Promise<void> | undefined {
    if (this.taken < this.size) {
      this.taken++;
      return undefined;
    }
    return new Promise((resolve, reject) => {
      const abort = (): void => {
        waiter.settle(new CancelledError("aborted", { cause: signal?.reason }));
      };
      const waiter: Waiter = {
        done: false,
        settle: (error) => {
          waiter.done = true;
          signal?.removeEventListener("abort", abort);
          if (error) reject(error);
          else resolve();
        },
      };
      signal?.addEventListener("abort", abort);
      this.waiters.push(waiter);
      this.watchdog ??= setInterval(() => {
        this.check(patience);
      }, patience / CHECKS);
      if (this.streams.size >= this.size - this.children.size)
        for (const stream of this.streams) stream.letGo();
    });
  }

  give(): void {
    this.progress();
    while (this.contended) {
      const waiter = this.waiters[this.next++];
      if (this.next * 2 >= this.waiters.length) this.compact();
      if (waiter && !waiter.done) {
        waiter.settle();
        return;
      }
    }
    this.taken--;
  }

  /** For a transaction's gate, when the transaction ends. */
  detach(): void {
    this.parent?.children.delete(this);
  }

  private progress(): void {
    this.idleChecks = 0;
    this.parent?.progress();
  }

  private compact(): void {
    this.waiters = this.waiters.slice(this.next);
    this.next = 0;
    if (this.contended) return;
    clearInterval(this.watchdog);
    this.watchdog = undefined;
  }

  /** Every place is held by a transaction that is running nothing. */
  private stalled(): boolean {
    return (
      this.children.size === this.size &&
      [...this.children].every((child) => child.taken === 0 || child.stalled())
    );
  }

  private check(patience: number): void {
    for (const stream of this.streams) stream.letGo();
    this.idleChecks = this.stalled() ? this.idleChecks + 1 : 0;
    if (this.idleChecks < CHECKS) return;
    this.idleChecks = 0;
    for (const waiter of this.waiters.splice(this.next)) {
      if (waiter.done) continue;
      waiter.settle(
        new TransactionError(
          `waited ${patience} ms for a connection that an idle transaction holds; inside a $transaction callback ` +
            "use its own `tx`, not the outer one, or raise waitTimeout if the transaction is just slow",
        ),
      );
    }
    this.compact();
  }
}
