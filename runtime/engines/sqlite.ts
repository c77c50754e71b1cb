import type { Engine } from "../core/driver.js";
import { dialect } from "../dialects/sqlite/dialect.js";
import {
  betterSqlite3,
  openFile as openWithPackage,
} from "../drivers/better-sqlite3/driver.js";
import { bunSqlite } from "../drivers/bun-sqlite/driver.js";
import {
  nodeSqlite,
  openFile as openWithBuiltIn,
} from "../drivers/node-sqlite/driver.js";
import { sqliteFile } from "../drivers/sqlite-file.js";

export const sqlite: Engine = {
  ...dialect,
  drivers: [
    /* @__PURE__ */ sqliteFile([openWithPackage, openWithBuiltIn]),
    betterSqlite3,
    nodeSqlite,
    bunSqlite,
  ],
  catalog: () => import("../introspect/sqlite/catalog.js"),
};
