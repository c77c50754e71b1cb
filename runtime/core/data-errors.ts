/** Errors for a value that the server refused. */

import { sharedState } from "./copies.js";
import { ValidationError } from "./errors.js";

/** In words that leave the value out, unlike the server's own. */
const MESSAGES = {
  tooLong:
    "a value is too long for its column; shorten it, or widen the column",
  outOfRange:
    "a number is outside its column's range; use a smaller one, or widen the column",
  badTime:
    "a date or time is not one that its column can hold; check the value",
  badValue:
    "a value is not valid for its type; check the value (the driver's error, in `cause`, shows it)",
  noPartition:
    "no partition takes this row; create one for it, or change the value that it is partitioned by",
};

type DataProblem = keyof typeof MESSAGES;

/** By the driver's error, which stays the `cause` when ours is reworded for its table. */
const problems = sharedState("problems", new WeakMap<object, DataProblem>());

export function dataError(
  problem: DataProblem,
  cause: object,
  column?: string,
): ValidationError {
  problems.set(cause, problem);
  return refusedValue(MESSAGES[problem], cause, column);
}

export function dataProblemOf({ cause }: Error): DataProblem | undefined {
  return problems.get(cause as object);
}

/** For a problem that only one engine has. */
export function refusedValue(
  message: string,
  cause: object,
  column?: string,
): ValidationError {
  return new ValidationError(
    [column === undefined ? { message } : { column, message }],
    { cause },
  );
}

export const READ_ONLY =
  "the database or transaction is read-only; write through the primary, outside any read-only transaction";
