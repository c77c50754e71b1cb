import { wantedDriver } from "../drivers/index.js";
import {
  findMysqld,
  MYSQLD_VARIABLE,
  startMariadb,
  startOracle,
} from "./mysql.js";
import { findPostgres, POSTGRES_VARIABLE, startPostgres } from "./postgres.js";
import { findProgram, type Server } from "./process.js";

export { startMariadb, startOracle, startPostgres, type Server };

export const URL_VARIABLES = {
  postgres: "STOREDHASH_TEST_POSTGRES_URL",
  mariadb: "STOREDHASH_TEST_MARIADB_URL",
  oracle: "STOREDHASH_TEST_ORACLE_URL",
} as const;

/** The dialect of each thing that is tested. `oracle` is Oracle MySQL. */
export const DIALECTS = {
  sqlite: "sqlite",
  postgres: "postgres",
  mariadb: "mysql",
  oracle: "mysql",
} as const;

export type Flavor = keyof typeof DIALECTS;
export type EngineName = (typeof DIALECTS)[Flavor];
export type Networked = keyof typeof URL_VARIABLES;

export const START = {
  postgres: startPostgres,
  mariadb: startMariadb,
  oracle: startOracle,
} as const;

/** `mysql` stands for both of its servers. */
export function isAmong(server: Flavor, names: readonly string[]): boolean {
  return names.includes(server) || names.includes(DIALECTS[server]);
}

/** The servers that STOREDHASH_TEST_ENGINES asks for: all, unless it lists some. Another driver has only its own. */
export function wantedFlavors(): Flavor[] {
  const driver = wantedDriver();
  if (driver) return [driver.flavor];
  const all = Object.keys(DIALECTS) as Flavor[];
  const listed = process.env.STOREDHASH_TEST_ENGINES?.match(/[^\s,]+/g) ?? all;
  const unknown = listed.find((name) => !all.some((s) => isAmong(s, [name])));
  if (unknown !== undefined)
    throw new Error(
      `STOREDHASH_TEST_ENGINES names "${unknown}"; use ${all.join(", ")}, or mysql for the last two`,
    );
  return all.filter((server) => isAmong(server, listed));
}

/** Why a server cannot be started here, if it cannot. */
export function cannotStart(server: Networked): string | undefined {
  if (server === "postgres" && !findPostgres())
    return `Skipped every PostgreSQL test: initdb is not on PATH. Install PostgreSQL, or set ${POSTGRES_VARIABLE} or ${URL_VARIABLES.postgres}.`;
  if (server === "mariadb" && !findProgram("mariadbd"))
    return `Skipped every MariaDB test: mariadbd is not on PATH. Install MariaDB, or set ${URL_VARIABLES.mariadb}.`;
  if (server === "oracle" && !findMysqld())
    return `Skipped every Oracle MySQL test: its mysqld is not on PATH. Set ${MYSQLD_VARIABLE} to one, or set ${URL_VARIABLES.oracle}.`;
  return undefined;
}

export interface Servers {
  /** Says what cannot be tested, if anything. */
  readonly skipped: string | undefined;
  stop(): Promise<void>;
}

/** Starts each wanted server that the environment does not already name, and names it there. */
export async function provideServers(): Promise<Servers> {
  const missing = wantedFlavors().filter(
    (name): name is Networked =>
      name !== "sqlite" && !process.env[URL_VARIABLES[name]],
  );
  const started = await Promise.all(
    missing
      .filter((name) => !cannotStart(name))
      .map(async (name) => {
        const server = await START[name]();
        process.env[URL_VARIABLES[name]] = server.url;
        return server;
      }),
  );
  return {
    skipped:
      missing.flatMap((name) => cannotStart(name) ?? []).join("\n") ||
      undefined,
    async stop() {
      await Promise.all(started.map((server) => server.stop()));
    },
  };
}
