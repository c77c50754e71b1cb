import type { default as Sqlite, Database } from "better-sqlite3";
import type { Driver, DriverFactory } from "../../core/driver.js";
import { ConnectionError, ValidationError } from "../../core/errors.js";
import { importError } from "../connection-errors.js";
import { driverOfHandle, hasMethods } from "../handles.js";
import { fileDriver, isSqlitePath, type OpenFile } from "../sqlite-file.js";
import { SqliteConnection } from "./connection.js";

function isHandle(source: unknown): source is Database {
  return hasMethods(source, "prepare", "pragma");
}

export const betterSqlite3: DriverFactory = {
  sources: "the path of an SQLite file, or a better-sqlite3 database",
  accepts: (source) => isSqlitePath(source) || isHandle(source),
  open: (source, options) =>
    isHandle(source)
      ? driverOfHandle(source, () => onHandle(source))
      : fileDriver(source, options, openFile),
  readError: (error) => {
    const cause = error as Error & { code?: string };
    return { code: cause.code ?? "", message: cause.message, cause };
  },
};

function onHandle(handle: Database): Driver {
  // After a lock error, its writes report success and are never committed.
  if (
    hasMethods(handle, "sync") ||
    hasMethods(handle, "maxWriteReplicationIndex")
  )
    throw new ValidationError(
      "libsql's Database is not supported, as it can lose writes; pass the file's path, or a Database of better-sqlite3",
    );
  const immediate = new SqliteConnection(handle, true);
  return { size: 1, shared: true, immediate, acquire: () => immediate };
}

const openFile: OpenFile = async (path, { create, readOnly }) => {
  const Class = await loadDriver();
  try {
    const options = { fileMustExist: !create, readonly: readOnly };
    return new SqliteConnection(new Class(path, options), false);
  } catch (cause) {
    const { message } = cause as Error;
    throw new ConnectionError(
      /bindings|NODE_MODULE_VERSION/.test(message)
        ? "better-sqlite3 is not built for this Node.js; run: npm install-scripts approve better-sqlite3 && npm rebuild better-sqlite3"
        : `cannot open the SQLite file ${path} (${message}); check the path and its permissions`,
      { cause },
    );
  }
};

async function loadDriver(): Promise<typeof Sqlite> {
  // Bundlers let an import fail to resolve only where they see it in a `try`.
  try {
    // A native addon breaks in a bundle. esbuild cannot read this name, so leaves it out; Next.js can, and ships it.
    const loaded = (await import(
      /* @vite-ignore */ "better-".concat("sqlite3")
    )) as { default: typeof Sqlite };
    return loaded.default;
  } catch (cause) {
    throw importError("better-sqlite3", cause);
  }
}
