/** What every driver must do for a PostgreSQL server. */

import type { Result, Statement } from "../../core/dialect.js";
import type { Cursor } from "../../core/driver.js";
import { checkVersion } from "../version.js";

export function checkServerVersion(version: string): void {
  checkVersion("PostgreSQL", version, "12");
}

/**
 * Goes before a statement, since some hosts set `extra_float_digits` to drop digits. It lasts to the end of the
 * transaction that the two share, so it is safe behind a pooler. It returns NULL where it was not needed.
 */
export const PRINT_FLOATS_WHOLE =
  "SELECT CASE WHEN current_setting('extra_float_digits')::integer < 1 THEN set_config('extra_float_digits', '1', true) END";

const IS_QUERY =
  /^(?:[\s(]|--.*\n|\/\*(?:[^*]|\*(?!\/))*\*\/)*(?:select|with|values|table|insert|update|delete|merge|fetch)\b/i;

const IS_TRANSACTION_CONTROL =
  /^(?:[\s;]|--.*\n|\/\*(?:[^*]|\*(?!\/))*\*\/)*(?:begin|start|commit|end|rollback|abort|savepoint|release|prepare\s+transaction)\b/i;

export function controlsTransaction({ effect, text }: Statement): boolean {
  return effect === "raw" && IS_TRANSACTION_CONTROL.test(text);
}

export function isGenerated({ effect }: Statement): boolean {
  return effect !== "raw" && effect !== "control";
}

/** Other statements may need a transaction to themselves, as VACUUM does, or more of the protocol, as COPY does. */
export function isPlainQuery({
  effect,
  text,
  returnsRows,
}: Statement): boolean {
  return effect === "raw"
    ? IS_QUERY.test(text)
    : effect !== "control" || returnsRows === true;
}

export function control(text: string, returnsRows = false): Statement {
  return { text, values: [], effect: "control", returnsRows };
}

let cursorCount = 0;

/**
 * Streams with DECLARE and FETCH: in the open transaction, in one of its own, or outside any, when the server holds
 * the whole result. `lose` is called if its own transaction could not be ended.
 */
export async function declareCursor(
  send: (statement: Statement) => Promise<Result>,
  statement: Statement,
  transaction: "open" | "own" | "none",
  lose: () => unknown,
): Promise<Cursor> {
  const name = `storedhash_${++cursorCount}`;
  const own = transaction === "own";
  const hold = transaction === "none" ? " WITH HOLD" : "";
  const close = async (): Promise<void> => {
    if (own) await send(control("COMMIT")).catch(lose);
    // This fails in an aborted transaction, whose end drops the cursor anyway.
    else await send(control(`CLOSE ${name}`)).catch(() => undefined);
  };
  try {
    if (own) await send(control("BEGIN"));
    await send({
      ...statement,
      text: `DECLARE ${name} NO SCROLL CURSOR${hold} FOR ${statement.text}`,
    });
  } catch (error) {
    if (own) await close();
    throw error;
  }
  return {
    blocksApp: false,
    read: (count) => send(control(`FETCH ${count} FROM ${name}`, true)),
    close,
  };
}
