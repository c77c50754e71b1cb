import { openDatabase } from "../../database/database.js";
import {
  defineDatabaseFor,
  type DatabaseSpec,
} from "../../database/define-database.js";
import {
  defineTableFor,
  type TableDefinition,
} from "../../database/define-table.js";
import type { Connect, Database } from "../../database/types.js";
import type { TableTypes } from "../../persister/types/table.js";
import type { ConnectOptions, Source } from "../../session/settings.js";
import type { TableSpec } from "../../spec.js";
import { mysql } from "./dialect.js";

export type * from "../../database/generated-types.js";

/** A database with no generated tables. It connects on first use. */
export function open(source?: Source, options?: ConnectOptions): Database {
  return openDatabase(mysql, source, options);
}

/** For generated code. */
export function defineTable<T extends TableTypes>(
  spec: TableSpec,
): TableDefinition<T> {
  return defineTableFor(mysql, spec);
}

/** For generated code. */
export function defineDatabase<
  Tables extends object,
  Relations extends object = object,
>(spec: DatabaseSpec<Tables>): Connect<Tables, Relations> {
  return defineDatabaseFor(mysql, spec);
}
