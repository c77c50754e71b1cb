/** The types that generated code imports from its dialect's entry. */

export type { Brand } from "./types/table.js";
export type { RelationSpecs } from "./features/relations/spec.js";
export type { QuerySpecs } from "./features/queries/spec.js";
export type { TypedSqlQuery } from "./types/sql.js";
export type { Json } from "./core/values/json.js";
export type { TableDefinition } from "./features/database/define-table.js";
export type { Connect, DatabaseOf, TransactionOf } from "./types/database.js";

// Not for use by hand. The compiler needs these names when an app with `declaration` exports an inferred type.
export type {
  InputReads,
  InputSchema,
  InputWrites,
  TableSchemas,
} from "./types/input.js";
export type { Group } from "./types/aggregate.js";
export type {
  BulkSaves,
  GeneralUpdate,
  KeyReads,
  KeyWrites,
  Loads,
  Narrowed,
  Reads,
  Scopes,
  UniqueWrites,
  Writes,
} from "./types/persister.js";
export type { RelationReads, RelationWrites } from "./types/relations.js";
export type { ColumnOf } from "./types/table.js";
export type {
  ReturningUpdate,
  ReturningWrites,
  Upserts,
} from "./types/writes.js";
export type {
  Related,
  Schema,
  ScopedDatabase,
  TypedDatabase,
  TypedTransaction,
  Wired,
} from "./types/database.js";
// Through the runtime's entry, which so lends its names to an app that never imports it.
export type { Persister } from "./index.js";
