import { ValidationError } from "../../core/errors.js";
import { hasMethods } from "../handles.js";
import type { SqliteHandle } from "../sqlite-connection.js";
import { cannotOpen, type OpenFile } from "../sqlite-file.js";
import type { DatabaseSync, NodeSqlite } from "./native.js";
import { NodeStatement, type Quirks } from "./statement.js";

/** As in better-sqlite3. */
const BUSY_TIMEOUT_MS = 5000;

const isRecent = (native: DatabaseSync): boolean =>
  hasMethods(native.prepare("SELECT 1"), "setReturnArrays", "columns");

export function handleOf(native: DatabaseSync): SqliteHandle {
  if (!isRecent(native))
    throw new ValidationError(
      `the node:sqlite of Node.js ${process.versions.node} is not supported; use Node.js 22.16, 24 or later, or better-sqlite3`,
    );
  const quirks = quirksOf(native);
  return {
    native,
    inTransaction: () => native.isOpen && native.isTransaction,
    prepare: (text) => new NodeStatement(native, text, quirks),
  };
}

function quirksOf(native: DatabaseSync): Quirks {
  const valueOf = (expression: string): unknown =>
    Object.values(native.prepare(`SELECT ${expression}`).get() ?? [])[0];
  const cutsAtNul = valueOf("char(97, 0)") === "a";
  try {
    return { cutsAtNul, quotesStrings: valueOf('"a"') === "a" };
  } catch {
    return { cutsAtNul, quotesStrings: false };
  }
}

export const openFile: OpenFile = async (path, { readOnly }) => {
  // Bundlers and Jest would try to resolve an import, and fail on a Node.js that lacks the module.
  const sqlite = process.getBuiltinModule("node:sqlite") as
    NodeSqlite | undefined;
  if (!sqlite) return undefined;
  let native: DatabaseSync;
  try {
    native = new sqlite.DatabaseSync(path, {
      readOnly,
      timeout: BUSY_TIMEOUT_MS,
    });
  } catch (cause) {
    throw cannotOpen(path, cause);
  }
  let handle: SqliteHandle | undefined;
  try {
    if (isRecent(native)) handle = handleOf(native);
  } finally {
    if (!handle) native.close();
  }
  return handle;
};
