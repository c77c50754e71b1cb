import type { Connection as RawConnection, Pool, PoolConnection } from "mysql2";
import type { Connection, Driver, DriverOptions } from "../dialect.js";
import { DEFAULT_POOL_SIZE, lazyPool } from "../lazy-pool.js";
import { hasScheme, lostForGood } from "../server-url.js";
import { driverOfHandle, hasMethods, importDriver } from "../shared.js";
import { IDENTITY } from "./cancel.js";
import { MysqlConnection } from "./connection.js";
import { ask, VALUE_OPTIONS } from "./exchange.js";
import { PROBE, serverFrom } from "./server.js";
import { quoteValue } from "./syntax.js";
import { parseMysqlUrl } from "./url.js";

const SCHEMES = ["mysql", "mysql2", "mariadb"];

/** The callback pool or connection, also from inside mysql2's promise wrappers. */
function handleOf(source: unknown): Pool | RawConnection | undefined {
  if (!hasMethods(source, "execute", "query", "escapeId")) return undefined;
  const { pool, connection } = source as {
    pool?: unknown;
    connection?: unknown;
  };
  return [source, pool, connection].find((handle) =>
    hasMethods(handle, "promise"),
  ) as Pool | RawConnection | undefined;
}

export function accepts(source: unknown): boolean {
  return hasScheme(source, SCHEMES) || handleOf(source) !== undefined;
}

export function driver(source: unknown, options: DriverOptions): Driver {
  const handle = handleOf(source);
  if (!handle)
    return ownPool(
      source as string | URL,
      options.poolSize ?? DEFAULT_POOL_SIZE,
    );
  return driverOfHandle(handle, () =>
    "getConnection" in handle
      ? borrowedPool(handle)
      : borrowedConnection(handle),
  );
}

async function wrap(
  raw: RawConnection,
  pooled: boolean,
  timeZone?: string,
): Promise<MysqlConnection> {
  if (timeZone !== undefined)
    await ask(raw, `SET time_zone = ${quoteValue(timeZone)}`);
  const {
    rows: [row = []],
  } = await ask(raw, `${PROBE}, ${IDENTITY}`);
  return new MysqlConnection(
    raw,
    serverFrom(row.slice(0, -1), pooled),
    row.at(-1),
    pooled,
  );
}

function poolAccess(pool: Pool, timeZone?: string): () => Promise<Connection> {
  const connections = new WeakMap<object, MysqlConnection>();
  const adopt = async (raw: PoolConnection): Promise<Connection> => {
    // The pool listens for one error only, and a second would end the process.
    raw.on("error", () => undefined);
    try {
      const connection = await wrap(raw, true, timeZone);
      connections.set(raw, connection);
      return connection;
    } catch (error) {
      raw.destroy();
      throw error;
    }
  };
  return () =>
    new Promise((resolve, reject) => {
      pool.getConnection((error, raw) => {
        if (error) reject(error);
        else resolve(connections.get(raw) ?? adopt(raw));
      });
    });
}

function borrowedPool(pool: Pool): Driver {
  const { connectionLimit = 0 } = pool.config;
  return {
    size: connectionLimit || Infinity,
    shared: false,
    acquire: poolAccess(pool),
  };
}

function borrowedConnection(raw: RawConnection): Driver {
  let connection: Connection | undefined;
  // Without a listener, a connection that is killed while idle ends the process.
  raw.on("error", () => undefined);
  return {
    size: 1,
    shared: true,
    acquire: () => {
      if (connection?.lost) throw lostForGood("MySQL");
      return (
        connection ?? wrap(raw, false).then((wrapped) => (connection = wrapped))
      );
    },
  };
}

function ownPool(source: string | URL, size: number): Driver {
  const { options, sslOptional, timeZone } = parseMysqlUrl(source);
  return lazyPool(
    size,
    sslOptional,
    /HANDSHAKE_NO_SSL_SUPPORT/,
    async (secure) => {
      const mysql = await importDriver("mysql2", () => import("mysql2"));
      // Tracing captures a stack on every call.
      const settings = {
        ...options,
        ...VALUE_OPTIONS,
        connectionLimit: size,
        trace: false,
      };
      if (!secure) delete settings.ssl;
      const pool = mysql.createPool(settings);
      return {
        acquire: poolAccess(pool, timeZone),
        close: () =>
          new Promise((resolve) => {
            pool.end(() => {
              resolve();
            });
          }),
      };
    },
  );
}
