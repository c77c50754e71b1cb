import type { Dialect, Driver } from "../dialects/dialect.js";
import { ConnectionError, ValidationError } from "../errors.js";
import { Gate } from "./gate.js";
import { Replicas } from "./replicas.js";
import { Session } from "./session.js";
import type { ConnectOptions } from "./settings.js";

const gates = new WeakMap<Driver, Gate>();
const closings = new WeakMap<Gate, Promise<void>>();

const NO_DRIVER: Driver = {
  size: Infinity,
  shared: false,
  acquire: () => {
    throw new ConnectionError(
      "no database was given, so only toSql works; pass connect a URL, a path, a pool or a connection",
    );
  },
};

export function openSession(
  dialect: Dialect,
  source: unknown,
  settings: ConnectOptions,
): Session {
  const primary = sessionOn(
    dialect,
    source === undefined ? NO_DRIVER : driverFor(dialect, source, settings),
    settings,
  );
  const replicas = (settings.replicas ?? []).map((replica) =>
    sessionOn(dialect, driverFor(dialect, replica, settings), settings),
  );
  return replicas.length === 0
    ? primary
    : new Session(primary.link, primary.gate, {
        router: new Replicas(primary, replicas),
      });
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

function sessionOn(
  dialect: Dialect,
  driver: Driver,
  settings: ConnectOptions,
): Session {
  let gate = gates.get(driver);
  if (!gate) gates.set(driver, (gate = new Gate(driver.size)));
  return new Session(
    { dialect, driver, settings, resultTypes: new Map(), closed: false },
    gate,
  );
}

/** Lets the statements and transactions under way finish, then closes what was opened here. */
export async function closeSession(session: Session): Promise<void> {
  // Loads that are being gathered into one statement go out first.
  await new Promise((resolve) => setImmediate(resolve));
  await Promise.all(
    [session, ...(session.router?.replicas ?? [])].map(closeOnce),
  );
}

function closeOnce({
  link,
  gate,
  patience,
}: Session): Promise<void> | undefined {
  link.closed = true;
  const close = async (): Promise<void> => {
    let taken = 0;
    try {
      for (; taken < gate.size; taken++) await gate.take(patience);
    } finally {
      while (taken-- > 0) gate.give();
    }
    await link.driver.close?.();
  };
  if (link.driver.close && !closings.has(gate)) closings.set(gate, close());
  return closings.get(gate);
}
