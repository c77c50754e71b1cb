import type { Database } from "better-sqlite3";
import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { ConnectionError } from "../../errors.js";
import type { Connection, Driver, DriverOptions } from "../dialect.js";
import { driverOfHandle, hasMethods, importDriver } from "../shared.js";
import { SqliteConnection } from "./connection.js";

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
  readonly mode?: string | null;
}

function locate(text: string): Location {
  if (!SCHEME.test(text))
    return { path: text === MEMORY ? text : resolve(text) };
  const [name = "", query] = text.replace(SCHEME, "").split("?");
  const mode = new URLSearchParams(query).get("mode");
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

function ownFile({ path, mode }: Location, options: DriverOptions): Driver {
  const create = path === MEMORY || (options.create ?? mode === "rwc");
  const readonly = path !== MEMORY && (options.readOnly ?? mode === "ro");
  let handle: Database | undefined;
  let connection: SqliteConnection | undefined;
  const open = async (): Promise<Connection> => {
    if (!create && !existsSync(path)) {
      throw new ConnectionError(
        `there is no SQLite file at ${path}; check the path, or create the database first`,
      );
    }
    const Sqlite = await importDriver(
      "better-sqlite3",
      () => import("better-sqlite3"),
    );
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
