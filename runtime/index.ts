export {
  CancelledError,
  CheckError,
  ConflictError,
  ConnectionError,
  ConstraintError,
  ForeignKeyError,
  NotFoundError,
  NotNullError,
  QueryError,
  RestrictedError,
  StoredHashError,
  TransactionError,
  UniqueError,
  ValidationError,
  ValueError,
  type Issue,
} from "./core/errors.js";
export { readFiles } from "./addons/input/form-entries.js";
export type { InputKind } from "./core/choices.js";
export { inputOf } from "./addons/input/layer.js";
export { withOptions } from "./addons/input/with-options.js";
export type { Field, FormField } from "./types/input.js";
export {
  and,
  between,
  contains,
  every,
  gt,
  gte,
  like,
  lt,
  lte,
  ne,
  none,
  not,
  oneOf,
  optional,
  or,
  some,
  startsWith,
  type Equality,
  type Operator,
  type Skip,
} from "./core/statements/operators.js";
export {
  asc,
  desc,
  type Order,
  type RelationTerm,
} from "./core/statements/order.js";
export { increment, type Increment } from "./core/statements/increment.js";
export { countOf, related } from "./features/relations/sort-terms.js";
export { at, has, hasAll, hasAny } from "./addons/containment/operators.js";
export { sql, type Sql, type SqlValue } from "./core/statements/sql.js";

export type { SqlQuery, SqlResult, TypedSqlQuery, View } from "./types/sql.js";
export type {
  Database,
  Transaction,
  TransactionOf,
  UntypedPersister,
} from "./types/database.js";
export type { VerifyOptions, VerifyReport } from "./types/verify.js";
export type { Lock, SqlText } from "./types/options.js";
export type { Page, Persister, TypesOf } from "./types/persister.js";
export type { Filter, PageSort, Sort, With } from "./types/query.js";
export type { PurgeOptions, PurgeReport } from "./types/relations.js";
export type {
  Brand,
  InsertValues,
  TableTypes,
  UntypedTable,
  UpdateValues,
} from "./types/table.js";
export type { Changes } from "./types/writes.js";
export type { ColumnModel } from "./core/schema.js";
export type {
  CallOptions,
  ConnectOptions,
  LogEvent,
  Source,
} from "./core/session/settings.js";
export type { TransactionOptions } from "./core/session/transaction.js";
export type { Json } from "./core/values/json.js";

export type {
  DocumentFilter,
  DocumentInfo,
  DocumentOptions,
  Documents,
} from "./addons/documents/documents.js";
export { folderStore } from "./addons/documents/folder-store.js";
export { documents, sqlStore } from "./documents.js";
export type {
  DocumentStore,
  FoundDocument,
  StoredDocument,
} from "./addons/documents/store.js";
export { entity } from "./addons/entity/entity.js";
export type {
  Entity,
  EntityClass,
  PartialMethods,
} from "./addons/entity/types.js";
export type { StoredHashOptions } from "./addons/stored-hash/options.js";
export { StoredHash } from "./stored-hash.js";
export { replicate } from "./addons/sync/replicate.js";
export type {
  ReplicateOptions,
  ReplicateReport,
  SyncProgress,
} from "./addons/sync/types.js";
