import type { Connection as RawConnection, Pool, PoolConnection } from "mysql2";
import type { Connection, Driver, DriverFactory } from "../../core/driver.js";
import { connectionEnded } from "../connection-errors.js";
import { driverOfHandle, hasMethods } from "../handles.js";
import {
  appPool,
  ownPool,
  PoolConnections,
  takeFrom,
  type Checkout,
} from "../pools.js";
import { hasScheme } from "../server-url.js";
import { withFallback } from "../tls-fallback.js";
import { IDENTITY } from "./cancel.js";
import { MysqlConnection } from "./connection.js";
import { readError, tlsMismatch } from "./errors.js";
import { query, VALUE_OPTIONS } from "./exchange.js";
import { loadDriver } from "./load-driver.js";
import { PROBE, serverFrom } from "../../dialects/mysql/server.js";
import { quoteValue } from "../../dialects/mysql/syntax.js";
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

export const mysql2: DriverFactory = {
  sources: "a mysql:// or mariadb:// URL, or a mysql2 pool or connection",
  accepts: (source) =>
    hasScheme(source, SCHEMES) || handleOf(source) !== undefined,
  open: (source, { poolSize }) => {
    const handle = handleOf(source);
    if (!handle) return onUrl(source as string | URL, poolSize);
    // Each promise wrapper of a pool may have a getConnection of its own.
    return "getConnection" in handle
      ? driverOfHandle(source as object, () => onPool(source as object, handle))
      : driverOfHandle(handle, () => onConnection(handle));
  },
  readError,
};

async function wrap(
  raw: RawConnection,
  pooled: boolean,
  timeZone?: string,
): Promise<MysqlConnection> {
  if (timeZone !== undefined)
    await query(raw, `SET time_zone = ${quoteValue(timeZone)}`);
  const {
    rows: [row = []],
  } = await query(raw, `${PROBE}, ${IDENTITY}`);
  return new MysqlConnection(
    raw,
    serverFrom(row.slice(0, -1), pooled),
    row.at(-1),
    pooled,
  );
}

function poolConnections(timeZone?: string): PoolConnections<Checkout> {
  const rawOf = (item: Checkout): PoolConnection =>
    ((item as { connection?: unknown }).connection ?? item) as PoolConnection;
  return new PoolConnections(async (item) => {
    // The pool listens for one error only, and a second would end the process.
    const raw = rawOf(item).on("error", () => undefined);
    try {
      return await wrap(raw, true, timeZone);
    } catch (error) {
      raw.destroy();
      throw error;
    }
  }, rawOf);
}

const connectionsOfPool = new WeakMap<Pool, PoolConnections<Checkout>>();

/** `source` is the pool, or its promise wrapper. */
function onPool(source: object, pool: Pool): Driver {
  const { connectionLimit = 0 } = pool.config;
  const connections = connectionsOfPool.get(pool) ?? poolConnections();
  connectionsOfPool.set(pool, connections);
  return appPool(connectionLimit || Infinity, connections, () =>
    takeFrom(source, "getConnection"),
  );
}

function onConnection(raw: RawConnection): Driver {
  let connection: Connection | undefined;
  // Without a listener, a connection that is killed while idle ends the process.
  raw.on("error", () => undefined);
  return {
    size: 1,
    shared: true,
    acquire: () => {
      if (connection?.lost) throw connectionEnded("MySQL");
      return (
        connection ?? wrap(raw, false).then((wrapped) => (connection = wrapped))
      );
    },
  };
}

function onUrl(source: string | URL, poolSize?: number): Driver {
  const url = parseMysqlUrl(source);
  const { ssl, serverPublicKey, allowPublicKeyRetrieval } = url;
  return ownPool(poolSize, poolConnections(url.timeZone), async (size) => {
    const mysql = await loadDriver();
    const { caching_sha2_password, sha256_password } = mysql.authPlugins;
    const pool = mysql.createPool({
      ...url.options,
      ...VALUE_OPTIONS,
      connectionLimit: size,
      // Tracing captures a stack on every call.
      trace: false,
      // mysql2 3.25 takes the key in no other way.
      ...(serverPublicKey && {
        authPlugins: {
          caching_sha2_password: caching_sha2_password({ serverPublicKey }),
          sha256_password: sha256_password({ serverPublicKey }),
        },
      }),
    });
    // Each new connection copies these. Set here, an option that mysql2 3.25 lacks draws no warning.
    const { connectionConfig } = pool.config as { connectionConfig: object };
    Object.assign(connectionConfig, { allowPublicKeyRetrieval });
    return {
      take: withFallback(url.tries, tlsMismatch, (secure) => {
        Object.assign(connectionConfig, { ssl: secure && ssl });
        return takeFrom<Checkout>(pool, "getConnection");
      }),
      close: () => new Promise((resolve) => pool.end(() => resolve())),
    };
  });
}
