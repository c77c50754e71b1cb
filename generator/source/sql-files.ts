/** Finds the SQL that builds a schema, in the order of the tool whose folder it is. */

import { basename, join, resolve, sep } from "node:path";
import { StoredHashError } from "../../runtime/core/errors.js";
import { displayPath, readText } from "../text-file.js";
import { forbidsTransaction, withoutDownParts } from "./directives.js";
import {
  filesBelow,
  isFolder,
  isSql,
  namesIn,
  sortedBy,
  type SortKey,
} from "./folders.js";
import type { Layout, Script, Warn } from "./script.js";
import { drizzle } from "./tools/drizzle.js";
import { flyway, flywayIn, isFlywayFile } from "./tools/flyway.js";
import { diesel, prisma } from "./tools/named-folders.js";
import { dbmate, goose, sqlxOrGolangMigrate } from "./tools/numbered-files.js";
import { isInSupabaseProject, supabase } from "./tools/supabase.js";

/** The surest signs come first. */
const LAYOUTS: readonly Layout[] = [
  drizzle,
  goose,
  dbmate,
  supabase,
  prisma,
  diesel,
  sqlxOrGolangMigrate,
  flyway,
];

const DOWN_FILE = /(^|\.)(down|undo|rollback)\.|^U\d[\d._]*__/i;
const DOWN_FOLDER = /^(down|downs|undo|revert|rollbacks?)$/i;
const CODE_MIGRATION =
  /^(\d+[_-]|[VB]\d[\d_]*__|R__).*(?<!_test)\.(go|java|kt|scala|rs|py|rb|[cm]?[jt]s)$/;
const DATE_STAMP = /^(19|20)\d\d[01]\d[0-3]\d/;
const MOST_NAMED = 5;

export function readScripts(given: readonly string[], warn: Warn): Script[] {
  const paths = given.map((path) => resolve(path));
  const together =
    paths.length > 1 && paths.every(isFolder)
      ? flywayIn(paths, warn)
      : undefined;
  if (together) warnOfLeftOut(paths, together, warn);
  const scripts =
    together ??
    paths.flatMap((path) => {
      if (!isFolder(path)) return [plainScript(path)];
      const found = scriptsIn(path, warn);
      if (found.length > 0) return found;
      throw new StoredHashError(
        `${displayPath(path)} holds no .sql files to apply; check the path`,
      );
    });
  const code = paths
    .flatMap(filesBelow)
    .filter((path) => CODE_MIGRATION.test(basename(path)));
  if (code.length > 0)
    warn(
      `Skipped ${listed(code)}: migrations in code cannot be run. If they change the schema, migrate a database and pass its --url.`,
    );
  return scripts.map((script) => ({
    ...script,
    supabase: isInSupabaseProject(script.path),
  }));
}

function scriptsIn(folder: string, warn: Warn): Script[] {
  for (const layout of LAYOUTS) {
    const scripts = layout(folder, warn);
    if (!scripts) continue;
    warnOfLeftOut([folder], scripts, warn);
    return scripts;
  }
  const names = namesIn(folder);
  return sortedBy(names, naturalKey).flatMap((name) => {
    const path = join(folder, name);
    if (isFolder(path))
      return DOWN_FOLDER.test(name) ? [] : scriptsIn(path, warn);
    return isSql(name) && !isDown(name, names) ? [plainScript(path)] : [];
  });
}

function plainScript(path: string): Script {
  const text = readText(path);
  return {
    path,
    text: withoutDownParts(text),
    transaction: forbidsTransaction(text) ? false : undefined,
  };
}

function warnOfLeftOut(
  folders: readonly string[],
  scripts: readonly Script[],
  warn: Warn,
): void {
  const applied = new Set(scripts.map(({ path }) => path));
  const tool = scripts[0]?.tool;
  const isExpected = (path: string): boolean =>
    DOWN_FILE.test(basename(path)) ||
    (tool === "Flyway" && isFlywayFile(path)) ||
    (tool === "Supabase" && !path.includes(`${sep}migrations${sep}`));
  const left = folders
    .flatMap(filesBelow)
    .filter((path) => isSql(path) && !applied.has(path) && !isExpected(path));
  if (tool && left.length > 0)
    warn(
      `Skipped ${listed(left)}, as ${tool} would. To apply a file all the same, give it to --sql too.`,
    );
}

function listed(paths: readonly string[]): string {
  const more = paths.length - MOST_NAMED;
  return (
    paths.slice(0, MOST_NAMED).map(displayPath).join(", ") +
    (more > 0 ? ` and ${more} more` : "")
  );
}

/** `3_scale_down.sql` is a down file only beside `3_scale_up.sql` or `3_scale.sql`. */
function isDown(name: string, siblings: readonly string[]): boolean {
  const ending = /([_-])(?:down|rollback)(\.sql)$/i;
  return (
    DOWN_FILE.test(name) ||
    (ending.test(name) &&
      ["$1up$2", "$2"].some((up) =>
        siblings.includes(name.replace(ending, up)),
      ))
  );
}

/** Numbers count by value, and a shorter version goes before its extensions: 1, 1.1, 2, 10. */
function naturalKey(name: string): SortKey {
  return name
    .replace(/\.sql$/i, "")
    .split(/(\d+)/)
    .map((part, at) => {
      if (at % 2 === 0)
        return at > 0 && part === "." ? "\uffff" : part.toLowerCase();
      // Padded, date stamps of different lengths sort as their text does.
      return BigInt(DATE_STAMP.test(part) ? part.padEnd(20, "9") : part);
    });
}
