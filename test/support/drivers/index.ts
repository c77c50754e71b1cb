/**
 * STOREDHASH_TEST_DRIVER runs the test files through another driver, on its engine alone. The generated `connect` then
 * gets that driver's handle wherever a test passes a URL or a path. `database.query`, `pool` and `connection` stay on
 * the usual driver, so that checks do not depend on the one under test.
 */

import { nodeFolder, programOf } from "../programs.js";
import type { Flavor } from "../servers/index.js";
import type { TestDatabase } from "../databases.js";

export interface TestDriver {
  /** An app's handle on the database at `url`, which it closes with `defer`. `options` are those given to `connect`. */
  readonly handle: (
    url: string,
    options: { poolSize?: number; readOnly?: boolean },
  ) => unknown;
  /** Makes the databases, where the engine's usual ones cannot be reached. */
  readonly database?: (serverUrl: string) => Promise<TestDatabase>;
}

interface DriverEntry {
  readonly flavor: Flavor;
  readonly load: () => Promise<TestDriver>;
  /** What runs the test files, if not this Node.js. */
  readonly program?: () => { execPath: string; execArgv?: string[] };
}

const builtInSqlite = (
  program: NonNullable<DriverEntry["program"]>,
): DriverEntry => ({
  flavor: "sqlite",
  load: async () => (await import("./sqlite.js")).driver,
  program,
});

export const DRIVERS: Readonly<Record<string, DriverEntry>> = {
  "postgres.js": {
    flavor: "postgres",
    load: async () => (await import("./postgres-js.js")).driver,
  },
  pglite: {
    flavor: "postgres",
    load: async () => (await import("./pglite.js")).driver,
  },
  "node-sqlite-22": builtInSqlite(() => ({
    execPath: `${nodeFolder(22)}/node`,
  })),
  "node-sqlite-24": builtInSqlite(() => ({
    execPath: `${nodeFolder(24)}/node`,
  })),
  "bun-sqlite": builtInSqlite(() => ({
    execPath: programOf("bun"),
    execArgv: ["--no-install"],
  })),
};

/** Undefined on the usual drivers. */
export const driverName = process.env.STOREDHASH_TEST_DRIVER || undefined;

export function wantedDriver(): DriverEntry | undefined {
  if (driverName === undefined) return undefined;
  const entry = DRIVERS[driverName];
  if (entry) return entry;
  throw new Error(
    `STOREDHASH_TEST_DRIVER names "${driverName}"; use one of: ${Object.keys(DRIVERS).join(", ")}`,
  );
}
