/** Gets the model from a live database, or from SQL files. */

import type { CatalogOptions } from "../../runtime/core/dialect.js";
import type { Engine } from "../../runtime/core/driver.js";
import { StoredHashError, ValidationError } from "../../runtime/core/errors.js";
import type { SchemaModel } from "../../runtime/core/schema.js";
import { closeSession } from "../../runtime/core/session/close.js";
import { openSession } from "../../runtime/core/session/open.js";
import { queryOn } from "../../runtime/core/session/plain-sql.js";
import { dialectFor, dialectNamed } from "../../runtime/engines.js";
import type { Config } from "../config/config.js";
import { OFFLINE_NAMES, scratchFor } from "../dialects/registry.js";
import type {
  OpenSource,
  Scratch,
  ScratchEngine,
  SplitScript,
  SqlStatement,
} from "../dialects/scratch.js";
import { messageOf, shown, suggestion } from "../messages.js";
import type { DescribedQuery } from "../queries/describe.js";
import type { QueryText } from "../queries/query-files.js";
import { displayPath } from "../text-file.js";
import type { Script } from "./script.js";
import { readScripts } from "./sql-files.js";

/** The dialects, by Prisma's and Drizzle's names for them. */
const ENGINES = new Map([
  ["postgresql", "postgres"],
  ["pg", "postgres"],
  ["mysql", "mysql"],
  ["sqlite", "sqlite"],
  ["turso", "sqlite"],
]);

/** Told what a long run is doing. */
export type Progress = (step: string, done?: number, total?: number) => void;

export interface Source {
  readonly dialect: Engine;
  readonly model: SchemaModel;
  readonly queries: readonly DescribedQuery[];
  /** What the catalog had to skip. */
  readonly warnings: readonly string[];
}

type Contents = Pick<Source, "model" | "queries">;

/** What is left to ask the database once its model is known. */
type Finish = (model: SchemaModel, open: OpenSource) => Promise<Contents>;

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
  const paths = [config.queries ?? []].flat();
  const texts =
    paths.length > 0
      ? (await import("../queries/query-files.js")).readQueries(
          paths,
          dialect.name,
          (message) => warnings.push(message),
        )
      : [];
  const finish: Finish = (model, open) => {
    refuseEmpty(model, config, warnings);
    return analyse(model, texts, dialect, open, progress, options.warn);
  };
  const { model, queries } =
    config.sql === undefined
      ? await readLive(
          dialect,
          config.url,
          options,
          progress,
          finish,
          meanwhile,
        )
      : await readOffline(
          dialect,
          [config.sql].flat(),
          new Set(texts.map(({ path }) => path)),
          options,
          progress,
          finish,
        ).catch((error: unknown) => {
          throw withWarnings(error, warnings);
        });
  if (config.schemas && model.tables.some(({ schema }) => schema === undefined))
    warnings.push(
      `schemas: ${dialect.name} is read one database at a time, so the setting has no effect; choose tables with include`,
    );
  return { dialect, model, queries, warnings: [...new Set(warnings)] };
}

/** The analysis is loaded only where there is SQL to analyse: a query, or the definition of a view. */
async function analyse(
  read: SchemaModel,
  texts: readonly QueryText[],
  dialect: Engine,
  { query, withNative }: OpenSource,
  progress: Progress,
  warn: CatalogOptions["warn"],
): Promise<Contents> {
  if (texts.length === 0 && !read.tables.some(({ view }) => view))
    return { model: read, queries: [] };
  const { createAnalyzer, readFacts, withViewNullability } =
    await import("../queries/analysis/index.js");
  const facts = await readFacts(query, read, warn);
  const model = withViewNullability(read, facts);
  if (texts.length === 0) return { model, queries: [] };
  progress("Checking the queries");
  const { describeQueries } = await import("../queries/describe.js");
  const analyze = createAnalyzer(model, facts);
  return {
    model,
    queries: await describeQueries(
      texts,
      dialect,
      model,
      analyze,
      facts,
      withNative,
    ),
  };
}

