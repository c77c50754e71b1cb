/** Whether many rows can be written with their codecs' `shortStore`. */

import type { Session } from "../session/session.js";
import type { CallOptions } from "../session/settings.js";
import { build } from "../statements/builder.js";
import type { Context } from "./context.js";
import type { EncodedRow } from "./encode.js";

/** Fewer rows would not repay the round trip of the check. */
const MIN_ROWS = 500;

/** A bulk call has a transaction or a savepoint of its own, so it asks the server once. */
const checked = new WeakMap<Session, boolean>();

export function hasShortStores(rows: readonly EncodedRow[]): boolean {
  return (
    rows.length >= MIN_ROWS &&
    rows[0]!.list.columns.some(({ codec }) => codec.shortStore)
  );
}

export async function allowsShortStores(
  context: Context,
  call: CallOptions,
): Promise<boolean> {
  const { session } = context;
  const text = session.dialect.syntax.shortStoreCheck;
  if (text === undefined || !session.transaction) return false;
  if (!checked.has(session)) {
    const { rows } = await session.run(
      build(context, { sql: () => text, effect: "read" }),
      call,
    );
    checked.set(session, rows.length > 0);
  }
  return checked.get(session) === true;
}

/** For when the app's own SQL may have run on the session. */
export function checkShortStoresAgain(session: Session): void {
  checked.delete(session);
}
