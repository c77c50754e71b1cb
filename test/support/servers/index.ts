import { findProgram, startMariadb } from "./mariadb.js";
import { startPostgres } from "./postgres.js";
import type { Server } from "./process.js";

export { startMariadb, startPostgres, type Server };

export const URL_VARIABLES = {
  postgres: "STOREDHASH_TEST_POSTGRES_URL",
  mysql: "STOREDHASH_TEST_MYSQL_URL",
} as const;

const ENGINE_NAMES = ["sqlite", "postgres", "mysql"] as const;

export type EngineName = (typeof ENGINE_NAMES)[number];

/** The engines that STOREDHASH_TEST_ENGINES asks for: all, unless it lists some. */
export function wantedEngines(): EngineName[] {
  const listed = process.env.STOREDHASH_TEST_ENGINES?.match(/[^\s,]+/g);
  const unknown = listed?.find((name) => !ENGINE_NAMES.some((n) => n === name));
  if (unknown !== undefined)
    throw new Error(
      `STOREDHASH_TEST_ENGINES names "${unknown}"; use ${ENGINE_NAMES.join(", ")}`,
    );
  return ENGINE_NAMES.filter((name) => listed?.includes(name) ?? true);
}

export interface Servers {
  /** Says what cannot be tested, if anything. */
  readonly skipped: string | undefined;
  stop(): Promise<void>;
}

/** Starts each wanted server that the environment does not already name, and names it there. */
export async function provideServers(): Promise<Servers> {
  const missing = (name: keyof typeof URL_VARIABLES): boolean =>
    wantedEngines().includes(name) && !process.env[URL_VARIABLES[name]];
  const noMariadb = missing("mysql") && !findProgram("mariadbd");
  const [postgres, mysql] = await Promise.all([
    missing("postgres") ? startPostgres() : undefined,
    missing("mysql") && !noMariadb ? startMariadb() : undefined,
  ]);
  if (postgres) process.env[URL_VARIABLES.postgres] = postgres.url;
  if (mysql) process.env[URL_VARIABLES.mysql] = mysql.url;
  return {
    skipped: noMariadb
      ? `Skipped every MySQL/MariaDB test: mariadbd is not on PATH. Install MariaDB, or set ${URL_VARIABLES.mysql}.`
      : undefined,
    async stop() {
      await Promise.all([postgres?.stop(), mysql?.stop()]);
    },
  };
}
