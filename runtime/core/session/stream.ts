import { AsyncResource } from "node:async_hooks";
import type { Result, Statement } from "../dialect.js";
import type { Cursor } from "../driver.js";
import { ConnectionError } from "../errors.js";
import { checkCount } from "../options.js";
import type { SpillableStream } from "./connection-queue.js";
import { mayWrite, type Session } from "./session.js";
import type { CallOptions } from "./settings.js";
import { checkSignal } from "./signals.js";
import type { Spool } from "./spool.js";
import { withTimeout, Execution } from "./statement.js";
import type { OpenStreams } from "./transaction-state.js";

export interface StreamOptions extends CallOptions {
  /** Rows fetched, and held in memory, at a time. Default: 1000. */
  readonly batchSize?: number | undefined;
}

const DEFAULT_BATCH = 1000;

/** A reader that pauses this long releases its connection, well before a server's write timeout. */
const IDLE_MS = 15_000;

/** Closes a stream whose reader is gone. Node ends the process if it collects a file that is still open. */
const abandoned = /* @__PURE__ */ new FinalizationRegistry<RowStream>(
  (stream) => void stream.close().catch(() => undefined),
);

/** Yields a statement's rows in batches. */
export async function* streamBatches(
  session: Session,
  statement: Statement,
  options: StreamOptions,
): AsyncGenerator<Result, void> {
  checkCount("batchSize", options.batchSize, 1);
  const start = async (
    on: Session,
  ): Promise<[RowStream, Result | undefined]> => {
    const execution = new Execution(
      on,
      await on.acquire(options.signal),
      statement,
      options,
    );
    const opened = new RowStream(
      on,
      session.transaction ? session : on,
      execution,
      options,
    );
    try {
      return [opened, await opened.next()];
    } catch (error) {
      await opened.close();
      throw error;
    }
  };
  const [stream, first] = await (session.router && statement.effect === "read"
    ? session.router.read(start)
    : session.followRedirect(mayWrite(statement), start));
  // Only this generator holds it, so the two are collected together.
  const reader = {};
  abandoned.register(reader, stream, reader);
  try {
    for (let batch = first; batch; batch = await stream.next()) yield batch;
  } finally {
    abandoned.unregister(reader);
    await stream.close();
  }
}

/**
 * Reads through a cursor for as long as nobody needs its connection. When somebody does, such as the loop's own body
 * on a single connection, the rest of the result goes to a spool. Either way the rows are those of one statement.
 */
class RowStream implements SpillableStream {
  private readonly session: Session;
  /** The one that it was asked of, which may have redirected its calls to `session`. */
  private readonly owner: Session;
  private readonly siblings: OpenStreams;
  /** Other callers make it spill, and that must not run as their work. */
  private readonly caller = new AsyncResource("StoredHashStream");
  private readonly options: StreamOptions;
  private readonly idle: NodeJS.Timeout;
  /** Undefined once the connection has been released. */
  private execution: Execution | undefined;
  private cursor: Cursor | undefined;
  private spool: Spool<unknown[][]> | undefined;
  private fields: readonly unknown[] = [];
  private count = 0;
  private closing = false;
  /** Reads and the spill take turns. Once one has failed, so does every later one. */
  private turn: Promise<unknown> = Promise.resolve();

  constructor(
    session: Session,
    owner: Session,
    execution: Execution,
    options: StreamOptions,
  ) {
    this.session = session;
    this.owner = owner;
    this.siblings = (owner.transaction ?? owner.state).streams.add(this);
    this.execution = execution;
    this.options = options;
    this.idle = setTimeout(() => this.startSpill(), IDLE_MS).unref();
    session.queue.streams.add(this);
  }

  /** Undefined at the end. */
  next(): Promise<Result | undefined> {
    return this.inTurn(async () => {
      const { queue, state } = this.session;
      let rows = await this.fetch();
      if (
        this.execution &&
        ((queue.contended && queue.size === 1) ||
          (this.cursor?.blocksApp && state.driver.shared))
      ) {
        await this.spill();
      }
      if (!rows) {
        checkSignal(this.options.signal);
        this.owner.transaction?.checkOpen();
        rows = await this.spool?.shift();
      }
      if (this.execution) this.idle.refresh();
      return rows && { rows, count: rows.length, fields: this.fields };
    });
  }

  startSpill(): void {
    this.session.queue.streams.delete(this);
    // A failure stays in `turn`, where the reader gets it.
    this.caller.runInAsyncScope(() => {
      this.inTurn(() => this.spill()).catch(() => undefined);
    });
  }

  /** For the end of its transaction or database. A reader may go on after `$close`, so its rows are kept if they can be. */
  async end(): Promise<void> {
    if (this.owner.transaction)
      return this.caller.runInAsyncScope(() => this.close());
    this.startSpill();
    await this.inTurn(async () => {
      if ((await this.spool?.moveToMemory()) === false)
        throw new ConnectionError(
          "this database was closed before the stream had been read; call $close after the loop",
        );
    });
  }

  async close(): Promise<void> {
    this.closing = true;
    this.siblings.delete(this);
    await this.turn.catch(() => undefined);
    await this.finish();
    await this.spool?.close();
  }

  private inTurn<T>(step: () => Promise<T>): Promise<T> {
    const outcome = this.turn.then(step);
    this.turn = outcome;
    return outcome;
  }

  private async spill(): Promise<void> {
    try {
      for (
        let rows = await this.fetch();
        rows && !this.closing;
        rows = await this.fetch()
      ) {
        this.spool ??= new (await import("./spool.js")).Spool();
        await this.spool.push(rows);
      }
    } catch (error) {
      await this.finish();
      await this.spool?.close();
      throw error;
    }
  }

  /** The cursor's next rows. It releases the connection at the end, and on a failure. */
  private async fetch(): Promise<unknown[][] | undefined> {
    const { session, execution, options } = this;
    if (!execution) return undefined;
    const size = options.batchSize ?? DEFAULT_BATCH;
    let result: Result;
    try {
      checkSignal(options.signal);
      session.transaction?.checkOpen();
      if (!this.cursor) {
        await execution.checkCanLock();
        this.cursor = await execution.openCursor();
      }
      result = await execution.watch(this.cursor.read(size));
      if (execution.cancelled) throw execution.cancelled;
    } catch (cause) {
      await this.closeCursor(execution);
      try {
        throw await execution.failed(cause);
      } finally {
        this.releaseConnection(execution);
      }
    }
    this.fields = result.fields ?? [];
    this.count += result.rows.length;
    if (result.rows.length < size) await this.finish();
    return result.rows.length > 0 ? result.rows : undefined;
  }

  private async finish(): Promise<void> {
    const { execution } = this;
    if (!execution) return;
    await this.closeCursor(execution);
    execution.log(this.count);
    this.releaseConnection(execution);
  }

  private async closeCursor({ connection }: Execution): Promise<void> {
    try {
      await withTimeout(this.session, connection, this.cursor?.close());
    } catch {
      // The connection was dropped, and the cursor with it.
    }
  }

  private releaseConnection({ connection }: Execution): void {
    this.execution = undefined;
    clearTimeout(this.idle);
    this.session.queue.streams.delete(this);
    this.session.release(connection);
  }
}
