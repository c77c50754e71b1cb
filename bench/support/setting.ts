/** What the parts share: the flags, throwaway servers, and the public schemas. */

import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { engineAt, type TestDatabase } from "../../test/support/engines.js";
import {
  cannotStart,
  START,
  type Server,
} from "../../test/support/servers/index.js";
import type { Effort } from "../runtime/measure.js";
import type { EngineName, ServerName } from "./job.js";

export interface Setting {
  /** The words after the part's name. */
  readonly words: readonly string[];
  readonly quick: boolean;
  readonly schemas: string;
  readonly rounds: number | undefined;
  /** For each case. */
  readonly seconds: number | undefined;
  /** Its figures are not published. */
  readonly trial: boolean;
  readonly peers: boolean;
  readonly cpuProfile: boolean;
}

/** The choices that the words name, or all of them. */
export function chosen<T extends string>(
  { words }: Setting,
  choices: readonly T[],
): T[] {
  const named = choices.filter((choice) => words.includes(choice));
  return named.length > 0 ? named : [...choices];
}

/** Refuses at once if one of them is not installed. */
export function chosenServers(
  setting: Setting,
  choices: readonly ServerName[],
): ServerName[] {
  const names = chosen(setting, choices);
  for (const name of names)
    if (name !== "sqlite" && cannotStart(name))
      throw new Error(
        `${VERSIONS[name][0]} is not installed; see CONTRIBUTING.md, or name the other engines`,
      );
  return names;
}

export function effortOf({ quick, rounds, seconds = 3 }: Setting): Effort {
  return {
    fewestRounds: rounds ?? (quick ? 2 : 8),
    caseMs: rounds || quick ? 0 : seconds * 1000,
    warmUpMs: quick ? 30 : 300,
    sampleMs: quick ? 10 : 20,
  };
}

const servers = new Map<ServerName, Server>();
export const serverVersions: Record<string, string> = {};

/** In UTC, so that every client means the same instant by the same text. */
async function serverUrl(name: ServerName): Promise<string> {
  if (name === "sqlite") return "";
  const args =
    name === "postgres"
      ? ["-c", "timezone=UTC", "-c", "max_locks_per_transaction=2048"]
      : ["--default-time-zone=+00:00", "--innodb-buffer-pool-size=1G"];
  const server = servers.get(name) ?? (await START[name]({ args }));
  servers.set(name, server);
  return server.url;
}

const VERSIONS = {
  sqlite: ["SQLite", "sqlite_version()"],
  postgres: ["PostgreSQL", "current_setting('server_version')"],
  mariadb: ["MariaDB", "version()"],
  oracle: ["Oracle MySQL", "version()"],
} as const;

export async function freshDatabase(
  engine: ServerName,
  ddl?: string,
): Promise<TestDatabase> {
  const database = await engineAt(engine, await serverUrl(engine)).database();
  if (engine === "sqlite") await database.exec("PRAGMA journal_mode = WAL");
  const [name, expression] = VERSIONS[engine];
  const [{ version }] = await database.query(`SELECT ${expression} AS version`);
  serverVersions[name] = String(version).replace(/[^\d.].*/, "");
  if (ddl) await database.exec(ddl);
  return database;
}

export async function stopServers(): Promise<void> {
  await Promise.all([...servers.values()].map((server) => server.stop()));
}

export function publicSchema(
  { schemas }: Setting,
  engine: EngineName,
  name: string,
): string {
  const file = join(schemas, engine, `${name}.sql`);
  if (!existsSync(file))
    throw new Error(
      `${file} is missing; name the folder of the public schemas with --schemas or SCHEMAS (see docs/performance.md)`,
    );
  return readFileSync(file, "utf8");
}

let gitlab: TestDatabase | undefined;

export async function gitlabDatabase(setting: Setting): Promise<TestDatabase> {
  if (gitlab) return gitlab;
  gitlab = await freshDatabase(
    "postgres",
    publicSchema(setting, "postgres", "gitlab"),
  );
  // Otherwise autovacuum would change the plans of catalog queries in the middle of a run.
  await gitlab.exec("VACUUM ANALYZE");
  return gitlab;
}
