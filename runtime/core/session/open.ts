import { sharedState } from "../copies.js";
import type { Dialect, Driver } from "../dialect.js";
import { ConnectionError, ValidationError } from "../errors.js";
import { present } from "../spec.js";
import { ConnectionQueue } from "./connection-queue.js";
import type { ServerState } from "./server-state.js";
import { Replicas } from "./replicas.js";
import { Session } from "./session.js";
import { checkSettings, type ConnectOptions } from "./settings.js";

export { closeSession } from "./close.js";

const queues = sharedState("queues", new WeakMap<Driver, ConnectionQueue>());

const NO_DRIVER: Driver = {
  size: Infinity,
  shared: false,
  readOnly: true,
  acquire: () => {
    throw new ConnectionError(
      "no database was given, so only toSql works; pass connect a URL, a path, a pool or a connection",
    );
  },
};

/** For an app's own `options`, which are checked. */
export function connectSession(
  dialect: Dialect,
  source: unknown,
  options: ConnectOptions | undefined,
  defaults?: ConnectOptions,
): Session {
  const settings = { ...defaults, ...present(checkSettings(options)) };
  const session = openSession(dialect, source, settings);
  if (settings.readOnly && !session.state.driver.readOnly)
    throw new ValidationError(
      "readOnly is for an SQLite file opened by its path, and would stop no write here; " +
        "use a role that may only SELECT, or $transaction with readOnly",
    );
  return session;
}

export function openSession(
  dialect: Dialect,
  source: unknown,
  settings: ConnectOptions,
): Session {
  const primaryDriver =
    source === undefined ? NO_DRIVER : driverFor(dialect, source, settings);
  const replicaDrivers = (settings.replicas ?? []).map((replica) =>
    driverFor(dialect, replica, settings),
  );
  // An app's pool may set up each connection for the caller who takes it, and a merged statement has several callers.
  const batches =
    settings.batch ??
    [primaryDriver, ...replicaDrivers].every((driver) => "close" in driver);
  const linkTo = (
    driver: Driver,
    replicas: ServerState[] = [],
  ): ServerState => {
    let queue = queues.get(driver);
    if (!queue) queues.set(driver, (queue = new ConnectionQueue(driver.size)));
    return {
      dialect,
      driver,
      queue,
      settings,
      resultTypes: new Map(),
      replicas,
      batches,
      streams: new Set(),
      closed: false,
    };
  };
  const state = linkTo(
    primaryDriver,
    replicaDrivers.map((driver) => linkTo(driver)),
  );
  const primary = new Session(state);
  return state.replicas.length === 0
    ? primary
    : new Session(state, state.queue, { router: new Replicas(primary) });
}

function driverFor(
  dialect: Dialect,
  source: unknown,
  settings: ConnectOptions,
): Driver {
  if (dialect.accepts(source)) return dialect.driver(source, settings);
  const hint =
    source instanceof Promise ? "; this is a promise, so await it first" : "";
  throw new ValidationError(
    `this code is for ${dialect.name}, so it needs ${dialect.sources}${hint}`,
  );
}
