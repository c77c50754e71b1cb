/** Streams with DECLARE and FETCH. */

import type { Result, Statement } from "../../core/dialect.js";
import type { Connection, Cursor, RunContext } from "../../core/driver.js";
import { ValidationError } from "../../core/errors.js";
import { BEGIN, control } from "./server.js";

/** With `none`, the server holds the whole result. */
type CursorTransaction = "open" | "new" | "none";

let cursorCount = 0;

/** Where the app shares the connection, a transaction of ours would capture its statements. */
export async function cursorTransaction(
  connection: Connection,
  context: RunContext,
  shared: boolean,
): Promise<CursorTransaction> {
  if (context.inTransaction) return "open";
  if (!shared) return "new";
  if (await connection.inTransaction()) return "open";
  if (await connection.isBehindPooler?.())
    throw new ValidationError(
      "behind a pooler, this cannot be streamed on the app's own connection; stream in a $transaction, or pass a pool",
    );
  return "none";
}

/** `lose` is called if a new transaction could not be ended. */
export async function declareCursor(
  send: (statement: Statement) => Promise<Result>,
  statement: Statement,
  transaction: CursorTransaction,
  lose: () => unknown,
): Promise<Cursor> {
  const name = `storedhash_${++cursorCount}`;
  const begins = transaction === "new";
  const hold = transaction === "none" ? " WITH HOLD" : "";
  const close = async (): Promise<void> => {
    if (begins) await send(control("COMMIT")).catch(lose);
    // This fails in an aborted transaction, whose end drops the cursor anyway.
    else await send(control(`CLOSE ${name}`)).catch(() => undefined);
  };
  try {
    if (begins) await send(BEGIN);
    await send({
      ...statement,
      text: `DECLARE ${name} NO SCROLL CURSOR${hold} FOR ${statement.text}`,
    });
  } catch (error) {
    if (begins) await close();
    throw error;
  }
  return {
    blocksApp: false,
    read: (count) => send(control(`FETCH ${count} FROM ${name}`, true)),
    close,
  };
}
