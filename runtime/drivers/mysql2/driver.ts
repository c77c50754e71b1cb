import type { Connection as RawConnection, Pool, PoolConnection } from "mysql2";
import type { Connection, Driver, DriverOptions } from "../../core/dialect.js";
import { DEFAULT_POOL_SIZE, lazyPool } from "../lazy-pool.js";
import { appPool, PoolAccess, takeFrom, type Loan } from "../pool-access.js";
import { checkVersion, hasScheme, lostForGood } from "../server-url.js";
import { driverOfHandle, hasMethods } from "../handles.js";
import { withFallback } from "../tls-fallback.js";
import { IDENTITY } from "./cancel.js";
import { MysqlConnection } from "./connection.js";
import { isReadOnly, tlsMismatch } from "../../dialects/mysql/errors.js";
import { ask, VALUE_OPTIONS } from "./exchange.js";
import { loadDriver } from "./load-driver.js";
import { PROBE, serverFrom } from "./server.js";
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
  // Each promise wrapper of a pool may have a getConnection of its own.
  return "getConnection" in handle
    ? driverOfHandle(source as object, () =>
        borrowedPool(source as object, handle),
      )
    : driverOfHandle(handle, () => borrowedConnection(handle));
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
  const version = String(row[0]);
  if (/mariadb/i.test(version))
    checkVersion("MariaDB", version.replace(/^5\.5\.5-/, ""), "10.4.5");
  else checkVersion("MySQL", version, "8.0.17");
  return new MysqlConnection(
    raw,
    serverFrom(row.slice(0, -1), pooled),
    row.at(-1),
    pooled,
  );
}

function poolAccess(timeZone?: string): PoolAccess<Loan> {
  const rawOf = (lent: Loan): PoolConnection =>
    ((lent as { connection?: unknown }).connection ?? lent) as PoolConnection;
  return new PoolAccess(async (lent) => {
    // The pool listens for one error only, and a second would end the process.
    const raw = rawOf(lent).on("error", () => undefined);
    try {
      return await wrap(raw, true, timeZone);
    } catch (error) {
      raw.destroy();
      throw error;
    }
  }, rawOf);
}

const accessOfPool = new WeakMap<Pool, PoolAccess<Loan>>();

/** `source` is the pool, or its promise wrapper. */
function borrowedPool(source: object, pool: Pool): Driver {
  const { connectionLimit = 0 } = pool.config;
  const access = accessOfPool.get(pool) ?? poolAccess();
  accessOfPool.set(pool, access);
  return appPool(connectionLimit || Infinity, access, isReadOnly, () =>
    takeFrom(source, "getConnection"),
  );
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
  const url = parseMysqlUrl(source);
  const { ssl, serverPublicKey, allowPublicKeyRetrieval } = url;
  return lazyPool(size, poolAccess(url.timeZone), isReadOnly, async () => {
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
        return takeFrom<Loan>(pool, "getConnection");
      }),
      close: () =>
        new Promise((resolve) => {
          pool.end(() => {
            resolve();
          });
        }),
    };
  });
}
