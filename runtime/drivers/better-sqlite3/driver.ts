import type { Database } from "better-sqlite3";
import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { ConnectionError, ValidationError } from "../../core/errors.js";
import type { Connection, Driver, DriverOptions } from "../../core/dialect.js";
import { driverOfHandle, hasMethods } from "../handles.js";
import { SqliteConnection } from "./connection.js";
import { loadDriver } from "./load-driver.js";

const MEMORY = ":memory:";
const SCHEME = /^(?:jdbc:)?(?:sqlite3?(?:\+\w+)?:(?:file:)?|file:)/i;

/** Another engine's connection string, mistyped. It may hold a password, so it must not be reported as a path. */
const NOT_A_PATH = /^[\w+:.-]{2,}:\/|^[^/\\]+:[^\\]*@|\b(password|pwd)\s*=/i;

function isHandle(source: unknown): source is Database {
  return hasMethods(source, "prepare", "pragma");
}

export function accepts(source: unknown): boolean {
  if (typeof source !== "string" && !(source instanceof URL))
    return isHandle(source);
  const text = String(source).trim();
  return SCHEME.test(text) || (text !== "" && !NOT_A_PATH.test(text));
}

export function driver(source: unknown, options: DriverOptions): Driver {
  if (!isHandle(source)) return ownFile(locate(String(source).trim()), options);
  // After a lock error, its writes report success and are never committed.
  if (
    hasMethods(source, "sync") ||
    hasMethods(source, "maxWriteReplicationIndex")
  )
    throw new ValidationError(
      "libsql's Database is not supported, as it can lose writes; pass the file's path, or a Database of better-sqlite3",
    );
  return driverOfHandle(source, () => {
    const connection = new SqliteConnection(source, true);
    return {
      size: 1,
      shared: true,
      immediate: connection,
      acquire: () => connection,
    };
  });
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

function ownFile({ path, mode }: Location, options: DriverOptions): Driver {
  const create = path === MEMORY || (options.create ?? mode === "rwc");
  const readonly = path !== MEMORY && (mode === "ro" || !!options.readOnly);
  let handle: Database | undefined;
  let connection: SqliteConnection | undefined;
  const open = async (): Promise<Connection> => {
    if (!create && !existsSync(path)) {
      throw new ConnectionError(
        `there is no SQLite file at ${path}; check the path, or create the database first`,
      );
    }
    const Sqlite = await loadDriver();
    try {
      handle = new Sqlite(path, { fileMustExist: !create, readonly });
    } catch (cause) {
      throw new ConnectionError(openFailure(path, cause as Error), { cause });
    }
    return (connection = new SqliteConnection(handle, false));
  };
  return {
    size: 1,
    shared: true,
    readOnly: readonly,
    get immediate() {
      return connection;
    },
    acquire: () => connection ?? open(),
    close: () => Promise.resolve(void handle?.close()),
  };
}

function openFailure(path: string, { message }: Error): string {
  return /bindings|NODE_MODULE_VERSION/.test(message)
    ? "better-sqlite3 is not built for this Node.js; run: npm install-scripts approve better-sqlite3 && npm rebuild better-sqlite3"
    : `cannot open the SQLite file ${path} (${message}); check the path and its permissions`;
}
