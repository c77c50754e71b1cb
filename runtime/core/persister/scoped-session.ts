import { sharedKey } from "../copies.js";
import type { Engine } from "../driver.js";
import { ValidationError } from "../errors.js";
import { openSession } from "../session/open.js";
import type { Session } from "../session/session.js";
import type { ScopeRule } from "./context.js";

/** What a `db` or a `tx` stands for. */
export interface ScopedSession {
  readonly session: Session;
  readonly rules: readonly ScopeRule[];
}

export const SCOPED_SESSION = Symbol.for(sharedKey("handle"));

export function findScopedSession(dbh: unknown): ScopedSession | undefined {
  return (dbh as { [SCOPED_SESSION]?: ScopedSession } | null | undefined)?.[
    SCOPED_SESSION
  ];
}

/** For `using`: the schema and the settings of both hold. Where both have a setting, that of `to` does. */
export function keepingSettings(
  from: Session | undefined,
  to: ScopedSession,
): ScopedSession {
  let { session } = to;
  const [kept, added] = [from?.context.settings, session.context.settings];
  if (from?.schema !== undefined && from.schema !== session.schema) {
    if (session.schema !== undefined)
      throw new ValidationError(
        `using cannot move from the schema ${from.schema} to ${session.schema}; start from a db that has no $schema`,
      );
    session = session.withSchema(from.schema);
  }
  if (kept && kept !== added) {
    const values = new Map(added?.values);
    // The search path goes with the schema.
    if (from?.schema !== undefined && to.session.schema === undefined)
      values.delete("search_path");
    session = session.withSettings(Object.fromEntries(values), kept);
  }
  return { ...to, session };
}

/** `dbh` is a database, a transaction, a handle of the driver's, or nothing. */
export function scopedSessionOf(dialect: Engine, dbh: unknown): ScopedSession {
  if (typeof dbh === "string" || dbh instanceof URL) {
    throw new ValidationError(
      "nothing could close a connection opened here; pass the result of connect or open instead of a URL or path",
    );
  }
  const scoped = findScopedSession(dbh) ?? {
    session: openSession(dialect, dbh, {}),
    rules: [],
  };
  if (scoped.session.dialect.name === dialect.name) return scoped;
  throw new ValidationError(
    `this table is for ${dialect.name}, and the database is ${scoped.session.dialect.name}; generate code for each engine`,
  );
}
