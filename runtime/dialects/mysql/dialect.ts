import type { Dialect } from "../../core/dialect.js";
import { codecs } from "./codecs.js";
import { accepts, driver } from "../../drivers/mysql2/driver.js";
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
  catalog: () => import("../../introspect/mysql/catalog.js"),
  copying: async () =>
    (await import("../../addons/sync/engines/mysql.js")).copying,
  ddl: async () =>
    (await import("../../addons/documents/engines/mysql.js")).ddl,
};
