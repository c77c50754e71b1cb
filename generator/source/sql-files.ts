/** Finds the SQL that builds a schema, in the layouts of the common migration tools. */

import { readdirSync, statSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import { StoredHashError } from "../../runtime/errors.js";
import { displayPath, readText, unreadable } from "../text-file.js";

export interface Script {
  readonly path: string;
  /** With its down parts blanked, so that lines keep their numbers. */
  readonly text: string;
}

const DOWN_FILE = /(^|\.)(down|undo|rollback)\.|^U\d[\d._]*__/i;
const DOWN_FOLDER = /^(down|downs|undo|revert|rollbacks?)$/i;
const FLYWAY_VERSION = /^V(\d+(?:[._]\d+)*)__/;

/** The comment lines that begin a migration's up and down parts. */
const marker = (direction: string, more = ""): RegExp =>
  new RegExp(
    `^\\s*(?:--+|# ---)\\s*(?:(?:migrate:|\\+goose +|\\+migrate +|!)${direction}s?\\b.*|${direction}(?: migration)?\\s*-*${more})\\s*$`,
    "i",
  );
const UP_MARKER = marker("up");
const DOWN_MARKER = marker("down", "|create above / drop below -*|// ?@UNDO");

export function readScripts(paths: readonly string[]): Script[] {
  return listSqlFiles(paths).map((path) => ({
    path,
    text: withoutDownParts(readText(path)),
  }));
}

export function listSqlFiles(paths: readonly string[]): string[] {
  return paths.flatMap((given) => {
    const path = resolve(given);
    if (!isFolder(path)) return [path];
    const found = filesIn(path);
    if (found.length > 0) return found;
    throw new StoredHashError(
      `${displayPath(path)} holds no .sql files to apply; check the path`,
    );
  });
}

function isFolder(path: string): boolean {
  try {
    return statSync(path).isDirectory();
  } catch (cause) {
    throw unreadable(path, cause);
  }
}

function filesIn(folder: string): string[] {
  const names = readdirSync(folder).filter(
    (name) => !name.startsWith(".") && name !== "node_modules",
  );
  const all = new Set(names);
  return names.sort(naturally).flatMap((name) => {
    const path = join(folder, name);
    if (isFolder(path)) return DOWN_FOLDER.test(name) ? [] : filesIn(path);
    return /\.sql$/i.test(name) && !isDown(basename(path), all) ? [path] : [];
  });
}

/** `3_scale_down.sql` is a down file only beside `3_scale_up.sql` or `3_scale.sql`. */
function isDown(name: string, siblings: ReadonlySet<string>): boolean {
  const ending = /([_-])(?:down|rollback)(\.sql)$/i;
  return (
    DOWN_FILE.test(name) ||
    (ending.test(name) &&
      ["$1up$2", "$2"].some((up) => siblings.has(name.replace(ending, up))))
  );
}

/** Numbers count by value, and a shorter version goes before its extensions: 1, 1.1, 2, 10. */
function sortKey(name: string): (string | bigint)[] {
  // Flyway's repeatable migrations follow all others.
  if (name.startsWith("R__")) return ["\uffff", name];
  const version = FLYWAY_VERSION.exec(name)?.[1];
  const text = version ? `V${version.replaceAll("_", ".")}` : name;
  return text
    .replace(/\.sql$/i, "")
    .split(/(\d+)/)
    .map((part, at) => {
      if (at % 2 === 1) return BigInt(part);
      return at > 0 && part === "." ? "\uffff" : part.toLowerCase();
    });
}

function naturally(a: string, b: string): number {
  const [left, right] = [sortKey(a), sortKey(b)];
  for (const [at, part] of left.entries()) {
    const other = right[at];
    if (other === undefined) return 1;
    if (part !== other) return part < other ? -1 : 1;
  }
  return left.length < right.length || a < b ? -1 : 1;
}

export function withoutDownParts(text: string): string {
  let down = false;
  let markedUp = false;
  return text
    .split("\n")
    .map((line) => {
      if (UP_MARKER.test(line)) {
        [down, markedUp] = [false, true];
        return "";
      }
      // A bare "-- down" may be an ordinary comment, unless an up part was marked before it.
      const bare = /^\s*--+\s*down\s*-*\s*$/i.test(line);
      down ||= DOWN_MARKER.test(line) && (markedUp || !bare);
      return down ? "" : line;
    })
    .join("\n");
}
