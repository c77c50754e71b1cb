/** The types that generated code imports from its dialect's entry. */

export type { Brand } from "../persister/types/table.js";
export type { RelationSpecs } from "../relations/spec.js";
export type { Json } from "../values/json.js";
export type { TableDefinition } from "./define-table.js";
export type { Connect, DatabaseOf, TransactionOf } from "./types.js";

// Not for use by hand. The compiler needs these names when an app with `declaration` exports an inferred type.
export type {
  InputReads,
  InputSchema,
  InputWrites,
  TableSchemas,
} from "../input/types.js";
export type { Group } from "../persister/types/aggregate.js";
export type {
  BulkSaves,
  KeyReads,
  KeyWrites,
  Loads,
  Reads,
  Writes,
} from "../persister/types/persister.js";
export type {
  RelationReads,
  RelationWrites,
} from "../persister/types/relations.js";
export type { ColumnOf } from "../persister/types/table.js";
export type {
  Related,
  ScopedDatabase,
  TypedDatabase,
  TypedTransaction,
  Wired,
} from "./types.js";
// Through the runtime's entry, which so lends its names to an app that never imports it.
export type { Persister } from "../index.js";
