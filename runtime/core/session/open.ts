import { sharedState } from "../copies.js";
import type { Driver, Engine } from "../driver.js";
import { ConnectionError, ValidationError } from "../errors.js";
import { present } from "../spec.js";
import { ConnectionQueue } from "./connection-queue.js";
import { Replicas } from "./replicas.js";
import type { ServerState } from "./server-state.js";
import { Session } from "./session.js";
import { checkSchema, checkSettings, type ConnectOptions } from "./settings.js";
import { Tracing } from "./tracing.js";

const queues = sharedState("queues", new WeakMap<Driver, ConnectionQueue>());

function noDatabase(): never {
  throw new ConnectionError(
    "no database was given, so only toSql works; pass connect a URL, a path, a pool or a connection",
  );
}

type Opened = Pick<ServerState, "driver" | "readError">;

const NO_DRIVER: Opened = {
  driver: {
    size: Infinity,
    shared: false,
    readOnly: true,
    acquire: noDatabase,
  },
  readError: noDatabase,
};

/** For an app's own `options`, which are checked. */
export function connectSession(
  dialect: Engine,
  source: unknown,
  options: ConnectOptions | undefined,
  defaults?: ConnectOptions,
): Session {
  const settings = { ...defaults, ...present(checkSettings(options)) };
  const { schema } = settings;
  // As written, since an undefined one may be a tenant's name that went missing.
  if (options && "schema" in options) checkSchema(dialect, schema);
  const session = openSession(dialect, source, settings);
  if (settings.readOnly && !session.state.driver.readOnly)
    throw new ValidationError(
      "readOnly is for an SQLite file opened by its path, and would stop no write here; " +
        "use a role that may only SELECT, or $transaction with readOnly",
    );
  return schema === undefined ? session : session.withSchema(schema);
}

export function openSession(
  dialect: Engine,
  source: unknown,
  settings: ConnectOptions,
): Session {
  const main =
    source === undefined ? NO_DRIVER : openDriver(dialect, source, settings);
  const others = (settings.replicas ?? []).map((replica) =>
    openDriver(dialect, replica, settings),
  );
  // An app's pool may set up each connection for the caller who takes it, and a merged statement has several callers.
  const batches =
    settings.batch ??
    [main, ...others].every(({ driver }) => "close" in driver);
  const stateOf = (
    { driver, readError }: Opened,
    replicas: Opened[],
  ): ServerState => {
    const queue = queues.get(driver) ?? new ConnectionQueue(driver.size);
    queues.set(driver, queue);
    return {
      dialect,
      driver,
      readError,
      queue,
      settings,
      tracing:
        settings.tracer && new Tracing(settings.tracer, dialect.name, source),
      resultTypes: new Map(),
      replicas: replicas.map((replica) => stateOf(replica, [])),
      batches,
      streams: new Set(),
      closed: false,
    };
  };
  const state = stateOf(main, others);
  const primary = new Session(state);
  return others.length === 0
    ? primary
    : new Session(state, state.queue, { router: new Replicas(primary) });
}

function openDriver(
  { name, drivers }: Engine,
  source: unknown,
  settings: ConnectOptions,
): Opened {
  const factory = drivers.find((each) => each.accepts(source));
  if (factory)
    return {
      driver: factory.open(source, settings),
      readError: factory.readError,
    };
  const sources = drivers.flatMap((each) => each.sources ?? []).join(", or ");
  const given = (source as object | undefined)?.constructor?.name;
  const hint =
    source instanceof Promise
      ? "; this is a promise, so await it first"
      : typeof source === "object" && given
        ? `; got an instance of ${given}`
        : "";
  throw new ValidationError(
    `this code is for ${name}, so it needs ${sources}${hint}`,
  );
}
