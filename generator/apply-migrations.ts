import { ValidationError } from "../runtime/core/errors.js";
import { hasMethods } from "../runtime/drivers/handles.js";
import { dialectNamed } from "../runtime/engines.js";
import { runScripts, splitScripts } from "./source/read-source.js";
import { readScripts } from "./source/sql-files.js";

/**
 * Runs on a new PGlite instance what `--sql` would read at these paths, in the same order, for tests. It returns the
 * warnings that `--sql` would print. It keeps no history, so it is not for a database that lasts.
 *
 * @example
 * const { PGlite } = await import("@electric-sql/pglite");
 * await applyMigrations(new PGlite(), "migrations");
 */
export async function applyMigrations(
  pglite: { readonly waitReady: Promise<void>; isInTransaction(): boolean },
  paths: string | readonly string[],
): Promise<string[]> {
  if (!hasMethods(pglite, "exec", "execProtocol", "isInTransaction"))
    throw new ValidationError(
      "applyMigrations needs a PGlite instance, such as new PGlite(); if this is a promise, await it first",
    );
  const list: unknown[] = [paths].flat();
  if (list.length === 0 || list.some((path) => typeof path !== "string"))
    throw new ValidationError(
      "applyMigrations needs the path of a folder or an SQL file, or an array of them",
    );
  const { split, lend } = await import("./dialects/postgres.js");
  const dialect = dialectNamed("postgres");
  const warnings: string[] = [];
  const warn = (message: string): unknown => warnings.push(message);
  const scripts = splitScripts(
    readScripts(list as string[], warn),
    split,
    dialect,
  );
  await pglite.waitReady;
  const scratch = lend(pglite as never, dialect, scripts, warn);
  try {
    await runScripts(scratch, scripts);
  } finally {
    await scratch.close();
  }
  return warnings;
}
