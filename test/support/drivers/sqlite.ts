/** better-sqlite3 is built for one Node.js, so on another runtime the checks go through node:sqlite, which Bun has too. */

import { join } from "node:path";
import { exactInteger, type TestDatabase, type Untyped } from "../databases.js";
import { scratchFolder, uniqueName } from "../scratch.js";
import { defer } from "../suite.js";
import type { TestDriver } from "./index.js";

const builtIn = (name: string): Untyped => process.getBuiltinModule(name);

/** Has better-sqlite3's defaults, which the tests count on. */
function prepared(handle: Untyped): Untyped {
  handle.exec("PRAGMA foreign_keys = ON; PRAGMA busy_timeout = 5000");
  defer(() => handle.isOpen === false || handle.close());
  return handle;
}

const openNode: TestDriver["handle"] = (path, { readOnly = false }) =>
  prepared(new (builtIn("node:sqlite").DatabaseSync)(path, { readOnly }));

const openBun: TestDriver["handle"] = (path, { readOnly }) =>
  prepared(
    new (builtIn("bun:sqlite").Database)(
      path,
      readOnly ? { readonly: true } : undefined,
    ),
  );

function database(open: TestDriver["handle"]): TestDatabase {
  const name = uniqueName();
  const url = join(scratchFolder(), `${name}.db`);
  const own: Untyped = openNode(url, {});
  own.exec("PRAGMA synchronous = OFF");
  const plain = (value: unknown): unknown => {
    if (typeof value === "bigint") return exactInteger(value);
    return value instanceof Uint8Array ? Buffer.from(value) : value;
  };
  const pool = (options?: { timeout?: number }): Untyped => {
    const handle: Untyped = open(url, {});
    if (options?.timeout !== undefined)
      handle.exec(`PRAGMA busy_timeout = ${options.timeout}`);
    return handle;
  };
  return {
    name,
    url,
    exec: async (sql) => void own.exec(sql),
    async query(sql, values = []) {
      const statement = own.prepare(sql);
      statement.setReadBigInts(true);
      return (statement.all(...values) as object[]).map((row) =>
        Object.fromEntries(
          Object.entries(row).map(([key, value]) => [key, plain(value)]),
        ),
      );
    },
    pool,
    connection: async (options) => pool(options),
    readerUrl: async () => url,
    roleUrl: async () => url,
  };
}

const handle = process.versions.bun ? openBun : openNode;

export const driver: TestDriver = {
  handle,
  database: async () => database(handle),
};
