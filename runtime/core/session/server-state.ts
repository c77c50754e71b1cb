import type { ServerInfo, Statement } from "../dialect.js";
import type { Driver, DriverFactory, Engine, RunContext } from "../driver.js";
import { StoredHashError } from "../errors.js";
import type { ColumnSpec } from "../spec.js";
import type { ConnectionQueue } from "./connection-queue.js";
import type { ConnectOptions } from "./settings.js";
import type { Tracing } from "./tracing.js";
import type { OpenStreams, TransactionState } from "./transaction-state.js";

/** What one `connect` holds on one server. */
export interface ServerState {
  readonly dialect: Engine;
  readonly driver: Driver;
  readonly readError: DriverFactory["readError"];
  /** Has a slot for each of the driver's connections. */
  readonly queue: ConnectionQueue;
  readonly settings: ConnectOptions;
  readonly tracing: Tracing | undefined;
  readonly resultTypes: Map<unknown, ColumnSpec>;
  readonly replicas: readonly ServerState[];
  /** Loads by key may be merged into one statement. */
  readonly batches: boolean;
  /** Those outside transactions. */
  readonly streams: OpenStreams;
  server?: ServerInfo | undefined;
  closed: boolean;
  closing?: Promise<void>;
}

/** What a statement needs to know of the session that it runs in. */
export interface SessionInfo {
  readonly state: ServerState;
  readonly transaction: TransactionState | undefined;
  readonly context: RunContext;
}

/** `onReadOnly` is called if the server refused a write because it is read-only. */
export function translate(
  { dialect, readError }: ServerState,
  cause: unknown,
  statement?: Statement,
  onReadOnly?: () => void,
): StoredHashError {
  const error = cause instanceof StoredHashError ? cause : readError(cause);
  if (error instanceof StoredHashError) return error;
  if (dialect.isReadOnly?.(error)) onReadOnly?.();
  return dialect.translateError(error, statement);
}

/** For trouble that fails no call. */
export function warn(message: string): void {
  process.emitWarning(message, "StoredHashWarning");
}
