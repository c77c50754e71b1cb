/** The calls that a StoredHash hands to its table's persister. They are typed as methods, so that a subclass can override them. */

import type {
  BulkSaves,
  KeyReads,
  KeyWrites,
  Loads,
  Queries,
  Writes,
} from "../../types/persister.js";
import type { UntypedTable as T } from "../../types/table.js";

/** Those that return a promise, and need only the persister. A new one could clash with a method of an app's subclass. */
export const FORWARDED = [
  "loadset",
  "count",
  "exists",
  "aggregate",
  "load",
  "loadOrThrow",
  "page",
  "insert",
  "create",
  "insertMany",
  "createMany",
  "update",
  "updateWhere",
  "save",
  "saveMany",
  "delete",
  "deleteAll",
] as const;

export interface StoredHashCalls
  extends
    Queries<T>,
    Loads<T>,
    KeyReads<T>,
    Writes<T>,
    KeyWrites<T>,
    BulkSaves<T> {}
