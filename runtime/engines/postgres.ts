import type { Engine } from "../core/driver.js";
import { dialect } from "../dialects/postgres/dialect.js";
import { localSettings } from "../dialects/postgres/local-settings.js";
import { endsTransaction, isPlainQuery } from "../dialects/postgres/server.js";
import { pg } from "../drivers/pg/driver.js";
import { pglite } from "../drivers/pglite/driver.js";
import { postgresJs } from "../drivers/postgres/driver.js";

export const postgres: Engine = {
  ...dialect,
  drivers: [pg, postgresJs, pglite],
  catalog: () => import("../introspect/postgres/catalog.js"),
  canPipeline: isPlainQuery,
  endsTransaction,
  localSettings,
};
