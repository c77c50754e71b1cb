import {
  CancelledError,
  ConnectionError,
  StoredHashError,
  TransactionError,
  ValidationError,
} from "../../core/errors.js";
import { loginRefused } from "../../dialects/postgres/errors.js";

const RENAMED = ["schema", "table", "column", "constraint"];

/** Returns our error for one of the driver's own, and gives the server's the field names that `readError` reads. */
export function normalize(cause: unknown): unknown {
  const error = cause as Error & Record<string, unknown>;
  if (cause instanceof StoredHashError) return cause;
  if (error.severity !== undefined) {
    for (const name of RENAMED) error[name] ??= error[`${name}_name`];
    error.internalPosition ??= error.internal_position;
    return error;
  }
  switch (error.code) {
    case "57014":
    case "QUERY_TIMEOUT":
      return new CancelledError("timeout", { cause });
    case "UNSAFE_TRANSACTION":
    case "TRANSACTION_ROLLED_BACK":
      return new TransactionError(
        "the postgres.js transaction or reserved connection given to connect has ended; make the call before it does",
        { cause },
      );
    case "CONNECTION_ENDED":
      return new ConnectionError(
        "the postgres.js client given to connect has ended; make a new one",
        { cause },
      );
    case "QUEUE_TIMEOUT":
      return new ConnectionError(
        "no connection came free within the postgres.js client's queue_timeout; raise that, or its max",
        { cause },
      );
    case "MAX_PARAMETERS_EXCEEDED":
      return new ValidationError(
        "postgres.js takes at most 65533 values in a statement; split it",
        { cause },
      );
  }
  return /^(SASL|AUTH)/.test(String(error.code))
    ? loginRefused(error.message, cause)
    : cause;
}
