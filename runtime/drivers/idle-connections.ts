import type { Connection } from "../core/dialect.js";

const KEEP_MS = 1000;

/** Keeps connections at hand between statements, since a driver's pool spends timers and ticks on each loan. */
export class IdleConnections {
  private readonly connections: Connection[] = [];
  private timer: NodeJS.Timeout | undefined;

  put(connection: Connection): void {
    this.connections.push(connection);
    this.timer ??= setTimeout(() => this.clear(), KEEP_MS).unref();
  }

  take(): Connection | undefined {
    const connection = this.connections.pop();
    if (!connection?.lost) return connection;
    connection.release();
    return this.take();
  }

  /** Gives them back to the pool, which closes those that stay idle. */
  clear(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
    for (const connection of this.connections.splice(0)) connection.release();
  }
}
