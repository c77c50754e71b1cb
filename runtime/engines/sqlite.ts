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
import { otherSqlite } from "../drivers/sqlite-others.js";

export const sqlite: Engine = {
  ...dialect,
  drivers: [
    /* @__PURE__ */ sqliteFile([openWithPackage, openWithBuiltIn]),
    betterSqlite3,
    nodeSqlite,
    bunSqlite,
    otherSqlite,
  ],
  catalog: () => import("../introspect/sqlite/catalog.js"),
};