/** A file that was skipped is a likely reason why a later one failed. */
function withWarnings(error: unknown, warnings: readonly string[]): unknown {
  return error instanceof StoredHashError &&
    warnings.length > 0 &&
    !error.message.includes(warnings[0]!)
    ? new StoredHashError(
        `${error.message} (${[...new Set(warnings)].join(" ")})`,
        { cause: error.cause },
      )
    : error;
}

function dialectOf({ url, sql, dialect: name }: Config): Engine {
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
  dialect: Engine,
  url: string | undefined,
  options: CatalogOptions,
  progress: Progress,
  finish: Finish,
  meanwhile: (() => void) | undefined,
): Promise<Contents> {
  progress("Reading the schema");
  const session = openSession(dialect, url, { readOnly: true });
  try {
    const catalog = await dialect.catalog();
    session.release(await session.acquire());
    if (meanwhile) setImmediate(meanwhile);
    const query = queryOn(session);
    return await finish(await catalog.readSchema(query, options), {
      query,
      async withNative(work) {
        const connection = await session.acquire();
        return work(connection.native).finally(() =>
          session.release(connection),
        );
      },
    });
  } finally {
    await closeSession(session);
  }
}

async function readOffline(
  dialect: Engine,
  paths: readonly string[],
  queryFiles: ReadonlySet<string>,
  options: CatalogOptions,
  progress: Progress,
  finish: Finish,
): Promise<Contents> {
  const { split, open } = await scratchFor(dialect.name);
  const warn = options.warn ?? ((): void => undefined);
  // The queries may be kept in the folder of the schema.
  const scripts = splitScripts(
    readScripts(paths, warn).filter(({ path }) => !queryFiles.has(path)),
    split,
    dialect,
  );
  progress("Starting a database in memory");
  const scratch = await open(dialect, scripts, warn);
  try {
    await runScripts(scratch, scripts, progress);
    progress("Reading the schema");
    return await finish(await scratch.readSchema(options), scratch);
  } finally {
    await scratch.close();
  }
}

export function splitScripts(
  scripts: readonly Script[],
  split: ScratchEngine["split"],
  dialect: Engine,
): SplitScript[] {
  for (const script of scripts) checkEngine(script, dialect);
  return scripts.map((script) => ({
    ...script,
    statements: split(script.text),
  }));
}

export async function runScripts(
  scratch: Scratch,
  scripts: readonly SplitScript[],
  progress?: Progress,
): Promise<void> {
  const total = scripts.reduce(
    (sum, { statements }) => sum + statements.length,
    0,
  );
  let done = 0;
  for (const script of scripts) {
    let current: SqlStatement = { text: "", start: 0 };
    try {
      await scratch.beginFile(script);
      for (current of script.statements) {
        await scratch.run(current, script);
        progress?.("Applying SQL", ++done, total);
      }
      await scratch.endFile(script);
    } catch (cause) {
      const { offset, hint } = scratch.explain(cause, current);
      const line = script.text
        .slice(0, current.start + offset)
        .split("\n").length;
      throw new StoredHashError(
        `${displayPath(script.path)}:${line}: ${messageOf(cause)}${hint ? `; ${hint}` : ""}`,
        { cause },
      );
    }
  }
}

/** SQLite takes any word as a type, so another engine's SQL may run there and give wrong types. */
function checkEngine({ path, engine = "" }: Script, dialect: Engine): void {
  const name = ENGINES.get(engine);
  if (name === undefined || name === dialect.name) return;
  const remedy =
    name === "mysql"
      ? "migrate a database and pass its --url"
      : `pass --dialect ${name}`;
  throw new ValidationError(
    `${displayPath(path)} was written for ${engine}, but the dialect is ${dialect.name}; ${remedy}`,
  );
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
