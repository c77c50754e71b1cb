/** One reader for every SQLite driver, since which of them opens a path is not known until it is opened. */

import type { ServerError } from "../core/dialect.js";

/** SQLite's result codes, by number. */
const CODES =
  "OK ERROR INTERNAL PERM ABORT BUSY LOCKED NOMEM READONLY INTERRUPT IOERR CORRUPT NOTFOUND FULL CANTOPEN PROTOCOL EMPTY SCHEMA TOOBIG CONSTRAINT MISMATCH MISUSE NOLFS AUTH FORMAT RANGE NOTADB";
/** Extended codes, by their second byte from 1. Others go by their primary code. */
const EXTENDED: Readonly<Record<string, string>> = {
  BUSY: "RECOVERY SNAPSHOT TIMEOUT",
  READONLY: "RECOVERY CANTLOCK ROLLBACK DBMOVED CANTINIT DIRECTORY",
  CONSTRAINT:
    "CHECK COMMITHOOK FOREIGNKEY FUNCTION NOTNULL PRIMARYKEY TRIGGER UNIQUE VTAB ROWID PINNED DATATYPE",
};
/** In the words of node:sqlite and bun:sqlite. */
const CLOSED =
  /^(database is not open|statement has been finalized|Cannot use a closed database|Database has closed)$/;

function nameOf(number: number): string {
  const primary = CODES.split(" ")[number & 255] ?? "ERROR";
  const extended = EXTENDED[primary]?.split(" ")[(number >> 8) - 1];
  return `SQLITE_${primary}${extended ? `_${extended}` : ""}`;
}

export function readError(error: unknown): ServerError {
  // node:sqlite has the number alone.
  const cause = error as Error & { code?: string; errcode?: number };
  const { code = "", errcode, message } = cause;
  return {
    code: errcode === undefined ? code : nameOf(errcode),
    message: CLOSED.test(message)
      ? "The database connection is not open"
      : message,
    cause,
  };
}
