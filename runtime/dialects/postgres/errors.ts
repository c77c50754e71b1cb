import type { DatabaseError } from "pg";
import {
  CancelledError,
  CheckError,
  ConflictError,
  ConnectionError,
  ForeignKeyError,
  NotNullError,
  QueryError,
  TransactionError,
  UniqueError,
  type ConstraintDetails,
  type StoredHashError,
} from "../../errors.js";
import { networkError } from "../server-url.js";
import { DATA_PROBLEMS, dataError, READ_ONLY } from "../shared.js";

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

export function translateError(cause: unknown): StoredHashError {
  const error = cause as DatabaseError;
  const code = stateOf(cause);
  if (code?.startsWith("28") ?? /^SASL/.test(error.message)) {
    return new ConnectionError(
      `PostgreSQL refused the login (${error.message}); check the URL's user and password`,
      { cause },
    );
  }
  if (code === undefined) return networkError("PostgreSQL", cause);
  switch (code) {
    case "23505":
      return new UniqueError(constraintOf(error));
    case "23001":
    case "23503":
      return new ForeignKeyError(constraintOf(error));
    case "23502":
      return new NotNullError(constraintOf(error));
    case "23514":
      if (error.constraint ?? !error.message.includes("partition"))
        return new CheckError(constraintOf(error));
      return dataError(
        "no partition takes this row; create one for it, or change the value that it is partitioned by",
        undefined,
        cause,
      );
    case "23P01":
      return new CheckError(constraintOf(error));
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
  return new QueryError(error.message, { cause, code });
}

function constraintOf(error: DatabaseError): ConstraintDetails {
  const { schema, table, column, constraint, detail = "" } = error;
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

export function isUnknownName({ code = "" }: QueryError): boolean {
  return /^(3F000|42P01|42703|42704|42883)$/.test(code);
}
