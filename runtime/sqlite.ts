import { openDatabase } from "./features/database/database.js";
import {
  defineDatabaseFor,
  type DatabaseSpec,
} from "./features/database/define-database.js";
import {
  defineTableFor,
  type TableDefinition,
} from "./features/database/define-table.js";
import { defineQueriesFor } from "./features/queries/define-queries.js";
import { rules } from "./dialects/sqlite/query-rules.js";
import type { QuerySpecs } from "./features/queries/spec.js";
import type { Connect, Database } from "./types/database.js";
import type { TableTypes } from "./types/table.js";
import type { ConnectOptions, Source } from "./core/session/settings.js";
import type { TableSpec } from "./core/spec.js";
import { sqlite } from "./engines/sqlite.js";
import { ADDON_LAYERS } from "./layers.js";

export type * from "./generated-types.js";

/**
 * A database with no generated tables. It connects on first use.
 *
 * @example
 * const scratch = open("scratch.db", { create: true });
 * await scratch.$sql`CREATE TABLE visit (at DATETIME)`.run();
 */
export function open(source?: Source, options?: ConnectOptions): Database {
  return openDatabase(sqlite, source, options);
}

/** For generated code. */
export function defineTable<T extends TableTypes>(
  spec: TableSpec,
): TableDefinition<T> {
  return defineTableFor(sqlite, spec);
}

/** For generated code. */
export function defineDatabase<
  Tables extends object,
  Relations extends object = object,
  Queries extends object = object,
>(spec: DatabaseSpec<Tables>): Connect<Tables, Relations, Queries> {
  return defineDatabaseFor(sqlite, spec, ADDON_LAYERS);
}

/** For generated code. */
export function defineQueries(modules: readonly QuerySpecs[]): object {
  return defineQueriesFor(sqlite, rules, modules);
}
