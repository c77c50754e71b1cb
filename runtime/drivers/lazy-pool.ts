import type { Connection, Driver } from "../core/dialect.js";
import type { Loan, PoolAccess } from "./pool-access.js";
import { IdleConnections } from "./idle-connections.js";

interface OpenPool<Lent> {
  readonly take: () => Promise<Lent>;
  close(): Promise<void>;
}

export const DEFAULT_POOL_SIZE = 10;

/** A pool that opens on first use. */
export function lazyPool<Lent extends Loan>(
  size: number,
  access: PoolAccess<Lent>,
  isReadOnly: (error: unknown) => boolean,
  open: () => Promise<OpenPool<Lent>>,
): Driver {
  let opening: Promise<OpenPool<Lent>> | undefined;
  let ready: OpenPool<Lent> | undefined;
  const firstAcquire = async (): Promise<Connection> => {
    opening ??= open()
      .then((pool) => (ready = pool))
      .finally(() => (opening = undefined));
    return access.acquire((await opening).take);
  };
  const idle = new IdleConnections();
  return {
    size,
    shared: false,
    acquire: () =>
      idle.take() ?? (ready ? access.acquire(ready.take) : firstAcquire()),
    keep: (connection) =>
      access.isCurrent(connection)
        ? idle.put(connection)
        : connection.release(true),
    failed: (error) => {
      if (!isReadOnly(error)) return;
      access.retireAll();
      idle.clear();
    },
    close: async () => {
      idle.clear();
      await ready?.close();
    },
  };
}
