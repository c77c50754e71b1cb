/** The types that generated code imports from its dialect's entry. */

export type { Brand } from "../persister/types/table.js";
export type { RelationSpecs } from "../relations/spec.js";
export type { Json } from "../values/json.js";
export type { TableDefinition } from "./define-table.js";
export type { Connect, DatabaseOf, TransactionOf } from "./types.js";
