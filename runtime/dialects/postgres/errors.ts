import type { DatabaseError } from "pg";
import {
  CancelledError,
  CheckError,
  ConflictError,
  ConnectionError,
  ForeignKeyError,
  NotNullError,
  QueryError,
  StoredHashError,
  TransactionError,
  UniqueError,
  type ConstraintDetails,
} from "../../core/errors.js";
import { withoutBound, withoutQuotes } from "../bound-values.js";
import type { Statement } from "../../core/dialect.js";
import { isTlsFailure, networkError } from "../../drivers/server-url.js";
import { DATA_PROBLEMS, dataError, READ_ONLY } from "../../core/data-errors.js";
import type { Mismatch } from "../../drivers/tls-fallback.js";

/** The SQLSTATE, if the server sent this error. */
export function stateOf(error: unknown): string | undefined {
  const { severity, code } = error as Partial<DatabaseError>;
  return severity === undefined ? undefined : code;
}

export function endsConnection(error: unknown): boolean {
  const state = stateOf(error);
  return (
    state === undefined ||
    /^(08(?!P01)|57P0)/.test(state) ||
    /FATAL|PANIC/.test((error as DatabaseError).severity ?? "")
  );
}

export function isReadOnly(error: unknown): boolean {
  return stateOf(error) === "25006";
}

/** As in libpq, but a wrong password is not sent a second time. */
export const tlsMismatch: Mismatch = (error) => {
  if (error instanceof StoredHashError) return undefined;
  if (/does not support SSL|error establishing an SSL/.test(String(error)))
    return "no tls";
  const state = stateOf(error);
  // PgBouncer has one code for all its refusals.
  const saysTls = (state ?? "08P01") === "08P01" && isTlsFailure(error);
  return state === "28000" || saysTls ? "other way" : undefined;
};

export function translateError(
  cause: unknown,
  statement?: Statement,
): StoredHashError {
  const error = cause as DatabaseError;
  const code = stateOf(cause);
  if (code?.startsWith("28") ?? /^SASL/.test(error.message)) {
    const advice = /no encryption|SSL|certificate|insecure/.test(error.message)
      ? "check the URL's sslmode, sslcert and user against the server's pg_hba.conf"
      : "check the URL's user and password";
    return new ConnectionError(
      `PostgreSQL refused the login (${error.message}); ${advice}`,
      { cause },
    );
  }
  if (code === undefined) return networkError("PostgreSQL", cause);
  switch (code) {
    case "23505":
      return new UniqueError(constraintOf(error, statement));
    case "23001":
    case "23503":
      return new ForeignKeyError(constraintOf(error, statement));
    case "23502":
      return new NotNullError(constraintOf(error, statement));
    case "23514":
      if (error.constraint ?? !error.message.includes("partition"))
        return new CheckError(constraintOf(error, statement));
      return dataError(
        "no partition takes this row; create one for it, or change the value that it is partitioned by",
        undefined,
        cause,
      );
    case "23P01":
      return new CheckError(constraintOf(error, statement));
    case "22001":
      return dataError(DATA_PROBLEMS.tooLong, undefined, cause);
    case "22003":
      return dataError(DATA_PROBLEMS.outOfRange, undefined, cause);
    case "22007":
    case "22008":
      return dataError(DATA_PROBLEMS.badTime, undefined, cause);
    case "22021":
    case "22P05":
      return dataError(
        "text holds a NUL, or a character that the database's encoding lacks; remove it",
        undefined,
        cause,
      );
    case "22012":
      return new QueryError(error.message, { cause, code });
    case "40001":
      return new ConflictError("serialization", { cause });
    case "40P01":
      return new ConflictError("deadlock", { cause });
    case "55P03":
      return new ConflictError("locked", { cause });
    case "57014":
      return new CancelledError("timeout", { cause });
    case "25006":
      return new QueryError(READ_ONLY, { cause, code });
    case "25P02":
      return new TransactionError(
        "an earlier statement failed, which spoils a PostgreSQL transaction; run what may fail in a nested $transaction",
        { cause },
      );
    case "3D000":
      return new ConnectionError(
        `${error.message}; check the database's name in the URL`,
        { cause },
      );
  }
  if (code.startsWith("22"))
    return dataError(DATA_PROBLEMS.badValue, undefined, cause);
  if (endsConnection(cause)) {
    return new ConnectionError(
      `PostgreSQL ended the connection (${error.message}); try again when it is available`,
      { cause },
    );
  }
  return new QueryError(messageOf(error, statement), { cause, code });
}

function messageOf(error: DatabaseError, statement?: Statement): string {
  const { message, code = "", position, internalPosition, routine } = error;
  // RAISE is in the app's own words, and a position shows that the server is quoting SQL.
  if (routine === "exec_stmt_raise" || (position ?? internalPosition))
    return message;
  // These are then what a type such as tsquery or hstore says of its input, which may come from a row.
  return /^(42601|42602|XX000)$/.test(code)
    ? withoutQuotes(message)
    : withoutBound(message, statement);
}

const NAME = '"((?:[^"]|"")*)"';
const TARGET = new RegExp(
  `\\b(?:INSERT INTO|UPDATE)(?: ONLY)? (?:${NAME}\\.)?${NAME}`,
);

/** The server names the partition. Where no trigger or cascade came between, the row is one of the statement's table. */
function tableOf(
  error: DatabaseError,
  statement: Statement | undefined,
): (string | undefined)[] {
  const isOwnRow =
    statement?.effect === "write" &&
    error.where === undefined &&
    (error.code !== "23503" || error.message.startsWith("insert or update")) &&
    error.code !== "23001";
  const target = isOwnRow ? TARGET.exec(statement.text) : null;
  const [, schema, table] = target ?? [];
  return table === undefined || error.table === undefined
    ? [error.schema, error.table]
    : [schema, table].map((name) => name?.replaceAll('""', '"'));
}

function constraintOf(
  error: DatabaseError,
  statement: Statement | undefined,
): ConstraintDetails {
  const { column, constraint, detail = "" } = error;
  const [schema, table] = tableOf(error, statement);
  // Key columns appear only in the detail, as `Key (a, "b c")=(…)`.
  const list =
    error.code === "23514"
      ? undefined
      : /^[^(]*\((.+?)\)=\(/s.exec(detail)?.[1];
  const keyColumns = list
    ?.match(/"(?:[^"]|"")*"|[^, ][^,]*/g)
    ?.map((name) => name.replace(/^"(.*)"$/s, "$1").replaceAll('""', '"'));
  return {
    cause: error,
    table:
      table === undefined || schema === undefined || schema === "public"
        ? table
        : `${schema}.${table}`,
    columns: column === undefined ? keyColumns : [column],
    constraint,
  };
}

export function isUnknownName({ code = "", cause }: QueryError): boolean {
  const { position, routine } = (cause ?? {}) as Partial<DatabaseError>;
  // Without a position in the statement, the name is in a trigger, a policy or a value.
  if (position === undefined) return false;
  // An operator or a type goes missing when a column changes. We generate no function or collation.
  return /^(42704|42883)$/.test(code)
    ? routine === "op_error" || routine === "typenameType"
    : /^(3F000|42P01|42703)$/.test(code);
}
