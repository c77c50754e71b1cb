/** The source's or the target's database. */

import type { Dialect } from "../../core/dialect.js";
import { ValidationError } from "../../core/errors.js";
import { nameParts, tableId, type TableName } from "../../core/schema.js";
import { queryOn } from "../../core/session/plain-sql.js";
import type { Session } from "../../core/session/session.js";
import type { SyncEngine } from "./engines/contract.js";
import { mysql } from "./engines/mysql.js";
import { postgres } from "./engines/postgres.js";
import { sqlite } from "./engines/sqlite.js";

export interface SyncDatabase {
  readonly role: "source" | "target";
  readonly dialect: Dialect;
  readonly session: Session;
  readonly engine: SyncEngine;
}

/** Always the primary, since a replica's snapshot could be older than what the caller has just written. */
export function syncDatabase(
  role: SyncDatabase["role"],
  session: Session,
): SyncDatabase {
  const { dialect, primary, schema } = session;
  if (schema !== undefined)
    throw new ValidationError(
      `the ${role} cannot be under $schema; generate code from that schema (--schemas), or on MySQL name the database in the URL`,
    );
  return {
    role,
    dialect,
    session: primary,
    engine: { postgres, mysql, sqlite }[dialect.name],
  };
}

export async function sameDatabase(
  a: SyncDatabase,
  b: SyncDatabase,
): Promise<boolean> {
  if (a.dialect.name !== b.dialect.name) return false;
  if (a.session.state.driver === b.session.state.driver) return true;
  const first = await a.engine.identify(queryOn(a.session));
  return (
    first !== undefined &&
    first === (await b.engine.identify(queryOn(b.session)))
  );
}

/** Returns whether a write to a table runs, or may run, code of the schema's. */
export async function triggeredIn({
  engine,
  session,
}: SyncDatabase): Promise<(table: TableName) => boolean> {
  const ids = new Set((await engine.triggered(queryOn(session))).map(tableId));
  return (table) => ids.has(tableId(table));
}

/** Whether reads of the source could only wait for the target's transaction, and so must be made inside it. */
export async function mustShare(
  source: SyncDatabase,
  target: SyncDatabase,
): Promise<boolean> {
  const { transaction, state } = source.session;
  if (transaction) return transaction.root === target.session.transaction?.root;
  return source.dialect.syntax.inProcess
    ? sameDatabase(source, target)
    : state.driver.size === 1 && state.driver === target.session.state.driver;
}

/** Whether the caller has a transaction open there, through us or on a connection of its own. */
export async function isOpen(session: Session): Promise<boolean> {
  if (session.transaction) return true;
  if (!session.state.driver.shared) return false;
  const connection = await session.acquire();
  try {
    return await connection.inTransaction();
  } finally {
    session.release(connection);
  }
}

/** With its schema, unless that is the default one. */
export function shownName({ dialect }: SyncDatabase, table: TableName): string {
  return nameParts(table, dialect.syntax.defaultSchema).join(".");
}
