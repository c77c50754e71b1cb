import type { Dialect } from "../dialect.js";
import { codecs } from "./codecs.js";
import { SERVER } from "./connection.js";
import { accepts, driver } from "./driver.js";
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
  catalog: () => import("./catalog.js"),
  copying: async () => (await import("./copying.js")).copying,
  ddl: async () => (await import("./ddl.js")).ddl,
};
