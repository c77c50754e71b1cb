/** Takes connections from a driver's pool, whether the app's or ours, and gives them back. */

import { ConnectionError } from "../core/errors.js";
import type { Connection, Driver } from "../core/dialect.js";

/** What a pool lends. */
export interface Loan {
  release(): void;
}

/** What is known of one pool's connections. */
export class PoolAccess<Lent extends Loan> {
  private readonly connections = new WeakMap<object, Connection>();
  /** The last loan of each connection that was opened since the server last refused a write. */
  private current = new WeakMap<Connection, Lent>();
  private readonly adopt: (lent: Lent) => Promise<Connection>;
  private readonly rawOf: (lent: Lent) => object;

  /** `adopt` disposes of a connection that it refuses. `rawOf` finds the connection inside a wrapper. */
  constructor(
    adopt: (lent: Lent) => Promise<Connection>,
    rawOf: (lent: Lent) => object = (lent) => lent,
  ) {
    this.adopt = adopt;
    this.rawOf = rawOf;
  }

  async acquire(take: () => Promise<Lent>): Promise<Connection> {
    for (;;) {
      const lent = await take();
      const raw = this.rawOf(lent);
      const known = this.connections.get(raw);
      if (!known || this.current.has(known)) {
        const connection = known ?? (await this.adopt(lent));
        if (!known) this.connections.set(raw, connection);
        this.current.set(connection, lent);
        return connection;
      }
      this.connections.delete(raw);
      known.release(true);
    }
  }

  isCurrent(connection: Connection): boolean {
    return this.current.has(connection);
  }

  /** Through the loan's own method, which the app may have replaced. */
  release(connection: Connection): void {
    const lent = this.current.get(connection);
    if (lent) lent.release();
    else connection.release(true);
  }

  /** After a failover, every open connection leads to the old primary. Each is closed once it is not in use. */
  retireAll(): void {
    this.current = new WeakMap();
  }
}

type Done<Lent> = (error: Error | null | undefined, lent?: Lent) => void;

/**
 * Calls a pool's `connect` or `getConnection`, which the app may have overridden to set a tenant. One that declares no
 * callback gets none: passed on to the driver's, it would be answered before the app's own step.
 */
export function takeFrom<Lent>(pool: object, name: string): Promise<Lent> {
  const method = Reflect.get(pool, name) as (done?: Done<Lent>) => unknown;
  return new Promise((resolve, reject) => {
    const done: Done<Lent> = (error, lent) => {
      if (error) reject(error);
      else if (lent) resolve(lent);
    };
    const answer = (
      method.length > 0 ? method.call(pool, done) : method.call(pool)
    ) as Partial<Promise<Lent>> | undefined;
    if (answer?.then) void answer.then((lent) => done(null, lent), reject);
    else if (method.length === 0)
      throw new ConnectionError(
        `the pool's ${name}() neither declares a callback nor returns a promise; make it do one of these`,
      );
  });
}

export function appPool<Lent extends Loan>(
  size: number,
  access: PoolAccess<Lent>,
  isReadOnly: (error: unknown) => boolean,
  take: () => Promise<Lent>,
): Driver {
  return {
    size,
    shared: false,
    acquire: () => access.acquire(take),
    keep: (connection) => access.release(connection),
    failed: (error) => {
      if (isReadOnly(error)) access.retireAll();
    },
  };
}
