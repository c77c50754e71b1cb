/** Creates tables at run time, one caller at a time. */

import type { Connection } from "../../core/driver.js";
import { TransactionError } from "../../core/errors.js";
import { ConnectionQueue } from "../../core/session/connection-queue.js";
import { queryOn } from "../../core/session/plain-sql.js";
import { Session } from "../../core/session/session.js";
import { transact } from "../../core/session/transaction.js";

/** Runs `work` while no other process is setting up, and in a transaction where the engine allows that. */
export async function whileSettingUp<Value>(
  outer: Session,
  work: (session: Session) => Promise<Value>,
): Promise<Value> {
  const ddl = await outer.dialect.ddl();
  const locked = async (session: Session): Promise<Value> => {
    await ddl.lock?.(queryOn(session));
    try {
      return await work(session);
    } finally {
      await ddl.unlock?.(queryOn(session));
    }
  };
  if (ddl.transactional) return transact(outer, locked);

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
