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
} from "./errors.js";
export { readFiles } from "./input/form-entries.js";
export type { InputKind } from "./input/kinds.js";
export { inputOf } from "./input/layer.js";
export type { Field, FormField } from "./input/types.js";
export {
  and,
  asc,
  between,
  contains,
  desc,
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
  type Operator,
  type Order,
  type Skip,
} from "./query/operators.js";
export { sql, type Sql, type SqlValue } from "./query/sql.js";

export type { SqlQuery, SqlResult } from "./database/sql-query.js";
export type {
  Database,
  Transaction,
  TransactionOf,
  UntypedPersister,
} from "./database/types.js";
export type { VerifyReport } from "./database/verify.js";
export type { View } from "./database/view.js";
export type { Lock, SqlText } from "./persister/types/options.js";
export type { Page, Persister, TypesOf } from "./persister/types/persister.js";
export type { Filter, PageSort, Sort, With } from "./persister/types/query.js";
export type { PurgeOptions, PurgeReport } from "./persister/types/relations.js";
export type {
  Brand,
  InsertValues,
  TableTypes,
  UntypedTable,
  UpdateValues,
} from "./persister/types/table.js";
export type { ColumnModel } from "./schema.js";
export type {
  CallOptions,
  ConnectOptions,
  LogEvent,
  Source,
} from "./session/settings.js";
export type { TransactionOptions } from "./session/transaction.js";
export type { Json } from "./values/json.js";

export {
  documents,
  type DocumentFilter,
  type DocumentInfo,
  type DocumentOptions,
  type Documents,
} from "./documents/documents.js";
export { folderStore } from "./documents/folder-store.js";
export { sqlStore } from "./documents/sql-store.js";
export type {
  DocumentStore,
  FoundDocument,
  StoredDocument,
} from "./documents/store.js";
export { entity } from "./entity/entity.js";
export type { Entity, EntityClass } from "./entity/types.js";
export type { StoredHashOptions } from "./stored-hash/options.js";
export { StoredHash } from "./stored-hash/stored-hash.js";
export { replicate } from "./sync/replicate.js";
export type {
  ReplicateOptions,
  ReplicateReport,
  SyncProgress,
} from "./sync/types.js";
