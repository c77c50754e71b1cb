import type { default as Sqlite, Database } from "better-sqlite3";
import type { Driver, DriverFactory } from "../../core/driver.js";
import { ConnectionError, ValidationError } from "../../core/errors.js";
import { importError, isNotInstalled } from "../connection-errors.js";
import { driverOfHandle, hasMethods } from "../handles.js";
import { SqliteConnection } from "../sqlite-connection.js";
import { readError } from "../sqlite-errors.js";
import { cannotOpen, type OpenFile } from "../sqlite-file.js";
import { handleOf } from "./handle.js";

export const betterSqlite3: DriverFactory = {
  sources: "a better-sqlite3 database",
  accepts: (source) => hasMethods(source, "prepare", "pragma"),
  open: (source) =>
    driverOfHandle(source as Database, () => onHandle(source as Database)),
  readError,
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
  const immediate = new SqliteConnection(handleOf(handle), true);
  return { size: 1, shared: true, immediate, acquire: () => immediate };
}

export const openFile: OpenFile = async (path, { create, readOnly }) => {
  // Bun finds the package, but cannot load its addon.
  const Class = process.versions.bun ? undefined : await loadDriver();
  if (!Class) return undefined;
  try {
    return handleOf(
      new Class(path, { fileMustExist: !create, readonly: readOnly }),
    );
  } catch (cause) {
    if (
      !/bindings|NODE_MODULE_VERSION|self-register/.test(
        (cause as Error).message,
      )
    )
      throw cannotOpen(path, cause);
    return new ConnectionError(
      "better-sqlite3 is not built for this Node.js; run: npm install-scripts approve better-sqlite3 && npm rebuild better-sqlite3",
      { cause },
    );
  }
};

async function loadDriver(): Promise<typeof Sqlite | undefined> {
  // Bundlers let an import fail to resolve only where they see it in a `try`.
  try {
    // A native addon breaks in a bundle. esbuild cannot read this name, so leaves it out; Next.js can, and ships it.
    const loaded = (await import(
      /* @vite-ignore */ "better-".concat("sqlite3")
    )) as { default: typeof Sqlite };
    return loaded.default;
  } catch (cause) {
    if (isNotInstalled(cause)) return undefined;
    throw importError("better-sqlite3", cause);
  }
}
