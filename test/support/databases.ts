/** Fresh databases, reached through the bare drivers so that checks do not depend on the code under test. */

import { join } from "node:path";
import Sqlite from "better-sqlite3";
import mysql from "mysql2/promise";
import pg from "pg";
import { postgresUse } from "./postgres-use.js";
import { scratchFolder, uniqueName } from "./scratch.js";
import { defer } from "./suite.js";

/* eslint-disable @typescript-eslint/no-explicit-any -- rows and handles differ by engine and by test */
export type Untyped = any;
/* eslint-enable @typescript-eslint/no-explicit-any */

export interface TestDatabase {
  readonly name: string;
  /** A URL with a password, or the path of a SQLite file. */
  readonly url: string;
  /** Runs any number of statements. */
  exec(sql: string): Promise<void>;
  /**
   * Runs one statement, with the engine's own placeholders, and gives its rows as objects. Integers are numbers, or
   * strings past the safe range; dates, times and JSON are the server's text.
   */
  query(sql: string, values?: readonly unknown[]): Promise<Untyped[]>;
  /** What an app would pass to `connect`: a pg Pool, a mysql2 promise pool or a better-sqlite3 Database. */
  pool(options?: object): Untyped;
  /** A connected pg Client, a mysql2 promise connection or a better-sqlite3 Database. */
  connection(options?: object): Promise<Untyped>;
  /** The URL of a new role that may only SELECT from what exists now. On SQLite, the same path. */
  readerUrl(): Promise<string>;
  /** The URL of a new role with only these rights, such as `"SELECT, INSERT ON pet"`. On SQLite, the same path. */
  roleUrl(grants: readonly string[]): Promise<string>;
}

const ignore = (): void => undefined;

export function exactInteger(value: string | bigint): number | string {
  return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
}

function withParts(url: string, parts: Partial<URL>): string {
  return Object.assign(new URL(url), parts).href;
}

/** Closes a handle later, unless the test has. */
function closing<T extends { end(): Promise<void> }>(handle: T): T {
  defer(() => handle.end().catch(ignore));
  return handle;
}

export function sqliteDatabase(): TestDatabase {
  const name = uniqueName();
  const url = join(scratchFolder(), `${name}.db`);
  const open = (options: object = {}): Sqlite.Database => {
    const handle = new Sqlite(url, options);
    defer(() => handle.close());
    return handle;
  };
  const own = open().defaultSafeIntegers();
  own.pragma("synchronous = OFF");
  const plain = ([key, value]: [string, unknown]): [string, unknown] => [
    key,
    typeof value === "bigint" ? exactInteger(value) : value,
  ];
  return {
    name,
    url,
    exec: async (sql) => void own.exec(sql),
    async query(sql, values = []) {
      const statement = own.prepare<unknown[], unknown[]>(sql);
      if (!statement.reader) return (statement.run(...values), []);
      const names = statement.columns().map((column) => column.name);
      return statement
        .raw()
        .all(...values)
        .map((row) =>
          Object.fromEntries(names.map((key, i) => plain([key, row[i]]))),
        );
    },
    pool: open,
    connection: async (options) => open(options),
    readerUrl: async () => url,
    roleUrl: async () => url,
  };
}

const { INT8, DATE, TIMESTAMP, TIMESTAMPTZ, INTERVAL, JSON, JSONB } =
  pg.types.builtins;

export async function postgresDatabase(server: string): Promise<TestDatabase> {
  postgresUse.seen = true;
  const name = uniqueName();
  const url = withParts(server, { pathname: name });
  const roles: string[] = [];
  const administer = async (...statements: string[]): Promise<void> => {
    const admin = new pg.Client(server);
    await admin.connect();
    try {
      for (const statement of statements) await admin.query(statement);
    } finally {
      await admin.end();
    }
  };
  await administer(`CREATE DATABASE ${name} TEMPLATE template0`);
  defer(() =>
    administer(
      `DROP DATABASE ${name} WITH (FORCE)`,
      ...roles.map((role) => `DROP ROLE ${role}`),
    ),
  );
  return postgresDatabaseAt(url, name, roles);
}

/** For a database that exists. The roles that it makes are added to `roles`. */
export async function postgresDatabaseAt(
  url: string,
  name: string,
  roles: string[],
): Promise<TestDatabase> {
  const connection = async (options: object = {}): Promise<pg.Client> => {
    const client = new pg.Client({ connectionString: url, ...options });
    await client.connect();
    return closing(client.on("error", ignore));
  };

  const own = await connection();
  own.setTypeParser(INT8, exactInteger);
  for (const type of [DATE, TIMESTAMP, TIMESTAMPTZ, INTERVAL, JSON, JSONB])
    own.setTypeParser(type, String);
  const roleUrl = async (grants: readonly string[]): Promise<string> => {
    const [username, password] = [uniqueName(), uniqueName()];
    await own.query(`CREATE ROLE ${username} LOGIN PASSWORD '${password}'`);
    roles.push(username);
    for (const grant of grants)
      await own.query(`GRANT ${grant} TO ${username}`);
    return withParts(url, { username, password });
  };
  return {
    name,
    url,
    exec: async (sql) => void (await own.query(sql)),
    query: async (sql, values = []) => (await own.query(sql, [...values])).rows,
    pool: (options) =>
      closing(
        new pg.Pool({ connectionString: url, ...options }).on("error", ignore),
      ),
    connection,
    roleUrl,
    async readerUrl() {
      const { rows } = await own.query<{ name: string }>(
        "SELECT quote_ident(nspname) AS name FROM pg_namespace WHERE nspname !~ '^pg_|^information_schema$'",
      );
      return roleUrl(
        rows.flatMap(({ name }) => [
          `USAGE ON SCHEMA ${name}`,
          `SELECT ON ALL TABLES IN SCHEMA ${name}`,
        ]),
      );
    },
  };
}

export async function mysqlDatabase(server: string): Promise<TestDatabase> {
  const name = uniqueName();
  const url = withParts(server, { pathname: name });
  const own = closing(
    await mysql.createConnection({
      uri: server,
      multipleStatements: true,
      supportBigNumbers: true,
      dateStrings: true,
      jsonStrings: true,
    }),
  );
  await own.query(`CREATE DATABASE ${name} CHARACTER SET utf8mb4; USE ${name}`);
  defer(() => own.query(`ROLLBACK; DROP DATABASE ${name}`));
  const roleUrl = async (grants: readonly string[]): Promise<string> => {
    const [username, password] = [uniqueName(), uniqueName()];
    await own.query(`CREATE USER ${username} IDENTIFIED BY '${password}'`);
    defer(() => own.query(`DROP USER ${username}`));
    for (const grant of grants)
      await own.query(`GRANT ${grant} TO ${username}`);
    return withParts(url, { username, password });
  };
  return {
    name,
    url,
    exec: async (sql) => void (await own.query(sql)),
    async query(sql, values) {
      const [rows] = await own.query(sql, values && [...values]);
      return Array.isArray(rows) ? rows : [];
    },
    pool: (options) => closing(mysql.createPool({ uri: url, ...options })),
    connection: async (options) =>
      closing(await mysql.createConnection({ uri: url, ...options })),
    roleUrl,
    readerUrl: () => roleUrl([`SELECT ON ${name}.*`]),
  };
}
