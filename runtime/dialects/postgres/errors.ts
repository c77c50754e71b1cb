import type { TableName } from "../../core/schema.js";
import {
  CancelledError,
  CheckError,
  ConflictError,
  ConnectionError,
  ForeignKeyError,
  NotNullError,
  QueryError,
  type StoredHashError,
  TransactionError,
  UniqueError,
  type ConstraintDetails,
} from "../../core/errors.js";
import { withoutBound, withoutQuotes } from "../bound-values.js";
import type { ServerError, Statement } from "../../core/dialect.js";
import { dataError, READ_ONLY, refusedValue } from "../../core/data-errors.js";

/** An error of the server's, with the field names that pg and PGlite give it. */
type ErrorFields = Omit<ServerError, "cause"> & {
  readonly severity?: string;
  readonly internalPosition?: string;
};

/** The SQLSTATE, if the server sent this error. */
export function stateOf(error: unknown): string | undefined {
  const { severity, code } = error as ErrorFields;
  return severity === undefined ? undefined : code;
}

/** Undefined if the server did not send it. */
export function serverError(cause: unknown): ServerError | undefined {
  const error = cause as ErrorFields;
  if (stateOf(error) === undefined) return undefined;
  return {
    ...error,
    message: error.message,
    cause: error,
    fatal: /FATAL|PANIC/.test(error.severity ?? ""),
    position: error.position ?? error.internalPosition,
  };
}

export function endsConnection({ code, fatal }: ServerError): boolean {
  return fatal === true || /^(08(?!P01)|57P0)/.test(code);
}

export function isReadOnly({ code }: ServerError): boolean {
  return code === "25006";
}

export function loginRefused(message: string, cause: unknown): ConnectionError {
  const advice = /no encryption|SSL|certificate|insecure/.test(message)
    ? "check the URL's sslmode, sslcert and user against the server's pg_hba.conf"
    : "check the URL's user and password";
  return new ConnectionError(
    `PostgreSQL refused the login (${message}); ${advice}`,
    { cause },
  );
}

export function translateError(
  error: ServerError,
  statement?: Statement,
): StoredHashError {
  const { code, message, cause } = error;
  if (code.startsWith("28")) return loginRefused(message, cause);
  switch (code) {
    case "23505":
      return new UniqueError(constraintOf(error, statement));
    case "23001":
    case "23503":
      return new ForeignKeyError(constraintOf(error, statement));
    case "23502":
      return new NotNullError(constraintOf(error, statement));
    case "23514":
      if (error.constraint ?? !message.includes("partition"))
        return new CheckError(constraintOf(error, statement));
      return dataError("noPartition", cause);
    case "23P01":
      return new CheckError({
        ...constraintOf(error, statement),
        exclusion: true,
      });
    case "22001":
      return dataError("tooLong", cause);
    case "22003":
      return dataError("outOfRange", cause);
    case "22007":
    case "22008":
      return dataError("badTime", cause);
    case "22021":
    case "22P05":
      return refusedValue(
        "text holds a NUL, or a character that the database's encoding lacks; remove it",
        cause,
      );
    case "22012":
      return new QueryError(message, { cause, code });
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
        "an earlier statement failed, which aborts a PostgreSQL transaction; run what may fail in a nested $transaction",
        { cause },
      );
    case "3D000":
      return new ConnectionError(
        `${message}; check the database's name in the URL`,
        { cause },
      );
  }
  if (code.startsWith("22")) return dataError("badValue", cause);
  if (endsConnection(error)) {
    return new ConnectionError(
      `PostgreSQL ended the connection (${message}); try again when it is available`,
      { cause },
    );
  }
  return new QueryError(messageOf(error, statement), { cause, code });
}

function messageOf(
  { message, code, position, routine }: ServerError,
  statement?: Statement,
): string {
  // RAISE is in the app's own words, and a position shows that the server is quoting SQL.
  if (routine === "exec_stmt_raise" || position) return message;
  // These are then what a type such as tsquery or hstore says of its input, which may come from a row.
  return /^(42601|42602|XX000)$/.test(code)
    ? withoutQuotes(message)
    : withoutBound(message, statement);
}

/** The server names the partition. Where no trigger or cascade came between, the row is one of the statement's table. */
function tableOf(
  { code, message, where, schema, table }: ServerError,
  statement: Statement | undefined,
): Partial<Record<keyof TableName, string | undefined>> {
  const isOwnRow =
    statement?.effect === "write" &&
    table !== undefined &&
    (where === undefined ||
      (statement.copyRows && where.startsWith("COPY "))) &&
    (code !== "23503" || message.startsWith("insert or update")) &&
    code !== "23001";
  return (isOwnRow && statement.owner?.spec) || { schema, name: table };
}

function constraintOf(
  error: ServerError,
  statement: Statement | undefined,
): ConstraintDetails {
  const { column, constraint, detail = "" } = error;
  const { schema, name: table } = tableOf(error, statement);
  // Key columns appear only in the detail, as `Key (a, "b c")=(…)`.
  const list =
    error.code === "23514"
      ? undefined
      : /^[^(]*\((.+?)\)=\(/s.exec(detail)?.[1];
  const keyColumns = list
    ?.match(/"(?:[^"]|"")*"|[^, ][^,]*/g)
    ?.map((name) => name.replace(/^"(.*)"$/s, "$1").replaceAll('""', '"'));
  return {
    cause: error.cause,
    table:
      table === undefined ||
      schema === undefined ||
      schema === "public" ||
      schema === statement?.schema
        ? table
        : `${schema}.${table}`,
    columns: column === undefined ? keyColumns : [column],
    constraint,
  };
}

export function isUnknownName({ code = "", cause }: QueryError): boolean {
  // Every driver keeps these two under the protocol's names.
  const { position, routine } = (cause ?? {}) as Partial<ServerError>;
  // Without a position in the statement, the name is in a trigger, a policy or a value.
  if (position === undefined) return false;
  // An operator or a type goes missing when a column changes. We generate no function or collation.
  return /^(42704|42883)$/.test(code)
    ? routine === "op_error" || routine === "typenameType"
    : /^(3F000|42P01|42703)$/.test(code);
}
