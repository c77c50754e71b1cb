import { shareClass } from "./copies.js";

export interface Issue {
  /** The property at fault, if one is. */
  readonly column?: string;
  readonly message: string;
}

interface Details {
  readonly cause?: unknown;
  readonly table?: string | undefined;
}

/** The base of every error that this package raises. A driver's own error is kept as `cause`. */
export class StoredHashError extends Error {
  override name = "StoredHashError";
  readonly table: string | undefined;

  constructor(message: string, details: Details = {}) {
    super(message, details.cause === undefined ? {} : { cause: details.cause });
    this.table = details.table;
  }
}

/** An argument or a value was refused, and nothing was changed. */
export class ValidationError extends StoredHashError {
  override name = "ValidationError";
  readonly issues: readonly Issue[];

  constructor(issues: string | readonly Issue[], details: Details = {}) {
    const list = typeof issues === "string" ? [{ message: issues }] : issues;
    super(summarize(list, details.table), details);
    this.issues = list;
  }
}

const ISSUES_IN_MESSAGE = 10;

function summarize(
  issues: readonly Issue[],
  table: string | undefined,
): string {
  const lines = issues
    .slice(0, ISSUES_IN_MESSAGE)
    .map(({ column, message }) => {
      const place = [table, column]
        .filter((name) => name !== undefined)
        .join(".");
      return place === "" ? message : `${place}: ${message}`;
    });
  const more = issues.length - lines.length;
  return lines.join("; ") + (more > 0 ? `; and ${more} more` : "");
}

/** A row that had to exist does not. */
export class NotFoundError extends StoredHashError {
  override name = "NotFoundError";
}

export interface ConstraintDetails extends Details {
  readonly columns?: readonly string[] | undefined;
  readonly constraint?: string | undefined;
  /** @internal The check is an exclusion constraint. */
  readonly exclusion?: boolean;
}

/** The database refused a write. `table`, `columns` and `constraint` are set where the engine tells them. */
export class ConstraintError extends StoredHashError {
  override name = "ConstraintError";
  readonly columns: readonly string[] | undefined;
  readonly constraint: string | undefined;

  constructor(problem: string, details: ConstraintDetails) {
    const { table, columns, constraint } = details;
    const place = [table, columns && `(${columns.join(", ")})`]
      .filter(Boolean)
      .join(" ");
    super(
      `${place && `${place}: `}${problem}${constraint ? ` (constraint ${constraint})` : ""}`,
      details,
    );
    this.columns = columns;
    this.constraint = constraint;
  }
}

export class UniqueError extends ConstraintError {
  override name = "UniqueError";

  constructor(details: ConstraintDetails = {}) {
    super(
      "another row has the same unique value; change the value, or update that row",
      details,
    );
  }
}

export class ForeignKeyError extends ConstraintError {
  override name = "ForeignKeyError";

  constructor(details: ConstraintDetails = {}) {
    super(
      "a foreign key would point at no row; a row must exist before others refer to it, and they must go before it does (see purge)",
      details,
    );
  }
}

export class NotNullError extends ConstraintError {
  override name = "NotNullError";

  constructor(details: ConstraintDetails = {}) {
    super("a required column is null or missing; give it a value", details);
  }
}

/** A `CHECK` failed, or one of PostgreSQL's exclusion constraints. */
export class CheckError extends ConstraintError {
  override name = "CheckError";
  /** @internal */
  readonly exclusion: boolean;

  constructor(details: ConstraintDetails = {}) {
    super(
      details.exclusion
        ? "another row overlaps or conflicts with this one under an exclusion constraint; change either row"
        : "the row fails a check; change its values to meet it",
      details,
    );
    this.exclusion = details.exclusion ?? false;
  }
}

const CONFLICTS = {
  stale:
    "the row has changed since it was loaded; load it again and repeat the change",
  deadlock:
    "the server ended a deadlock by rolling this work back; run it again, or give $transaction `retries`",
  serialization:
    "a concurrent transaction changed the same data; run this again, or give $transaction `retries`",
  locked:
    "another transaction holds a lock that this needs; try again when it has ended",
};

/** The call failed because of concurrent work. */
export class ConflictError extends StoredHashError {
  override name = "ConflictError";
  readonly reason: "stale" | "deadlock" | "serialization" | "locked";

  constructor(reason: ConflictError["reason"], details: Details = {}) {
    super(
      (details.table ? `${details.table}: ` : "") + CONFLICTS[reason],
      details,
    );
    this.reason = reason;
  }
}

/** A purge met related rows that it may not remove, and deleted nothing. */
export class RestrictedError extends StoredHashError {
  override name = "RestrictedError";
  readonly relation: string;

  constructor(
    message: string,
    details: Details & { readonly relation: string },
  ) {
    super(message, details);
    this.relation = details.relation;
  }
}

/** The database could not be reached, or the connection was lost. */
export class ConnectionError extends StoredHashError {
  override name = "ConnectionError";
  /** A write or a commit was on its way, and may or may not have taken effect. */
  readonly outcomeUnknown: boolean;

  constructor(
    message: string,
    details: Details & { readonly outcomeUnknown?: boolean } = {},
  ) {
    super(message, details);
    this.outcomeUnknown = details.outcomeUnknown ?? false;
  }
}

interface ValueDetails extends Details {
  readonly column?: string | undefined;
  readonly stored?: boolean;
  readonly key?: readonly unknown[] | undefined;
}

/** A stored value does not fit the type that its column is read as. */
export class ValueError extends StoredHashError {
  override name = "ValueError";
  readonly column: string | undefined;
  /** After an insert: whether the row was stored all the same. */
  readonly stored: boolean | undefined;
  /** After an insert: the row's exact key, with a bigint for an integer past the safe range. */
  readonly key: readonly unknown[] | undefined;

  constructor(message: string, details: ValueDetails = {}) {
    super(message, details);
    this.column = details.column;
    this.stored = details.stored;
    this.key = details.key;
  }
}

/** A transaction was used after its end, was rolled back by the server, or kept a caller waiting too long. */
export class TransactionError extends StoredHashError {
  override name = "TransactionError";
}

/** A statement was stopped before it took effect. */
export class CancelledError extends StoredHashError {
  override name = "CancelledError";
  readonly reason: "aborted" | "timeout";

  constructor(reason: CancelledError["reason"], details: Details = {}) {
    super(
      reason === "aborted"
        ? "the call was aborted"
        : "the statement ran past its timeout and was stopped; raise the timeout or make the statement faster",
      details,
    );
    this.reason = reason;
  }
}

/** The server refused a statement for a reason that has no class of its own. */
export class QueryError extends StoredHashError {
  override name = "QueryError";
  /** The engine's own code. */
  readonly code: string | undefined;
  /** After an insert that a trigger or rule took over: true if what that stored in its place was not undone. */
  readonly stored: boolean | undefined;

  constructor(
    message: string,
    details: Details & {
      readonly code?: string | undefined;
      readonly stored?: boolean | undefined;
    } = {},
  ) {
    super(message, details);
    this.code = details.code;
    this.stored = details.stored;
  }
}

// By these names, since a minifier changes those of classes.
for (const [name, Class] of Object.entries({
  StoredHashError,
  ValidationError,
  NotFoundError,
  ConstraintError,
  UniqueError,
  ForeignKeyError,
  NotNullError,
  CheckError,
  ConflictError,
  RestrictedError,
  ConnectionError,
  ValueError,
  TransactionError,
  CancelledError,
  QueryError,
}))
  shareClass(Class, name);
