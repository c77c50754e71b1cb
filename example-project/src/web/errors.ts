import {
  CheckError,
  ConflictError,
  ForeignKeyError,
  ValidationError,
  type Issue,
} from "storedhash-gen/runtime";

export interface Rejection {
  readonly status: number;
  readonly issues: readonly Issue[];
}

/** The CHECK constraints of schema.sql, by name. */
const CHECKS: Readonly<Record<string, Issue>> = {
  name_not_blank: { column: "name", message: "cannot be blank" },
  weight_not_negative: { column: "weight_kg", message: "cannot be negative" },
};

/** Turns the errors that the sender can correct into issues, and throws the rest. */
export function explain(error: unknown): Rejection {
  if (error instanceof ValidationError)
    return { status: 422, issues: error.issues };
  const check = error instanceof CheckError && CHECKS[error.constraint ?? ""];
  if (check) return { status: 422, issues: [check] };
  if (error instanceof ForeignKeyError) {
    const message = "That species or owner no longer exists. Choose another.";
    return { status: 422, issues: [{ message }] };
  }
  if (error instanceof ConflictError) {
    const message =
      "Someone else has changed this pet. Open it again from the list.";
    return { status: 409, issues: [{ message }] };
  }
  throw error;
}
