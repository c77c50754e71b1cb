import type { Pool } from "pg";
import { ConnectionError } from "../../errors.js";
import type { Connection, Driver, DriverOptions } from "../dialect.js";
import { DEFAULT_POOL_SIZE, lazyPool } from "../lazy-pool.js";
import { hasScheme, lostForGood } from "../server-url.js";
import { driverOfHandle, hasMethods, importDriver } from "../shared.js";
import { PostgresConnection, type PgClient } from "./connection.js";
import { StatementNames } from "./statement-names.js";
import { parsePostgresUrl } from "./url.js";

const SCHEMES = ["postgres", "postgresql", "pgsql"];

function isPool(source: unknown): source is Pool {
  return (
    hasMethods(source, "connect", "query") && "totalCount" in (source as object)
  );
}

function isClient(source: unknown): source is PgClient {
  return hasMethods(source, "connect", "query", "escapeLiteral");
}

export function accepts(source: unknown): boolean {
  return hasScheme(source, SCHEMES) || isPool(source) || isClient(source);
}

export function driver(source: unknown, options: DriverOptions): Driver {
  if (isPool(source)) return driverOfHandle(source, () => borrowedPool(source));
  if (isClient(source))
    return driverOfHandle(source, () => borrowedClient(source));
  return ownPool(source as string | URL, options.poolSize ?? DEFAULT_POOL_SIZE);
}

function checkUsable(client: PgClient): void {
  if (client.binary) {
    throw new ConnectionError(
      "pg's `binary: true` corrupts text values; pass a pool or client made without it",
    );
  }
  if (!(client.connection as unknown)) {
    throw new ConnectionError(
      "pg-native is not supported; pass a pool or client of pg's own",
    );
  }
}

function poolAccess(
  pool: Pool,
  names = new StatementNames(),
): () => Promise<Connection> {
  const connections = new WeakMap<object, PostgresConnection>();
  // Without a listener, an idle connection that is killed ends the process. The pool drops it by itself.
  pool.on("error", () => undefined);
  const adopt = async (client: PgClient): Promise<Connection> => {
    try {
      checkUsable(client);
    } catch (error) {
      client.release?.();
      throw error;
    }
    const connection = new PostgresConnection(client, names, true);
    connections.set(client, connection);
    return connection;
  };
  return () =>
    new Promise((resolve, reject) => {
      pool.connect((error, client) => {
        if (error) reject(error);
        else if (client) resolve(connections.get(client) ?? adopt(client));
      });
    });
}

function borrowedPool(pool: Pool): Driver {
  return { size: pool.options.max, shared: false, acquire: poolAccess(pool) };
}

function borrowedClient(client: PgClient): Driver {
  checkUsable(client);
  const connection = new PostgresConnection(
    client,
    new StatementNames(),
    false,
  );
  const acquire = (): Connection => {
    if (connection.lost) throw lostForGood("PostgreSQL");
    // pg would queue the statement for ever.
    if (client._connected === false && client._connecting === false) {
      throw new ConnectionError(
        "the pg Client is not connected; call its connect() first, or pass a Pool",
      );
    }
    return connection;
  };
  return { size: 1, shared: true, acquire };
}

function ownPool(source: string | URL, size: number): Driver {
  const { config, sslOptional, pooler } = parsePostgresUrl(source);
  return lazyPool(size, sslOptional, /does not support SSL/, async (secure) => {
    const pg = await importDriver("pg", () => import("pg"));
    // Given to the pool, the limit on connecting would cost a timer for every statement.
    class Client extends pg.Client {
      constructor() {
        super(secure ? config : { ...config, ssl: false });
      }
    }
    const pool = new pg.Pool({ max: size, Client });
    const names = new StatementNames();
    names.disabled = pooler;
    return { acquire: poolAccess(pool, names), close: () => pool.end() };
  });
}
