import { ValidationError } from "./core/errors.js";
import type { Dialect } from "./core/dialect.js";
import { mysql } from "./dialects/mysql/dialect.js";
import { postgres } from "./dialects/postgres/dialect.js";
import { sqlite } from "./dialects/sqlite/dialect.js";

const DIALECTS: readonly Dialect[] = [postgres, mysql, sqlite];

export function dialectFor(source: unknown): Dialect {
  const dialect = DIALECTS.find((candidate) => candidate.accepts(source));
  if (dialect) return dialect;
  throw new ValidationError(
    "the database is not given in a known form; use a postgres://, mysql:// or mariadb:// URL, the path of an " +
      "SQLite file, or a pool or connection of pg, mysql2 or better-sqlite3",
  );
}

export function dialectNamed(name: string): Dialect {
  const dialect = DIALECTS.find((candidate) => candidate.name === name);
  if (dialect) return dialect;
  throw new ValidationError(
    `unknown dialect ${JSON.stringify(name)}; use one of ${DIALECTS.map((known) => known.name).join(", ")}`,
  );
}
