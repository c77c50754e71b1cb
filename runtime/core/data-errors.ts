/** Errors for a value that the server refused. */

import { ValidationError } from "./errors.js";

/** What is wrong with a value, in words that leave the value out, unlike the server's own. */
export const DATA_PROBLEMS = {
  tooLong:
    "a value is too long for its column; shorten it, or widen the column",
  outOfRange:
    "a number is outside its column's range; use a smaller one, or widen the column",
  badTime:
    "a date or time is not one that its column can hold; check the value",
  badValue:
    "a value is not valid for its type; check the value (the driver's error, in `cause`, shows it)",
};

export function dataError(
  message: string,
  column: string | undefined,
  cause: unknown,
): ValidationError {
  return new ValidationError(
    [column === undefined ? { message } : { column, message }],
    { cause },
  );
}

export const READ_ONLY =
  "the database or transaction is read-only; write through the primary, outside any read-only transaction";
