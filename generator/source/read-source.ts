/** Gets the model from a live database, or from SQL files. */

import type {
  CatalogOptions,
  Dialect,
} from "../../runtime/dialects/dialect.js";
import { dialectFor, dialectNamed } from "../../runtime/dialects/registry.js";
import { StoredHashError, ValidationError } from "../../runtime/errors.js";
import type { SchemaModel } from "../../runtime/schema.js";
import { closeSession, openSession } from "../../runtime/session/open.js";
import { queryOn } from "../../runtime/session/plain-sql.js";
import type { Config } from "../config/config.js";
import { OFFLINE_NAMES, scratchFor } from "../dialects/registry.js";
import { messageOf, shown, suggestion } from "../messages.js";
import { displayPath } from "../text-file.js";
import { readScripts } from "./sql-files.js";

/** Told what a long run is doing. */
export type Progress = (step: string, done?: number, total?: number) => void;

export interface Source {
  readonly dialect: Dialect;
  readonly model: SchemaModel;
  /** What the catalog had to skip. */
  readonly warnings: readonly string[];
}

/** `meanwhile` is called when a server has been asked, and the process would otherwise be idle. */
export async function readSource(
  config: Config,
  progress: Progress,
  meanwhile?: () => void,
): Promise<Source> {
  const dialect = dialectOf(config);
  const warnings: string[] = [];
  const options: CatalogOptions = {
    schemas: config.schemas,
    warn: (message) => warnings.push(message),
  };
  const model =
    config.sql === undefined
      ? await readLive(dialect, config.url, options, progress, meanwhile)
      : await readOffline(dialect, [config.sql].flat(), options, progress);
  refuseEmpty(model, config, warnings);
  return { dialect, model, warnings };
}

function dialectOf({ url, sql, dialect: name }: Config): Dialect {
  if (sql !== undefined) {
    if (url !== undefined) {
      throw new ValidationError("url and sql are both set; give one of them");
    }
    if (name !== undefined) return dialectNamed(name);
    throw new ValidationError(
      `SQL files need their engine named; add --dialect ${OFFLINE_NAMES.join(" or --dialect ")}`,
    );
  }
  if (url === undefined) {
    throw new ValidationError(
      "no database was given; pass --url, set DATABASE_URL (a .env file will do), or read SQL files with --sql",
    );
  }
  const dialect = dialectFor(url);
  if (name === undefined || name === dialect.name) return dialect;
  throw new ValidationError(
    `the dialect is set to ${name}, but the URL is for ${dialect.name}; correct one of them`,
  );
}

async function readLive(
  dialect: Dialect,
  url: string | undefined,
  options: CatalogOptions,
  progress: Progress,
  meanwhile: (() => void) | undefined,
): Promise<SchemaModel> {
  progress("Reading the schema");
  const session = openSession(dialect, url, { readOnly: true });
  try {
    const catalog = await dialect.catalog();
    session.leave(await session.enter());
    if (meanwhile) setImmediate(meanwhile);
    return await catalog.readSchema(queryOn(session), options);
  } finally {
    await closeSession(session);
  }
}

async function readOffline(
  dialect: Dialect,
  paths: readonly string[],
  options: CatalogOptions,
  progress: Progress,
): Promise<SchemaModel> {
  const { split, open } = await scratchFor(dialect.name);
  const scripts = readScripts(paths).map(({ path, text }) => ({
    path,
    text,
    statements: split(text),
  }));
  const all = scripts.flatMap(({ statements }) => statements);
  progress("Starting a database in memory");
  const scratch = await open(dialect, all);
  try {
    let done = 0;
    for (const { path, text, statements } of scripts) {
      for (const statement of statements) {
        try {
          await scratch.run(statement);
        } catch (cause) {
          const { offset, hint } = scratch.explain(cause, statement);
          const before = text.slice(0, statement.start + offset);
          const line = before.split("\n").length;
          throw new StoredHashError(
            `${displayPath(path)}:${line}: ${messageOf(cause)}${hint ? `; ${hint}` : ""}`,
            { cause },
          );
        }
        progress("Applying SQL", ++done, all.length);
      }
      await scratch.endFile();
    }
    progress("Reading the schema");
    return await scratch.readSchema(options);
  } finally {
    await scratch.close();
  }
}

/** An empty result is far more often the wrong database than an intended one, and would remove every module. */
function refuseEmpty(
  { tables }: SchemaModel,
  { schemas = [], sql }: Config,
  warnings: readonly string[],
): void {
  const found = new Set(tables.flatMap(({ schema }) => schema ?? []));
  const empty = schemas.find((schema) => !found.has(schema));
  if (empty !== undefined && (found.size > 0 || tables.length === 0)) {
    const others = [...found].filter((schema) => !schemas.includes(schema));
    throw new StoredHashError(
      `schemas: found no tables in ${shown(empty)}${suggestion(empty, others) || "; check its name, and that the user may read it"}`,
    );
  }
  if (tables.length > 0) return;
  const skipped = warnings.length > 0 ? ` (${warnings[0]})` : "";
  throw new StoredHashError(
    sql === undefined
      ? `the database has no tables${skipped}; check that it is the right one, that its migrations have run, and that the user may read it`
      : `the SQL creates no tables${skipped}; check that these are the right files`,
  );
}
