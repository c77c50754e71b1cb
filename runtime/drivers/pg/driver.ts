import type { Pool } from "pg";
import { ConnectionError } from "../../core/errors.js";
import type {
  Connection,
  Driver,
  DriverOptions,
  MaybePromise,
} from "../../core/dialect.js";
import { DEFAULT_POOL_SIZE, lazyPool } from "../lazy-pool.js";
import { appPool, PoolAccess, takeFrom } from "../pool-access.js";
import { hasScheme, lostForGood, parseServerUrl } from "../server-url.js";
import { driverOfHandle, hasMethods } from "../handles.js";
import { withFallback } from "../tls-fallback.js";
import type { PgClient } from "./client.js";
import { PostgresConnection } from "./connection.js";
import {
  isReadOnly,
  stateOf,
  tlsMismatch,
} from "../../dialects/postgres/errors.js";
import { loadDriver } from "./load-driver.js";
import { checkServerVersion, watchLogin } from "./login.js";
import { StatementNames } from "./statement-names.js";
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

/** `check` may refuse a client that is new to us. */
function poolAccess(
  names: StatementNames,
  check: (connection: PostgresConnection, client: PgClient) => Promise<unknown>,
  makeSocket?: unknown,
): PoolAccess<PoolClient> {
  return new PoolAccess(async (client) => {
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

function borrowedPool(pool: Pool): Driver {
  const { max, stream, options, connectionString } = ignoreErrors(pool).options;
  let checked = false;
  const access = poolAccess(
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
    ...appPool(max, access, isReadOnly, () => takeFrom(pool, "connect")),
    searchPath: searchPathOf(url, options),
  };
}

function borrowedClient(client: PgClient): Driver {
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
    if (connection.lost) throw lostForGood("PostgreSQL");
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

function ownPool(source: string | URL, size: number): Driver {
  const { config, tries, secured, demands, pooler, searchPath } =
    parsePostgresUrl(source);
  const names = new StatementNames();
  names.disabled = pooler;
  const checks = new WeakMap<object, () => Promise<void>>();
  const access = poolAccess(names, async (_, client) => checks.get(client)?.());
  const pool = lazyPool(size, access, isReadOnly, async () => {
    const pg = await loadDriver();
    let secure = true;
    // Given to the pool, the limit on connecting would cost a timer for every statement.
    class Client extends pg.Client {
      constructor() {
        super(secure ? { ...config, ...secured } : config);
        checks.set(this, watchLogin(this, demands));
      }
    }
    const clients = ignoreErrors(new pg.Pool({ max: size, Client }));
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
