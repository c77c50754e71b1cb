/** What a driver must supply: it runs statements on its own kind of handle. Whatever is about the engine is in `dialect.ts`. */

import type {
  Catalog,
  Dialect,
  MaybePromise,
  Result,
  ServerError,
  ServerInfo,
  Statement,
} from "./dialect.js";
import type { StoredHashError } from "./errors.js";

/** A dialect with the drivers that can run it. */
export interface Engine extends Dialect {
  /** The first that accepts a source is used. */
  readonly drivers: readonly DriverFactory[];
  /** Loaded on demand, since most apps never read the catalog. */
  catalog(): Promise<Catalog>;
  /** Whether it leaves the transaction open, and so may share a round trip with other calls' statements. */
  readonly canPipeline?: (statement: Statement) => boolean;
  /** Whether it ends the open transaction. The server's status does not tell where it also begins another. */
  readonly endsTransaction?: (statement: Statement) => boolean;
  /** Checks what `$settings` was given, and adds it to `outer`. Absent where the engine has no such settings. */
  readonly localSettings?: (
    given: unknown,
    outer: LocalSettings | undefined,
  ) => LocalSettings;
}

/** What `$settings` holds. `shared` is the driver's, and `applied` are those that the open transaction has throughout. */
export interface LocalSettings {
  readonly values: ReadonlyMap<string, string>;
  /** A prepared statement may be shared only by settings with the same key. Empty where it may be shared with none set. */
  readonly planKey: string;
  /** Sets them until the transaction ends. */
  readonly apply: Statement;
  /** For an open transaction: `statement`, between those that set them and put the former values back. */
  around(statement: Statement, applied?: LocalSettings): Statement[];
  /** Outside our own transactions. */
  run(
    connection: Connection,
    statement: Statement,
    context: RunContext,
    shared: boolean,
  ): Promise<Result>;
  openCursor(
    connection: Connection,
    statement: Statement,
    context: RunContext,
    shared: boolean,
    applied?: LocalSettings,
  ): Promise<Cursor>;
}

export interface DriverFactory {
  /** What it accepts, in words for an error message. Absent where it accepts a handle only to refuse it by name. */
  readonly sources?: string;
  /** Whether `source` is a URL, a path or a handle that it can use. */
  accepts(source: unknown): boolean;
  /** Connects on first use. One handle of the app's always returns the same driver. */
  open(source: unknown, options: DriverOptions): Driver;
  /** Reads what its connections throw: the engine's error, or ours for a failure of the driver or the network. */
  readonly readError: (cause: unknown) => ServerError | StoredHashError;
}

export interface DriverOptions {
  /** Creates a missing database file. */
  readonly create?: boolean | undefined;
  /** Opens a database file for reading only. */
  readonly readOnly?: boolean | undefined;
  /** The most connections in a pool that the driver opens. */
  readonly poolSize?: number | undefined;
}

export interface Driver {
  /** How many connections can be in use at once. */
  readonly size: number;
  /** The app holds the one connection too, and may have opened a transaction on it. */
  readonly shared: boolean;
  /** The engine refuses every write through it. */
  readonly readOnly?: boolean;
  /** The one connection of an engine in this process, once it is open. It needs no acquiring or release. */
  readonly immediate?: ImmediateConnection | undefined;
  /** The schemas that the URL or the handle's settings put on the search path, in order. */
  readonly searchPath?: readonly string[] | undefined;
  /**
   * `waitTimeoutMs` limits a wait for the app's own transaction, where the driver can tell one. With `onlyReads` the
   * connection runs one read that will not be cancelled, so others may use it meanwhile.
   */
  acquire(waitTimeoutMs: number, onlyReads: boolean): MaybePromise<Connection>;
  /** Takes a working connection back, in place of its `release`. */
  keep?(connection: Connection): void;
  /** Closes each open connection once it is not in use, since after a failover it leads to the old primary. */
  retireConnections?(): void;
  /** Absent on a handle of the app's, which is the app's to close. */
  close?(): Promise<void>;
}

export interface RunContext {
  readonly inTransaction: boolean;
  readonly readOnly: boolean;
  readonly prepare: boolean;
  /** The session applies them. A driver needs only their `planKey`. */
  readonly settings?: LocalSettings | undefined;
}

export interface Connection {
  /** The driver's own connection, on which the generator prepares typed queries. */
  readonly native?: unknown;
  /** Needed where the dialect has no `server`. */
  readonly server?: ServerInfo | undefined;
  /** Known to be broken, so that nothing more can be sent on it. */
  readonly lost?: boolean;
  /** `run` takes a statement with `copyRows`. */
  readonly canCopy?: boolean;
  run(statement: Statement, context: RunContext): MaybePromise<Result>;
  /**
   * Sends statements without waiting for each answer. It reports each result in order, and rejects with the first
   * failure, after which none may take effect. Outside a transaction they commit together, before the last result.
   */
  pipeline?(
    statements: readonly Statement[],
    context: RunContext,
    onResult: (result: Result) => void,
  ): Promise<void>;
  openCursor(statement: Statement, context: RunContext): MaybePromise<Cursor>;
  /** Whether statements outside a transaction may each reach another of the server's connections. */
  isBehindPooler?(): Promise<boolean>;
  /** Asks the engine, which may have begun or ended one unseen. */
  inTransaction(): MaybePromise<boolean>;
  /** Asks the server to stop the running statement. */
  cancel?(): Promise<void>;
  /** Closes the socket to a server that does not answer, which fails the running statement. */
  destroy?(): void;
  /** `discard` ends a connection in an unknown state, so that nothing open on it can be committed. */
  release(discard?: boolean): void;
}

interface ImmediateConnection extends Connection {
  run(statement: Statement, context: RunContext): Result;
}

export interface Cursor {
  /** While it is open, the app's own statements on a shared connection would fail or wait. */
  readonly blocksApp: boolean;
  /** The next rows; none at the end. */
  read(count: number): MaybePromise<Result>;
  /** Leaves the connection ready for another statement, or marks it as lost. */
  close(): MaybePromise<void>;
}
