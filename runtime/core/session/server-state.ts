import type {
  Dialect,
  Driver,
  RunContext,
  ServerInfo,
  Statement,
} from "../dialect.js";
import { StoredHashError } from "../errors.js";
import type { ColumnSpec } from "../spec.js";
import type { ConnectionQueue } from "./connection-queue.js";
import type { ConnectOptions } from "./settings.js";
import type { OpenStreams, TransactionState } from "./transaction-state.js";

/** What one `connect` holds on one server. */
export interface ServerState {
  readonly dialect: Dialect;
  readonly driver: Driver;
  /** Has a place for each of the driver's connections. */
  readonly queue: ConnectionQueue;
  readonly settings: ConnectOptions;
  readonly resultTypes: Map<unknown, ColumnSpec>;
  readonly replicas: readonly ServerState[];
  /** Loads by key may be merged into one statement. */
  readonly batches: boolean;
  /** Those outside transactions. */
  readonly streams: OpenStreams;
  server?: ServerInfo;
  closed: boolean;
  closing?: Promise<void>;
}

/** What a statement needs to know of the session that it runs in. */
export interface Place {
  readonly state: ServerState;
  readonly transaction: TransactionState | undefined;
  readonly context: RunContext;
}

/** A statement whose table can put a failure in its own terms. */
export interface OwnedStatement extends Statement {
  readonly owner?:
    { explain(error: StoredHashError): StoredHashError } | undefined;
}

export function translate(
  { dialect }: ServerState,
  error: unknown,
  statement?: Statement,
): StoredHashError {
  return error instanceof StoredHashError
    ? error
    : dialect.translateError(error, statement);
}

/** For trouble that fails no call. */
export function warn(message: string): void {
  process.emitWarning(message, "StoredHashWarning");
}
