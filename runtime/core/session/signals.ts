import { CancelledError } from "../errors.js";

function abortError(signal: AbortSignal): CancelledError {
  return new CancelledError("aborted", { cause: signal.reason });
}

export function checkSignal(signal: AbortSignal | undefined): void {
  if (signal?.aborted) throw abortError(signal);
}

type Listener = (error: CancelledError) => void;

const listeners = new WeakMap<AbortSignal, Set<Listener>>();

function dispatch(this: AbortSignal): void {
  for (const listener of listeners.get(this) ?? []) listener(abortError(this));
}

/** Returns the function that stops listening. Calls share one listener on a signal, since Node warns at more than ten. */
export function onAbort(signal: AbortSignal, listener: Listener): () => void {
  const waiting = listeners.get(signal) ?? new Set();
  listeners.set(signal, waiting.add(listener));
  signal.addEventListener("abort", dispatch);
  if (signal.aborted) listener(abortError(signal));
  return () => {
    waiting.delete(listener);
    if (waiting.size === 0) signal.removeEventListener("abort", dispatch);
  };
}
