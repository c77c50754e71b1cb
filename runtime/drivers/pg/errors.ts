import type { DatabaseError } from "pg";
import type { ServerError } from "../../core/dialect.js";
import { StoredHashError } from "../../core/errors.js";
import { loginRefused } from "../../dialects/postgres/errors.js";
import { isTlsFailure, networkError } from "../connection-errors.js";
import type { TlsMismatch } from "../tls-fallback.js";

/** The SQLSTATE, if the server sent this error. */
export function stateOf(error: unknown): string | undefined {
  const { severity, code } = error as Partial<DatabaseError>;
  return severity === undefined ? undefined : code;
}

export function readError(cause: unknown): ServerError | StoredHashError {
  const error = cause as DatabaseError;
  const code = stateOf(error);
  if (code === undefined)
    return /^SASL/.test(error.message)
      ? loginRefused(error.message, cause)
      : networkError("PostgreSQL", cause);
  return {
    ...error,
    code,
    message: error.message,
    cause: error,
    fatal: /FATAL|PANIC/.test(error.severity ?? ""),
    position: error.position ?? error.internalPosition,
  };
}

/** As in libpq, but a wrong password is not sent a second time. */
export const tlsMismatch: TlsMismatch = (error) => {
  if (error instanceof StoredHashError) return undefined;
  if (/does not support SSL|error establishing an SSL/.test(String(error)))
    return "no tls";
  const state = stateOf(error);
  // PgBouncer has one code for all its refusals.
  const saysTls = (state ?? "08P01") === "08P01" && isTlsFailure(error);
  return state === "28000" || saysTls ? "other way" : undefined;
};
