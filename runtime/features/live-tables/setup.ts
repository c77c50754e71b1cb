/** Creates tables at run time, one caller at a time. */

import type { Connection } from "../../core/driver.js";
import type { Query } from "../../core/dialect.js";
import type { DialectName } from "../../core/schema.js";
import { ConflictError, TransactionError } from "../../core/errors.js";
import { ConnectionQueue } from "../../core/session/connection-queue.js";
import { queryOn } from "../../core/session/plain-sql.js";
import { Session } from "../../core/session/session.js";
import { transact } from "../../core/session/transaction.js";
import {
  lacksSearchPath,
  refuseUnderSchema,
} from "../../core/statements/sql.js";

interface SetupLock {
  /** CREATE TABLE can be part of a transaction. Otherwise it commits the open one. */
  readonly transactional: boolean;
  /** Absent where the transaction itself makes others wait. */
  lock?(query: Query): Promise<unknown>;
  /** Absent where the lock ends with the transaction. */
  unlock?(query: Query): Promise<unknown>;
}

/** "storedha" in ASCII. */
const POSTGRES_KEY = "8319396948778182753";
/** A lock's name holds for the whole server, and has 64 characters at most. */
const MYSQL_NAME = "LEFT(CONCAT('storedhash:', COALESCE(DATABASE(), '')), 64)";
const MYSQL_WAIT_SECONDS = 600;

export const SETUP: Readonly<Record<DialectName, SetupLock>> = {
  sqlite: { transactional: true },
  postgres: {
    transactional: true,
    // Two CREATE TABLE IF NOT EXISTS at once collide in the catalog.
    lock: (query) =>
      query(`SELECT 1 FROM pg_advisory_xact_lock(${POSTGRES_KEY})`),
  },
  mysql: {
    transactional: false,
    async lock(query) {
      const [answer] = await query<{ held: unknown }>(
        `SELECT GET_LOCK(${MYSQL_NAME}, ${MYSQL_WAIT_SECONDS}) AS held`,
      );
      if (Number(answer?.held) !== 1) throw new ConflictError("locked");
    },
    unlock: (query) => query(`SELECT RELEASE_LOCK(${MYSQL_NAME}) AS released`),
  },
};

/** Runs `work` while no other process is setting up, and in a transaction where the engine allows that. */
export async function whileSettingUp<Value>(
  outer: Session,
  work: (session: Session) => Promise<Value>,
): Promise<Value> {
  if (lacksSearchPath(outer.dialect, outer)) refuseUnderSchema("setup");
  const engine = SETUP[outer.dialect.name];
  const locked = async (session: Session): Promise<Value> => {
    await engine.lock?.(queryOn(session));
    try {
      return await work(session);
    } finally {
      await engine.unlock?.(queryOn(session));
    }
  };
  if (engine.transactional) return transact(outer, locked);

  // The lock belongs to a connection, so one is held throughout.
  const connection = await outer.acquire();
  let discard = false;
  try {
    if (outer.transaction ?? (await connection.inTransaction()))
      throw new TransactionError(
        "creating a table would commit the open transaction on this engine; call setup outside it",
      );
    return await locked(sessionOn(outer, connection, () => (discard = true)));
  } finally {
    outer.release(connection, discard);
  }
}

function sessionOn(
  { state }: Session,
  connection: Connection,
  onDiscard: () => void,
): Session {
  const held: Connection = {
    server: connection.server,
    run: (statement, context) => connection.run(statement, context),
    openCursor: (statement, context) =>
      connection.openCursor(statement, context),
    inTransaction: () => connection.inTransaction(),
    cancel: async () => connection.cancel?.(),
    destroy: () => connection.destroy?.(),
    get lost() {
      return connection.lost ?? false;
    },
    release: (discard) => {
      if (discard) onDiscard();
    },
  };
  const driver = { size: 1, shared: false, acquire: () => held };
  return new Session({ ...state, driver }, new ConnectionQueue(1));
}
