import type { Dialect } from "../dialect.js";
import { ValidationError, type StoredHashError } from "../errors.js";
import { checkChoice, checkCount, checkOptions } from "../options.js";
import type { Tracer } from "./tracing.js";

/** A URL, the path of an SQLite file, or the app's own pool or connection. */
export type Source = string | URL | (object & NotRefused);

/** Leaves out a promise, a client of postgres.js 3, a PGlite transaction, and a database of sqlite3, @libsql/client or sql.js. */
type NotRefused = {
  then?: never;
  parallelize?: never;
  executeMultiple?: never;
  getRowsModified?: never;
} & ({ unsafe?: never } | { batch: unknown }) &
  ({ rollback?: never } | { exec?: never });

export interface LogEvent {
  readonly text: string;
  /** In milliseconds, without any wait for a connection. */
  readonly duration: number;
  /** Rows read or matched. */
  readonly count: number;
  readonly error?: StoredHashError;
  /** Present with `logValues`. */
  readonly values?: readonly unknown[];
}

export interface ConnectOptions {
  /** Called after each statement. */
  readonly log?: ((event: LogEvent) => void) | undefined;
  /** Adds the bound values to log events, and lets their errors show values. Default: false. */
  readonly logValues?: boolean | undefined;
  /** An OpenTelemetry tracer, which gets one span for each call. */
  readonly tracer?: Tracer | undefined;
  /** The same as calling `$schema` on the result. */
  readonly schema?: string;
  /** Servers that take the persisters' reads, in turn. */
  readonly replicas?: readonly Source[] | undefined;
  /** Milliseconds after which a statement is stopped on the server. Default: none. */
  readonly timeout?: number | undefined;
  /** Milliseconds that a call waits for a connection while an idle transaction holds one and nothing moves. Default: 5000. */
  readonly waitTimeout?: number | undefined;
  /** The most connections in a pool opened from a URL. Default: 10. */
  readonly poolSize?: number | undefined;
  /** Keeps statements prepared on the server. Default: true. */
  readonly prepare?: boolean | undefined;
  /** Sends the loads by key of one tick as one statement. Default: true for a URL, false for a pool of the app's. */
  readonly batch?: boolean | undefined;
  /** With false, inserts read rows back as they must on a server that lacks RETURNING. */
  readonly returning?: boolean | undefined;
  /** Creates the SQLite file if it is missing. Default: false. */
  readonly create?: boolean | undefined;
  /** Opens the SQLite file for reading only. Default: false. */
  readonly readOnly?: boolean | undefined;
  /** How plain SQL and untyped tables read 64-bit integers. Default: as the generator was configured. */
  readonly int64?: "number" | "bigint" | "string" | undefined;
  /** How plain SQL and untyped tables read timestamps. Default: as the generator was configured. */
  readonly timestamps?: "string" | "date" | undefined;
}

export interface CallOptions {
  /** Stops the call, and its statement on the server. */
  readonly signal?: AbortSignal | undefined;
  /** Milliseconds for each of the call's statements, in place of the connection's `timeout`. */
  readonly timeout?: number | undefined;
}

export const CALL_OPTIONS = ["signal", "timeout"] as const;

export function checkCall<Options extends CallOptions>(
  options: Options | undefined,
  known: readonly (keyof Options)[] = CALL_OPTIONS,
  table?: string,
): Partial<Options> {
  const checked = checkOptions(options, known, table);
  if (options === undefined) return checked;
  checkCount("timeout", checked.timeout, 1, table);
  if (
    checked.signal !== undefined &&
    typeof (checked.signal as Partial<AbortSignal> | null)?.addEventListener !==
      "function"
  ) {
    throw new ValidationError("signal must be an AbortSignal", { table });
  }
  return checked;
}

export function checkSettings(
  options: ConnectOptions | undefined,
): ConnectOptions {
  const settings = checkOptions(options, [
    "log",
    "logValues",
    "tracer",
    "schema",
    "replicas",
    "timeout",
    "waitTimeout",
    "poolSize",
    "prepare",
    "batch",
    "returning",
    "create",
    "readOnly",
    "int64",
    "timestamps",
  ]);
  for (const name of ["timeout", "waitTimeout", "poolSize"] as const)
    checkCount(name, settings[name], 1);
  checkChoice("int64", settings.int64, ["number", "bigint", "string"]);
  checkChoice("timestamps", settings.timestamps, ["string", "date"]);
  if (typeof (settings.returning ?? false) !== "boolean")
    throw new ValidationError("returning must be true or false");
  if (settings.log !== undefined && typeof settings.log !== "function") {
    throw new ValidationError("log must be a function, such as console.log");
  }
  if (
    settings.tracer !== undefined &&
    typeof (settings.tracer as Partial<Tracer> | null)?.startActiveSpan !==
      "function"
  )
    throw new ValidationError(
      'tracer must be an OpenTelemetry tracer, such as trace.getTracer("db")',
    );
  if (settings.replicas !== undefined && !Array.isArray(settings.replicas)) {
    throw new ValidationError("replicas must be an array of URLs or pools");
  }
  return settings;
}

/** PostgreSQL would cut a longer name short, and so take two schemas for one. */
const MAX_SCHEMA_BYTES = 63;

export function checkSchema({ name }: Dialect, schema: unknown): string {
  if (name === "sqlite")
    throw new ValidationError(
      "SQLite has no schemas to choose from; connect to a file for each tenant, or use $scope",
    );
  // A search path reads $user as the role's name, and a statement's comments are rewritten before it is sent.
  if (
    typeof schema !== "string" ||
    /^$|^\$user$|\/\*|[\0\p{Cs}]/u.test(schema) ||
    new TextEncoder().encode(schema).length > MAX_SCHEMA_BYTES
  )
    throw new ValidationError(
      `a schema's name must be text of 1 to ${MAX_SCHEMA_BYTES} bytes, with no NUL or /*, and not $user`,
    );
  return schema;
}
