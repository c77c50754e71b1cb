import type { Engine } from "../core/driver.js";
import { dialect } from "../dialects/sqlite/dialect.js";
import { betterSqlite3 } from "../drivers/better-sqlite3/driver.js";

export const sqlite: Engine = {
  ...dialect,
  drivers: [betterSqlite3],
  catalog: () => import("../introspect/sqlite/catalog.js"),
};
