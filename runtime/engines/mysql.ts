import type { Engine } from "../core/driver.js";
import { dialect } from "../dialects/mysql/dialect.js";
import { endsTransaction } from "../dialects/mysql/server.js";
import { mysql2 } from "../drivers/mysql2/driver.js";

export const mysql: Engine = {
  ...dialect,
  drivers: [mysql2],
  catalog: () => import("../introspect/mysql/catalog.js"),
  endsTransaction,
};
