import type { Dialect } from "../dialect.js";
import { codecs } from "./codecs.js";
import { accepts, driver } from "./driver.js";
import { isUnknownName, translateError } from "./errors.js";
import { syntax } from "./syntax.js";

export const mysql: Dialect = {
  name: "mysql",
  sources: "a mysql:// or mariadb:// URL, or a mysql2 pool or connection",
  syntax,
  codecs,
  accepts,
  driver,
  translateError,
  isUnknownName,
  catalog: () => import("./catalog.js"),
  copying: async () => (await import("./copying.js")).copying,
  ddl: async () => (await import("./ddl.js")).ddl,
};
