/** Keeps one caller's work out of another's async context, from which an app's pool may take the tenant. */

import { AsyncResource } from "node:async_hooks";

/** A generator runs in the context of whoever asks for its next value. This one stays in the context that made it. */
export function inCallersContext<Value>(
  generator: AsyncGenerator<Value, void>,
): AsyncGenerator<Value, void> {
  const caller = new AsyncResource("StoredHashStream");
  for (const name of ["next", "return", "throw"] as const) {
    const step = generator[name].bind(generator);
    generator[name] = (given?: unknown) =>
      caller.runInAsyncScope(step, undefined, given);
  }
  return generator;
}

/** Shares the result of `read`, but not a failure, which may come of the rights of the caller who began it. */
export function sharedOnSuccess<Value>(
  read: () => Promise<Value>,
): () => Promise<Value> {
  let shared: Promise<Value> | undefined;
  return () => shared?.catch(() => (shared = read())) ?? (shared = read());
}
