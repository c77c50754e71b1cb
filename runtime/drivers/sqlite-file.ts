/** An SQLite database that is named by a path or a URL, whichever driver opens it. */

import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import type { MaybePromise } from "../core/dialect.js";
import type {
  Connection,
  Driver,
  DriverFactory,
  DriverOptions,
} from "../core/driver.js";
import { ConnectionError, ValidationError } from "../core/errors.js";
import { SqliteConnection, type SqliteHandle } from "./sqlite-connection.js";
import { readError } from "./sqlite-errors.js";

const MEMORY = ":memory:";
const SCHEME = /^(?:jdbc:)?(?:sqlite3?(?:\+\w+)?:(?:file:)?|file:)/i;

/** Another engine's connection string, mistyped. It may hold a password, so it must not be reported as a path. */
const NOT_A_PATH = /^[\w+:.-]{2,}:\/|^[^/\\]+:[^\\]*@|\b(password|pwd)\s*=/i;

export function isSqlitePath(source: unknown): boolean {
  if (typeof source !== "string" && !(source instanceof URL)) return false;
  const text = String(source).trim();
  return SCHEME.test(text) || (text !== "" && !NOT_A_PATH.test(text));
}

/** Returns undefined if its driver is not there, or the reason why one that is there cannot run. */
export type OpenFile = (
  path: string,
  flags: { readonly create: boolean; readonly readOnly: boolean },
) => Promise<SqliteHandle | ConnectionError | undefined>;

/** The first of `openers` whose driver can run opens the file, on first use. */
export function sqliteFile(openers: readonly OpenFile[]): DriverFactory {
  return {
    sources: "the path of an SQLite file",
    accepts: isSqlitePath,
    open: (source, options) => fileDriver(source, options, openers),
    readError,
  };
}

function fileDriver(
  source: unknown,
  options: DriverOptions,
  openers: readonly OpenFile[],
): Driver {
  const { path, mode } = locate(String(source).trim());
  const create = path === MEMORY || (options.create ?? mode === "rwc");
  const readOnly = path !== MEMORY && (mode === "ro" || !!options.readOnly);
  const driver = lazyDriver(async () => {
    if (!create && !existsSync(path))
      throw new ConnectionError(
        `there is no SQLite file at ${path}; check the path, or create the database first`,
      );
    let reason: ConnectionError | undefined;
    for (const open of openers) {
      const opened = await open(path, { create, readOnly });
      if (opened instanceof ConnectionError) reason = opened;
      else if (opened) return opened;
    }
    throw (
      reason ??
      new ConnectionError(
        "the better-sqlite3 driver is not installed; run: npm install better-sqlite3@12, or use Node.js 22.16, 24 or later, or Bun 1.5, which have SQLite built in",
      )
    );
  }, false);
  return Object.assign(driver, {
    readOnly,
    close: async () => driver.immediate?.close(),
  });
}

/** Has no connection until its first use, so that a driver's code is loaded only then. */
export function lazyDriver(
  open: () => Promise<SqliteHandle>,
  sharedWithApp = true,
): Driver & { immediate: SqliteConnection | undefined } {
  const driver = {
    size: 1,
    shared: true,
    immediate: undefined as SqliteConnection | undefined,
    acquire: (): MaybePromise<Connection> =>
      driver.immediate ??
      open().then(
        (handle) =>
          (driver.immediate = new SqliteConnection(handle, sharedWithApp)),
      ),
  };
  return driver;
}

export function cannotOpen(path: string, cause: unknown): ConnectionError {
  return new ConnectionError(
    `cannot open the SQLite file ${path} (${(cause as Error).message}); check the path and its permissions`,
    { cause },
  );
}

interface Location {
  readonly path: string;
  /** SQLite's own URL parameter: ro, rw or rwc. */
  readonly mode?: string | undefined;
}

function locate(text: string): Location {
  if (!SCHEME.test(text))
    return { path: text === MEMORY ? text : resolve(text) };
  const [name = "", query] = text.replace(SCHEME, "").split("?");
  const mode = modeOf(new URLSearchParams(query?.split("#")[0]));
  if (/^\/*:memory:$/.test(name) || mode === "memory") return { path: MEMORY };
  if (/^file:\/\/(localhost)?\//i.test(text))
    return { path: fileURLToPath(text), mode };
  const path = name
    .replace(/^\/\//, "")
    .replace(/(%[\da-f]{2})+/gi, (escaped) =>
      Buffer.from(escaped.replaceAll("%", ""), "hex").toString(),
    );
  // Some tools mean a relative path by three slashes, and others an absolute one.
  const relative =
    name.startsWith("///") && !existsSync(path) && existsSync(path.slice(1));
  return { path: resolve(relative ? path.slice(1) : path), mode };
}

/** As `name=value`, in the spellings of SQLite, its Go drivers and JDBC. */
const READS_ONLY =
  /^(mode=ro|open_mode=1|(immutable|read_?only|_?query_only)=(?!(0|no|false|off)?$).*)$/i;
const ENCRYPTS = /^_?(pragma_)?((hex|text)?key|password)$|cipher/i;

function modeOf(params: URLSearchParams): string | undefined {
  const mode = params.getAll("mode").at(-1);
  if (mode !== undefined && !/^(ro|rw|rwc|memory)$/.test(mode))
    throw new ValidationError(
      "the SQLite URL's mode must be ro, rw, rwc or memory",
    );
  const secret = [...params.keys()].find((name) => ENCRYPTS.test(name));
  if (secret !== undefined)
    throw new ValidationError(
      `the SQLite URL's ${secret} is not supported, and the file would not be encrypted; remove it, or open the Database yourself and pass that`,
    );
  const readsOnly = [...params].some((pair) => READS_ONLY.test(pair.join("=")));
  return readsOnly && mode !== "memory" ? "ro" : mode;
}
