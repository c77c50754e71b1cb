import type { ServerError } from "../../core/dialect.js";
import type { StoredHashError } from "../../core/errors.js";
import { loginRefused } from "../../dialects/mysql/errors.js";
import { networkError } from "../connection-errors.js";
import type { TlsMismatch } from "../tls-fallback.js";

export interface Mysql2Error extends Error {
  readonly errno?: number;
  readonly code?: string;
  readonly sqlState?: string;
  readonly sqlMessage?: string;
  readonly fatal?: boolean;
}

const NEEDS_KEY = /RSA public key/;

export function readError(error: unknown): ServerError | StoredHashError {
  const cause = error as Mysql2Error;
  const { errno = 0, sqlState, sqlMessage, fatal } = cause;
  if (sqlMessage !== undefined)
    return { code: String(errno), message: sqlMessage, cause, fatal, sqlState };
  if (NEEDS_KEY.test(cause.message))
    return loginRefused(
      "without TLS, it cannot check a password that is wrong, or that it has not cached",
      "check the password, and turn TLS on or set allowPublicKeyRetrieval=true",
      cause,
    );
  return cause.code === "MYSQL_CLEAR_PASSWORD_NOT_ENABLED"
    ? loginRefused(
        "it wants the password as plain text",
        "set enableCleartextPlugin=true, and use TLS",
        cause,
      )
    : networkError("MySQL", cause);
}

/** MariaDB refuses a login for want of TLS as it does one with a wrong password. */
export const tlsMismatch: TlsMismatch = (error, secure) => {
  const { code, errno, message } = error as Mysql2Error;
  if (code === "HANDSHAKE_NO_SSL_SUPPORT") return "no tls";
  return !secure &&
    (errno === 1045 || errno === 3159 || NEEDS_KEY.test(message))
    ? "other way"
    : undefined;
};
