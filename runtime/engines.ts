import {
  scopedSessionOf,
  findScopedSession,
  type ScopedSession,
} from "./core/persister/scoped-session.js";
import { ValidationError } from "./core/errors.js";
import type { Engine } from "./core/driver.js";
import { mysql } from "./engines/mysql.js";
import { postgres } from "./engines/postgres.js";
import { sqlite } from "./engines/sqlite.js";

const ENGINES: readonly Engine[] = [postgres, mysql, sqlite];

export function dialectFor(source: unknown): Engine {
  const dialect = ENGINES.find(({ drivers }) =>
    drivers.some((driver) => driver.accepts(source)),
  );
  if (dialect) return dialect;
  throw new ValidationError(
    "the database is not given in a known form; use a postgres://, mysql:// or mariadb:// URL, the path of an " +
      "SQLite file, or a pool or connection of pg, postgres.js, PGlite, mysql2, better-sqlite3, node:sqlite or bun:sqlite",
  );
}

export function dialectNamed(name: string): Engine {
  const dialect = ENGINES.find((candidate) => candidate.name === name);
  if (dialect) return dialect;
  throw new ValidationError(
    `unknown dialect ${JSON.stringify(name)}; use one of ${ENGINES.map((known) => known.name).join(", ")}`,
  );
}

/** For code that was not generated for one engine. Without `dialect`, the engine is that of `dbh`. */
export function anyScopedSession(
  dbh: unknown,
  dialect?: string,
): ScopedSession {
  if (dialect !== undefined) return scopedSessionOf(dialectNamed(dialect), dbh);
  return findScopedSession(dbh) ?? scopedSessionOf(dialectFor(dbh), dbh);
}
