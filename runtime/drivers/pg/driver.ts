import type { default as Pg, Pool } from "pg";
import { ConnectionError } from "../../core/errors.js";
import type { MaybePromise } from "../../core/dialect.js";
import type { Connection, Driver, DriverFactory } from "../../core/driver.js";
import { stateOf } from "../../dialects/postgres/errors.js";
import { StatementNames } from "../../dialects/postgres/statement-names.js";
import { checkServerVersion } from "../../dialects/postgres/server.js";
import { connectionEnded, importError } from "../connection-errors.js";
import { driverOfHandle, hasMethods } from "../handles.js";
import { appPool, ownPool, PoolConnections, takeFrom } from "../pools.js";
import { hasScheme, parseServerUrl } from "../server-url.js";
import { withFallback } from "../tls-fallback.js";
import type { PgClient } from "./client.js";
import { PostgresConnection } from "./connection.js";
import { readError, tlsMismatch } from "./errors.js";
import { watchLogin } from "./login.js";
import { parsePostgresUrl, searchPathOf } from "./url.js";

type PoolClient = PgClient & { release(discard?: boolean): void };

const SCHEMES = ["postgres", "postgresql", "pgsql"];

function isPool(source: unknown): source is Pool {
  return (
    hasMethods(source, "connect", "query") && "totalCount" in (source as object)
  );
}

function isClient(source: unknown): source is PgClient {
  return hasMethods(source, "connect", "query", "escapeLiteral");
}

export const pg: DriverFactory = {
  sources: "a postgres:// URL, or a pg Pool or Client",
  accepts: (source) =>
    hasScheme(source, SCHEMES) || isPool(source) || isClient(source),
  open: (source, { poolSize }) => {
    if (isPool(source)) return driverOfHandle(source, () => onPool(source));
    if (isClient(source)) return driverOfHandle(source, () => onClient(source));
    return onUrl(source as string | URL, poolSize);
  },
  readError,
};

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

/** `check` may refuse a client that is new to us. */
function poolConnections(
  names: StatementNames,
  check: (connection: PostgresConnection, client: PgClient) => Promise<unknown>,
  makeSocket?: unknown,
): PoolConnections<PoolClient> {
  return new PoolConnections(async (client) => {
    try {
      checkUsable(client);
      const connection = new PostgresConnection(
        client,
        names,
        true,
        makeSocket,
      );
      await check(connection, client);
      return connection;
    } catch (error) {
      client.release(true);
      throw error;
    }
  });
}

const ignore = (): void => undefined;

/** Without a listener, a connection that is killed while idle, or on its way to us, ends the process. The pool drops it by itself. */
function ignoreErrors(pool: Pool): Pool {
  return pool.on("error", ignore).on("acquire", (client) => {
    if (!client.listeners("error").includes(ignore)) client.on("error", ignore);
  });
}

function onPool(pool: Pool): Driver {
  const { max, stream, options, connectionString } = ignoreErrors(pool).options;
  let checked = false;
  const connections = poolConnections(
    new StatementNames(),
    async (connection) => {
      if (!checked) checkServerVersion(await connection.version());
      checked = true;
    },
    typeof stream === "function" ? stream : undefined,
  );
  // Only the query is read, since pg takes forms of URL that we do not.
  const query = /\?.*/s.exec(connectionString ?? "")?.[0] ?? "";
  const url = parseServerUrl(`postgres:///${query.replaceAll("@", "")}`);
  return {
    ...appPool(max, connections, () => takeFrom(pool, "connect")),
    searchPath: searchPathOf(url, options),
  };
}

function onClient(client: PgClient): Driver {
  checkUsable(client);
  const connection = new PostgresConnection(
    client,
    new StatementNames(),
    false,
  );
  let checked = false;
  const firstAcquire = async (): Promise<Connection> => {
    try {
      checkServerVersion(await connection.version());
      checked = true;
    } catch (error) {
      // In a transaction that has failed, the statement to come may be the app's ROLLBACK.
      if (stateOf(error) !== "25P02") throw error;
    }
    return connection;
  };
  const acquire = (): MaybePromise<Connection> => {
    if (connection.lost) throw connectionEnded("PostgreSQL");
    // pg would queue the statement for ever.
    if (client._connected === false && client._connecting === false) {
      throw new ConnectionError(
        "the pg Client is not connected; call its connect() first, or pass a Pool",
      );
    }
    return checked ? connection : firstAcquire();
  };
  return { size: 1, shared: true, acquire };
}

function onUrl(source: string | URL, poolSize?: number): Driver {
  const { config, tries, secured, demands, pooler, searchPath } =
    parsePostgresUrl(source);
  const names = new StatementNames();
  names.disabled = pooler;
  const checks = new WeakMap<object, () => Promise<void>>();
  const connections = poolConnections(names, async (_, client) =>
    checks.get(client)?.(),
  );
  const pool = ownPool(poolSize, connections, async (size) => {
    const driver = await loadDriver();
    let secure = true;
    // Given to the pool, the limit on connecting would cost a timer for every statement.
    class Client extends driver.Client {
      constructor() {
        super(secure ? { ...config, ...secured } : config);
        checks.set(this, watchLogin(this, demands));
      }
    }
    const clients = ignoreErrors(new driver.Pool({ max: size, Client }));
    return {
      take: withFallback(tries, tlsMismatch, (withTls) => {
        secure = withTls;
        return takeFrom<PoolClient>(clients, "connect");
      }),
      close: () => clients.end(),
    };
  });
  return { ...pool, searchPath };
}

async function loadDriver(): Promise<typeof Pg> {
  // Bundlers let an import fail to resolve only where they see it in a `try`.
  try {
    return (await import("pg")).default;
  } catch (cause) {
    throw importError("pg", cause);
  }
}
