import type { Dialect } from "../../core/dialect.js";
import { codecs } from "./codecs.js";
import { SERVER } from "../../drivers/pg/connection.js";
import { accepts, driver } from "../../drivers/pg/driver.js";
import { isUnknownName, translateError } from "./errors.js";
import { syntax } from "./syntax.js";

export const postgres: Dialect = {
  name: "postgres",
  sources: "a postgres:// URL, or a pg Pool or Client",
  syntax,
  codecs,
  server: SERVER,
  accepts,
  driver,
  translateError,
  isUnknownName,
  catalog: () => import("../../introspect/postgres/catalog.js"),
  copying: async () =>
    (await import("../../addons/sync/engines/postgres.js")).copying,
  ddl: async () =>
    (await import("../../addons/documents/engines/postgres.js")).ddl,
};
