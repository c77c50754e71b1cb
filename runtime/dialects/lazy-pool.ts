import type { Connection, Driver } from "./dialect.js";
import { Shelf } from "./shelf.js";

interface OpenPool {
  acquire(): Promise<Connection>;
  close(): Promise<void>;
}

export const DEFAULT_POOL_SIZE = 10;

/** A pool that opens on first use. With `sslOptional` it opens again without TLS if the server answers with `noSsl`. */
export function lazyPool(
  size: number,
  sslOptional: boolean,
  noSsl: RegExp,
  open: (secure: boolean) => Promise<OpenPool>,
): Driver {
  let opening: Promise<OpenPool> | undefined;
  let ready: OpenPool | undefined;
  const start = async (): Promise<OpenPool> => {
    const pool = await open(true);
    try {
      if (sslOptional) (await pool.acquire()).release();
      return pool;
    } catch (error) {
      await pool.close();
      const { code = "", message } = error as Error & { code?: string };
      if (noSsl.test(`${code} ${message}`)) return open(false);
      throw error;
    }
  };
  const firstAcquire = async (): Promise<Connection> => {
    opening ??= start()
      .then((pool) => (ready = pool))
      .finally(() => (opening = undefined));
    return (await opening).acquire();
  };
  const shelf = new Shelf();
  return {
    size,
    shared: false,
    acquire: () => shelf.take() ?? ready?.acquire() ?? firstAcquire(),
    keep: (connection) => shelf.put(connection),
    close: async () => {
      shelf.clear();
      await ready?.close();
    },
  };
}
