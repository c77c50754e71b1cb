import type { Dialect } from "../../core/dialect.js";
import { codecs } from "./codecs.js";
import { SERVER } from "../../drivers/better-sqlite3/connection.js";
import { accepts, driver } from "../../drivers/better-sqlite3/driver.js";
import { isUnknownName, translateError } from "./errors.js";
import { syntax } from "./syntax.js";

export const sqlite: Dialect = {
  name: "sqlite",
  sources: "the path of an SQLite file, or a better-sqlite3 database",
  syntax,
  codecs,
  server: SERVER,
  accepts,
  driver,
  translateError,
  isUnknownName,
  catalog: () => import("../../introspect/sqlite/catalog.js"),
  copying: async () =>
    (await import("../../addons/sync/engines/sqlite.js")).copying,
  ddl: async () =>
    (await import("../../addons/documents/engines/sqlite.js")).ddl,
};
