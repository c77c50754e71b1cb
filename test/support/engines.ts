/**
 * What test files import. A test file is named `*.test.ts`, anywhere under test/.
 *
 *     import assert from "node:assert/strict";
 *     import { UniqueError } from "storedhash-gen/runtime";
 *     import { forEachEngine, rejects } from "./engines.js";
 *
 *     forEachEngine("insert", (test, engine) => {
 *       const ddl = `CREATE TABLE pet (id ${engine.types.autoId}, name varchar(20) UNIQUE)`;
 *
 *       test("refuses a duplicate", async () => {
 *         const { db, database } = await engine.generate(ddl, { camelCase: true });
 *         await db.pet.insert({ name: "Rex" });
 *         await rejects(db.pet.insert({ name: "Rex" }), UniqueError, /name/);
 *         assert.deepEqual(await database.query("SELECT name FROM pet"), [{ name: "Rex" }]);
 *       });
 *     });
 *
 * - There are four engines. `engine.flavor` is `sqlite`, `postgres`, `mariadb` or `oracle` (Oracle MySQL), and
 *   `engine.name` is the dialect, which is `mysql` for the last two.
 * - `forEachEngine(name, define, only?)` makes a uvu suite for each engine, or for the flavors and dialects in `only`.
 *   `describe(name, define)` makes one that needs no engine. Both call `test.run()` themselves.
 * - `engine.database(ddl?)` gives a fresh database (see TestDatabase). `engine.generate(ddl, config?)` also generates
 *   and imports its code (see Generated), and `generateFor(database, config?)` does so for one that exists.
 * - Databases, pools, connections and `db`s are closed for you: at the end of the test that made them, or of the suite
 *   when made in `test.before`. `defer(fn)` adds your own cleanup. A file that leaves something open fails.
 * - The process runs in Europe/Berlin and the throwaway servers at +05:45, so that nothing passes by being in UTC.
 * - STOREDHASH_TEST_DRIVER runs the same files through another driver: see drivers/index.ts.
 * - Tests that stop or configure a server start their own, with servers/index.ts.
 *
 * `npm run test:only -- PATTERN…` runs the files whose path holds a pattern. CONTRIBUTING.md lists the variables that
 * select servers and engines.
 */

import type { Test } from "uvu";
import {
  mysqlDatabase,
  postgresDatabase,
  sqliteDatabase,
  type TestDatabase,
} from "./databases.js";
import { testDriver } from "./drivers/current.js";
import { driverName } from "./drivers/index.js";
import { generateFor, type Generated } from "./generated.js";
import {
  DIALECTS,
  isAmong,
  URL_VARIABLES,
  wantedFlavors,
  type EngineName,
  type Flavor,
} from "./servers/index.js";
import { declaredSuites, describe } from "./suite.js";

export type { TestDatabase, Untyped } from "./databases.js";
export { ROOT, RUN_TYPESCRIPT, scratchFolder, uniqueName } from "./scratch.js";
export { defer, rejects, within } from "./suite.js";
export { describe, generateFor, type EngineName, type Generated, type Flavor };

/** Column types that each engine spells in its own way. The two ids include PRIMARY KEY. */
const TYPES = {
  sqlite: {
    autoId: "INTEGER PRIMARY KEY",
    bigAutoId: "INTEGER PRIMARY KEY",
    bytes: "BLOB",
    json: "JSON",
    datetime: "DATETIME",
    instant: "TIMESTAMPTZ",
  },
  postgres: {
    autoId: "serial PRIMARY KEY",
    bigAutoId: "bigserial PRIMARY KEY",
    bytes: "bytea",
    json: "jsonb",
    datetime: "timestamp",
    instant: "timestamptz",
  },
  mysql: {
    autoId: "INT AUTO_INCREMENT PRIMARY KEY",
    bigAutoId: "BIGINT AUTO_INCREMENT PRIMARY KEY",
    bytes: "LONGBLOB",
    json: "JSON",
    datetime: "DATETIME(6)",
    instant: "TIMESTAMP(6)",
  },
};

export interface Engine {
  /** The dialect, which is `mysql` for both MariaDB and Oracle MySQL. */
  readonly name: EngineName;
  readonly flavor: Flavor;
  /** Set where the run is not on the usual driver, for what docs/drivers.md says that one cannot do. */
  readonly driver: string | undefined;
  readonly types: (typeof TYPES)[EngineName];
  quote(name: string): string;
  database(ddl?: string): Promise<TestDatabase>;
  generate(ddl: string, config?: object): Promise<Generated>;
}

/** An engine on a given server, such as one that a test started. SQLite needs no URL. */
export function engineAt(flavor: Flavor, serverUrl = ""): Engine {
  const name = DIALECTS[flavor];
  const create = {
    sqlite: sqliteDatabase,
    postgres: postgresDatabase,
    mysql: mysqlDatabase,
  }[name];
  const mark = name === "mysql" ? "`" : '"';
  const database = async (ddl?: string): Promise<TestDatabase> => {
    const created = await (testDriver?.database ?? create)(serverUrl);
    if (ddl) await created.exec(ddl);
    return created;
  };
  return {
    name,
    flavor,
    driver: driverName,
    types: TYPES[name],
    quote: (text) => mark + text.replaceAll(mark, mark + mark) + mark,
    database,
    generate: async (ddl, config) => generateFor(await database(ddl), config),
  };
}

/** The engines of this run. */
export const engines: readonly Engine[] = wantedFlavors().flatMap((name) => {
  if (name === "sqlite") return [engineAt(name)];
  const url = process.env[URL_VARIABLES[name]];
  return url ? [engineAt(name, url)] : [];
});

export function forEachEngine(
  name: string,
  define: (test: Test, engine: Engine) => void,
  only?: readonly (EngineName | Flavor)[],
): void {
  declaredSuites(1);
  for (const engine of engines)
    if (!only || isAmong(engine.flavor, only))
      describe(`${name} (${engine.flavor})`, (test) => define(test, engine));
}
