import type { Pool, PoolConfig } from "pg";
import { ConnectionError } from "../../errors.js";
import type { Connection, Driver, DriverOptions } from "../dialect.js";
import { DEFAULT_POOL_SIZE, lazyPool } from "../lazy-pool.js";
import {
  CONNECT_TIMEOUT_MS,
  hasScheme,
  parseServerUrl,
} from "../server-url.js";
import { driverOfHandle, hasMethods, importDriver } from "../shared.js";
import { PostgresConnection, type PgClient } from "./connection.js";
import { StatementNames } from "./statement-names.js";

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

function poolAccess(pool: Pool): () => Promise<Connection> {
  const names = new StatementNames();
  const connections = new WeakMap<object, PostgresConnection>();
  // Without a listener, an idle connection that is killed ends the process. The pool drops it by itself.
  pool.on("error", () => undefined);
  return async () => {
    const client = (await pool.connect()) as unknown as PgClient;
    let connection = connections.get(client);
    if (connection) return connection;
    try {
      checkUsable(client);
    } catch (error) {
      client.release?.();
      throw error;
    }
    connections.set(
      client,
      (connection = new PostgresConnection(client, names, true)),
    );
    return connection;
  };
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
  const url = parseServerUrl(source);
  const sslOptional = /^(prefer|allow)$/.test(url.params.get("sslmode") ?? "");
  const config = (secure: boolean): PoolConfig => {
    const params = new URLSearchParams(url.params);
    // sslmode then means what it means to psql. pg knows no `allow`.
    if (params.has("sslmode") && params.get("sslmode") !== "no-verify")
      params.set("uselibpqcompat", "true");
    if (sslOptional) params.set("sslmode", secure ? "prefer" : "disable");
    return {
      connectionString: `postgres://${url.rest.replace(/[?#].*/s, "")}?${params.toString().replaceAll("+", "%20")}`,
      max: size,
      keepAlive: true,
      connectionTimeoutMillis:
        Number(params.get("connect_timeout")) * 1000 || CONNECT_TIMEOUT_MS,
    };
  };
  return lazyPool(size, sslOptional, /does not support SSL/, async (secure) => {
    const pg = await importDriver("pg", () => import("pg"));
    const pool = new pg.Pool(config(secure));
    return { acquire: poolAccess(pool), close: () => pool.end() };
  });
}
