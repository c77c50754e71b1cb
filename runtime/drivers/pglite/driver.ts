import type { Connection, Driver, DriverFactory } from "../../core/driver.js";
import { ValidationError } from "../../core/errors.js";
import { serverError } from "../../dialects/postgres/errors.js";
import { networkError } from "../connection-errors.js";
import { driverOfHandle, hasMethods } from "../handles.js";
import type { PGlite } from "./client.js";

const isTransaction = (source: unknown): boolean =>
  hasMethods(source, "query", "sql", "exec", "rollback");

export const pglite: DriverFactory = {
  sources: "a PGlite instance",
  accepts: (source) =>
    hasMethods(source, "query", "exec", "execProtocol") ||
    isTransaction(source),
  open: (source) => {
    if (isTransaction(source))
      throw new ValidationError(
        "a PGlite transaction is not supported, since it cannot return values unparsed; pass the PGlite instance, and use $transaction",
      );
    if (!hasMethods(source, "_runExclusiveTransaction", "runExclusive"))
      throw new ValidationError(
        "this version of PGlite is not supported; install one from 0.3 to 0.6: npm install @electric-sql/pglite@0.6",
      );
    return driverOfHandle(source as PGlite, () => onInstance(source as PGlite));
  },
  readError: (cause) => serverError(cause) ?? networkError("PGlite", cause),
};

function onInstance(db: PGlite): Driver {
  let acquire: ((waitTimeoutMs: number) => Connection) | undefined;
  const load = async (waitTimeoutMs: number): Promise<Connection> => {
    const { PGliteConnection } = await import("./connection.js");
    await db.waitReady;
    const connection = new PGliteConnection(db);
    acquire = (ms) => connection.acquire(ms);
    return acquire(waitTimeoutMs);
  };
  return { size: 1, shared: true, acquire: (ms) => (acquire ?? load)(ms) };
}
