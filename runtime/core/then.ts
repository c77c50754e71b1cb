import type { MaybePromise } from "./dialect.js";

/** Goes on at once if there is nothing to wait for. */
export function then<T, U>(
  value: MaybePromise<T>,
  next: (value: T) => MaybePromise<U>,
): MaybePromise<U> {
  return value instanceof Promise ? value.then(next) : next(value);
}
