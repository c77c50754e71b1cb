import type { Engine } from "../core/driver.js";
import { dialect } from "../dialects/postgres/dialect.js";
import { pg } from "../drivers/pg/driver.js";

export const postgres: Engine = {
  ...dialect,
  drivers: [pg],
  catalog: () => import("../introspect/postgres/catalog.js"),
};
