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
import { rules } from "./dialects/postgres/query-rules.js";
import type { QuerySpecs } from "./features/queries/spec.js";
import type { Connect, Database } from "./types/database.js";
import type { TableTypes } from "./types/table.js";
import type { ConnectOptions, Source } from "./core/session/settings.js";
import type { TableSpec } from "./core/spec.js";
import { postgres } from "./engines/postgres.js";
import { loadWithCtes } from "./features/relations/load-with-ctes.js";
import { ADDON_LAYERS } from "./layers.js";

export type * from "./generated-types.js";

/**
 * A database with no generated tables. It connects on first use.
 *
 * @example
 * const zoo = open("postgres://localhost/zoo");
 * await zoo.$sql`SELECT name FROM pet`.all();
 */
export function open(source?: Source, options?: ConnectOptions): Database {
  return openDatabase(postgres, source, options);
}

/** For generated code. */
export function defineTable<T extends TableTypes>(
  spec: TableSpec,
): TableDefinition<T> {
  return defineTableFor(postgres, spec);
}

/** For generated code. */
export function defineDatabase<
  Tables extends object,
  Relations extends object = object,
  Queries extends object = object,
>(spec: DatabaseSpec<Tables>): Connect<Tables, Relations, Queries> {
  return defineDatabaseFor(postgres, spec, ADDON_LAYERS, loadWithCtes);
}

/** For generated code. */
export function defineQueries(modules: readonly QuerySpecs[]): object {
  return defineQueriesFor(postgres, rules, modules);
}
