import { TransactionError } from "../errors.js";
import { onAbort } from "./signals.js";

interface Waiter {
  done: boolean;
  readonly call: object | undefined;
  stopListening?: (() => void) | undefined;
  readonly settle: (error?: Error) => void;
}

/** An open stream, which can release its connection for a caller who would otherwise wait on it. */
export interface SpillableStream {
  startSpill(): void;
}

const CHECKS = 5;
/** A timer set for longer fires at once. */
const LONGEST_WAIT_MS = 2 ** 31;

/**
 * Hands out a fixed number of slots in order of arrival: one for each connection of a pool, or the single one of a
 * single connection or a transaction. It knows who holds them, so that a call which would wait for ever makes a stream spill, or fails.
 */
export class ConnectionQueue {
  readonly size: number;
  readonly streams = new Set<SpillableStream>();
  /** Counts the slots released, here and in the transactions that hold slots here. */
  releases = 0;
  /** The queues of the transactions that hold slots here. */
  private readonly children = new Set<ConnectionQueue>();
  private readonly parent: ConnectionQueue | undefined;
  private taken = 0;
  private waiters: Waiter[] = [];
  private next = 0;
  private idleChecks = 0;
  private watchdog: NodeJS.Timeout | undefined;

  constructor(size: number, parent?: ConnectionQueue) {
    this.size = size;
    this.parent = parent;
    parent?.children.add(this);
  }

  get contended(): boolean {
    return this.next < this.waiters.length;
  }

  get busy(): boolean {
    return this.taken > 0;
  }

  /** A transaction that is running nothing holds a slot. The other holders may be waiting for its locks. */
  get hasIdleTransaction(): boolean {
    return [...this.children].some(
      (child) => !child.busy || child.hasIdleTransaction,
    );
  }

  /** Returns a promise only if the caller has to wait. `signal` must not have fired yet. */
  acquire(
    waitTimeoutMs: number,
    signal?: AbortSignal,
    call?: object,
  ): Promise<void> | undefined {
    if (this.taken >= this.size) return this.wait(waitTimeoutMs, signal, call);
    this.taken++;
    return undefined;
  }

  /** Offers the `call` of each waiter in order, until one has none or is not taken. An abort no longer removes those taken. */
  offerWaiting(take: (call: object) => boolean): void {
    for (let at = this.next, waiter; (waiter = this.waiters[at]); at++) {
      if (waiter.done) continue;
      if (!waiter.call || !take(waiter.call)) return;
      waiter.stopListening?.();
    }
  }

  release(): void {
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

  /** For a transaction's queue, when the transaction ends. */
  detach(): void {
    this.parent?.children.delete(this);
  }

  spillStreams(): void {
    for (const stream of this.streams) stream.startSpill();
  }

  private wait(
    waitTimeoutMs: number,
    signal: AbortSignal | undefined,
    call: object | undefined,
  ): Promise<void> {
    return new Promise((resolve, reject) => {
      const waiter: Waiter = {
        done: false,
        call,
        settle: (error) => {
          waiter.done = true;
          waiter.stopListening?.();
          if (error) reject(error);
          else resolve();
        },
      };
      waiter.stopListening = signal && onAbort(signal, waiter.settle);
      this.waiters.push(waiter);
      this.watchdog ??= setInterval(
        () => this.check(waitTimeoutMs),
        Math.min(waitTimeoutMs, LONGEST_WAIT_MS) / CHECKS,
      );
      if (this.streams.size >= this.size - this.children.size)
        this.spillStreams();
    });
  }

  private progress(): void {
    this.releases++;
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

  private check(waitTimeoutMs: number): void {
    this.spillStreams();
    this.idleChecks = this.hasIdleTransaction ? this.idleChecks + 1 : 0;
    if (this.idleChecks < CHECKS) return;
    this.idleChecks = 0;
    for (const waiter of this.waiters.splice(this.next)) {
      if (waiter.done) continue;
      waiter.settle(
        new TransactionError(
          `waited ${waitTimeoutMs} ms for a connection that an idle transaction holds; inside a $transaction callback ` +
            "use its own `tx`, not the outer one, or raise waitTimeout if the transaction is just slow",
        ),
      );
    }
    this.compact();
  }
}
