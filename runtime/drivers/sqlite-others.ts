/** SQLite handles that are not supported, so that each is refused by name. */

import type { DriverFactory } from "../core/driver.js";
import { ValidationError } from "../core/errors.js";
import { hasMethods } from "./handles.js";
import { readError } from "./sqlite-errors.js";

/** Each by a method of its own, which `Source` rules out too. */
const OTHERS = {
  parallelize: "the sqlite3 package",
  executeMultiple: "@libsql/client",
  getRowsModified: "sql.js",
};

const nameOf = (source: unknown): string | undefined =>
  Object.entries(OTHERS).find(([method]) => hasMethods(source, method))?.[1];

export const otherSqlite: DriverFactory = {
  accepts: (source) => nameOf(source) !== undefined,
  open(source) {
    throw new ValidationError(
      `a database of ${nameOf(source)} is not supported; pass the file's path, or a database of better-sqlite3, node:sqlite or bun:sqlite`,
    );
  },
  readError,
};
