import {
  CheckError,
  ConflictError,
  ConnectionError,
  ForeignKeyError,
  NotNullError,
  QueryError,
  UniqueError,
  type ConstraintDetails,
  type StoredHashError,
} from "../../core/errors.js";
import { withoutBound, withoutQuotes } from "../bound-values.js";
import type { ServerError, Statement } from "../../core/dialect.js";
import { dataError, READ_ONLY, refusedValue } from "../../core/data-errors.js";
import { INEXACT_SUM } from "./add.js";

const QUOTES_VALUE = /^(bad JSON path|JSON path error|malformed MATCH)/;

export function translateError(
  { code, message, cause }: ServerError,
  statement?: Statement,
): StoredHashError {
  const subject = message.slice(message.indexOf(": ") + 2);
  switch (code.replace("SQLITE_", "")) {
    case "CONSTRAINT_PRIMARYKEY":
    case "CONSTRAINT_UNIQUE":
    case "CONSTRAINT_ROWID":
      return new UniqueError(columnsIn(subject, cause));
    case "CONSTRAINT_NOTNULL":
      return new NotNullError(columnsIn(subject, cause));
    case "CONSTRAINT_CHECK":
      return new CheckError({ cause, constraint: subject });
    case "CONSTRAINT_DATATYPE":
    case "MISMATCH":
      return dataError("badValue", cause);
    case "TOOBIG":
      return dataError("tooLong", cause);
    case "BUSY_SNAPSHOT":
      return new ConflictError("serialization", { cause });
    case "READONLY":
      return new QueryError(READ_ONLY, { cause, code });
    case "NOTADB":
      return new ConnectionError(
        "the file is not an SQLite database; check the path",
        { cause },
      );
  }
  // ON DELETE RESTRICT fails with a trigger's code, so the message decides.
  if (message === "FOREIGN KEY constraint failed")
    return new ForeignKeyError({ cause });
  if (/^SQLITE_(BUSY|LOCKED)/.test(code))
    return new ConflictError("locked", { cause });
  if (
    /^SQLITE_(CANTOPEN|IOERR|CORRUPT)/.test(code) ||
    message.includes("connection is not open")
  ) {
    return new ConnectionError(
      `the SQLite database cannot be used (${message}); check the file, and that it is open`,
      { cause },
    );
  }
  const [, summed] = message.split(INEXACT_SUM);
  if (summed)
    return refusedValue(
      "cannot be incremented exactly, since SQLite keeps 64 bits of an integer and 15 digits of a decimal; check the stored value and the amount",
      cause,
      summed.slice(1, -2).replace(/(["'])\1/g, "$1"),
    );
  // A trigger's RAISE is in the app's own words.
  const shown = QUOTES_VALUE.test(message)
    ? withoutQuotes(message)
    : code === "SQLITE_CONSTRAINT_TRIGGER"
      ? message
      : withoutBound(message, statement);
  return new QueryError(shown, { cause, code: code || undefined });
}

/** The subject is `table.a, table.b`, or `index 'name'`. */
function columnsIn(subject: string, cause: unknown): ConstraintDetails {
  const index = /^index '(.*)'$/s.exec(subject)?.[1];
  if (index !== undefined) return { cause, constraint: index };
  const table = subject.slice(0, subject.indexOf("."));
  return {
    cause,
    table,
    columns: subject.slice(table.length + 1).split(`, ${table}.`),
  };
}

export function isUnknownName({ message }: QueryError): boolean {
  return /^no such (table|column): |has no column named /.test(message);
}
