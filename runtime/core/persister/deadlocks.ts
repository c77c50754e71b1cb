import { ConflictError } from "../errors.js";
import type { Context } from "./context.js";

const RETRIES = 10;

/** Outside a transaction, a deadlock undoes only the call's own work, which can then run again. */
export function lostDeadlock({ session }: Context, error: unknown): boolean {
  return (
    error instanceof ConflictError &&
    error.reason === "deadlock" &&
    !session.mayBeInTransaction
  );
}

/** `work` must be all or nothing. It runs again after such a deadlock, or an error that `lostRace` accepts. */
export async function withRetries<T>(
  context: Context,
  work: () => Promise<T>,
  lostRace?: (error: unknown) => boolean,
): Promise<T> {
  for (let left = RETRIES; ; left--) {
    try {
      return await work();
    } catch (error) {
      if (left === 0 || !(lostDeadlock(context, error) || lostRace?.(error)))
        throw error;
    }
  }
}
