/** Takes connections from a driver's pool, whether the app's or ours, and returns them to it. */

import type { Connection, Driver } from "../core/driver.js";
import { ConnectionError } from "../core/errors.js";

/** A connection as the driver's pool hands it out. */
export interface Checkout {
  release(): void;
}

/** Our `Connection` for each of one pool's connections. */
export class PoolConnections<Item extends Checkout> {
  private readonly connections = new WeakMap<object, Connection>();
  /** The last checkout of each connection that has not been retired. */
  current = new WeakMap<Connection, Item>();
  private readonly wrap: (item: Item) => Promise<Connection>;
  private readonly rawOf: (item: Item) => object;

  /** `wrap` disposes of a connection that it refuses. `rawOf` finds the connection inside a wrapper. */
  constructor(
    wrap: (item: Item) => Promise<Connection>,
    rawOf: (item: Item) => object = (item) => item,
  ) {
    this.wrap = wrap;
    this.rawOf = rawOf;
  }

  async acquire(take: () => Promise<Item>): Promise<Connection> {
    for (;;) {
      const item = await take();
      const raw = this.rawOf(item);
      const known = this.connections.get(raw);
      if (!known || this.current.has(known)) {
        const connection = known ?? (await this.wrap(item));
        if (!known) this.connections.set(raw, connection);
        this.current.set(connection, item);
        return connection;
      }
      this.connections.delete(raw);
      known.release(true);
    }
  }

  retire(): void {
    this.current = new WeakMap();
  }
}

type Done<Item> = (error: Error | null | undefined, item?: Item) => void;

/**
 * Calls a pool's `connect` or `getConnection`, which the app may have overridden to set a tenant. One that declares no
 * callback gets none: passed on to the driver's, it would be answered before the app's own step.
 */
export function takeFrom<Item>(pool: object, name: string): Promise<Item> {
  const method = Reflect.get(pool, name) as (done?: Done<Item>) => unknown;
  return new Promise((resolve, reject) => {
    const done: Done<Item> = (error, item) => {
      if (error) reject(error);
      else if (item) resolve(item);
    };
    const answer = (
      method.length > 0 ? method.call(pool, done) : method.call(pool)
    ) as Partial<Promise<Item>> | undefined;
    if (answer?.then) void answer.then((item) => done(null, item), reject);
    else if (method.length === 0)
      throw new ConnectionError(
        `the pool's ${name}() neither declares a callback nor returns a promise; make it do one of these`,
      );
  });
}

export function appPool<Item extends Checkout>(
  size: number,
  connections: PoolConnections<Item>,
  take: () => Promise<Item>,
): Driver {
  return {
    size,
    shared: false,
    acquire: () => connections.acquire(take),
    keep: (connection) => {
      // Through the checkout's own method, which the app may have replaced.
      const item = connections.current.get(connection);
      if (item) item.release();
      else connection.release(true);
    },
    retireConnections: () => connections.retire(),
  };
}

interface OpenPool<Item> {
  readonly take: () => Promise<Item>;
  close(): Promise<void>;
}

const DEFAULT_SIZE = 10;
const KEEP_IDLE_MS = 1000;

/** A pool of ours, which opens on first use. */
export function ownPool<Item extends Checkout>(
  size = DEFAULT_SIZE,
  connections: PoolConnections<Item>,
  open: (size: number) => Promise<OpenPool<Item>>,
): Driver {
  let opening: Promise<OpenPool<Item>> | undefined;
  let ready: OpenPool<Item> | undefined;
  const firstAcquire = async (): Promise<Connection> => {
    opening ??= open(size)
      .then((pool) => (ready = pool))
      .finally(() => (opening = undefined));
    return connections.acquire((await opening).take);
  };
  // Kept here between statements, since a driver's pool spends timers and ticks on each checkout.
  const idle: Connection[] = [];
  let timer: NodeJS.Timeout | undefined;
  const releaseIdle = (): void => {
    clearTimeout(timer);
    timer = undefined;
    for (const connection of idle.splice(0)) connection.release();
  };
  return {
    size,
    shared: false,
    acquire: () => {
      for (let connection; (connection = idle.pop()); connection.release())
        if (!connection.lost) return connection;
      return ready ? connections.acquire(ready.take) : firstAcquire();
    },
    keep: (connection) => {
      if (!connections.current.has(connection)) return connection.release(true);
      idle.push(connection);
      timer ??= setTimeout(releaseIdle, KEEP_IDLE_MS).unref();
    },
    retireConnections: () => {
      connections.retire();
      releaseIdle();
    },
    close: async () => {
      releaseIdle();
      await ready?.close();
    },
  };
}
