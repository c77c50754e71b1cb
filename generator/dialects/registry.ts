/** The generator's engine-specific parts, which are loaded only for SQL files. */

import { isAbsolute, resolve, sep } from "node:path";
import { isSqlitePath } from "../../runtime/drivers/sqlite-file.js";
import { ValidationError } from "../../runtime/core/errors.js";
import type { DialectName } from "../../runtime/core/schema.js";
import type { ScratchEngine } from "./scratch.js";

const SCRATCH: Record<DialectName, (() => Promise<ScratchEngine>) | undefined> =
  {
    postgres: () => import("./postgres.js"),
    mysql: undefined,
    sqlite: () => import("./sqlite.js"),
  };

export const DIALECT_NAMES = Object.keys(SCRATCH) as DialectName[];

/** The dialects whose SQL files can be read with no server. */
export const OFFLINE_NAMES = DIALECT_NAMES.filter((name) => SCRATCH[name]);

/** Commands for the help text, each with what it does. */
export const EXAMPLES: readonly [string, string][] = [
  ["$0 --url zoo.db --out src/db", "Generate from a SQLite file"],
  ["$0 --url postgres://app@localhost/zoo", "Generate from a server"],
  ["$0 --sql migrations --dialect postgres", "Generate with no server"],
];

export async function scratchFor(name: DialectName): Promise<ScratchEngine> {
  const load = SCRATCH[name];
  if (load) return load();
  throw new ValidationError(
    `${name} has no database that runs in memory, so its SQL files need a server; load them into one and pass its --url`,
  );
}

/** Makes the path of a database file start from `folder`, and leaves any other URL as it is. */
export function resolveUrl(url: string, folder: string): string {
  if (!isSqlitePath(url) || url.includes(":memory:")) {
    return url;
  }
  const [, scheme, rest = ""] =
    /^((?:[\w+]{2,}:)+)(?:\/\/)?(.*)$/s.exec(url.trim()) ?? [];
  if (scheme === undefined) return resolve(folder, url.trim());
  if (isAbsolute(rest) || rest.startsWith("localhost/")) return url;
  const base = folder.split(sep).map(encodeURIComponent).join("/");
  return `${scheme}${base}/${rest}`;
}
