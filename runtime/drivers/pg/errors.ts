import type { ServerError } from "../../core/dialect.js";
import { ConnectionError, StoredHashError } from "../../core/errors.js";
import {
  loginRefused,
  serverError,
  stateOf,
} from "../../dialects/postgres/errors.js";
import { isTlsFailure, networkError } from "../connection-errors.js";
import type { TlsMismatch } from "../tls-fallback.js";

export function readError(cause: unknown): ServerError | StoredHashError {
  const { message } = cause as Error;
  if (message === "Query read timeout")
    return new ConnectionError(
      "pg's query_timeout ran out, and the statement may still be running; use connect's `timeout`, which stops it on the server",
      { cause },
    );
  return (
    serverError(cause) ??
    (/^SASL/.test(message)
      ? loginRefused(message, cause)
      : networkError("PostgreSQL", cause))
  );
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
