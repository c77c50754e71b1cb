import type { Connection } from "../driver.js";
import { CancelledError, ConnectionError } from "../errors.js";
import { onAbort } from "./signals.js";

/** How long a server has to answer once a statement should have stopped. */
const GRACE_MS = 5000;
const REPEAT_MS = 500;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

interface StopConditions {
  readonly signals: readonly AbortSignal[];
  readonly timeout: number | undefined;
  /** Told when the server is asked to stop. Without it the server is never asked, and only the wait for its answer is limited. */
  readonly onStop?: (reason: CancelledError) => void;
}

/**
 * Asks the server to stop `work` on an abort or a timeout. It still waits for the answer, since only that tells whether
 * a write happened, and drops the connection if none comes.
 */
export async function interruptible<T>(
  connection: Connection,
  work: Promise<T>,
  { signals, timeout, onStop }: StopConditions,
): Promise<T> {
  let timer: NodeJS.Timeout | undefined;
  let repeat: NodeJS.Timeout | undefined;
  let stopped = false;
  let giveUp: (error: Error) => void;
  const noAnswer = new Promise<never>((_, reject) => (giveUp = reject));
  const requests: unknown[] = [];
  const request = (): unknown =>
    requests.push(connection.cancel?.().catch(() => undefined));
  const stop = (reason: CancelledError): void => {
    if (stopped) return;
    stopped = true;
    clearTimeout(timer);
    timer = setTimeout(() => {
      giveUp(
        new ConnectionError(
          "the server did not answer in time, so the connection was dropped; check the server and the network",
          { cause: reason },
        ),
      );
      connection.destroy?.();
    }, GRACE_MS);
    if (!onStop) return;
    onStop(reason);
    request();
    // A request that arrives before the statement has started is ignored.
    repeat = setInterval(request, REPEAT_MS);
  };
  if (timeout !== undefined)
    timer = setTimeout(
      () => stop(new CancelledError("timeout")),
      Math.min(timeout, LONGEST_TIMER_MS),
    );
  const listening = signals.map((signal) => onAbort(signal, stop));
  try {
    return await Promise.race([noAnswer, work]);
  } finally {
    for (const end of listening) end();
    clearInterval(repeat);
    // A request still on its way would stop the connection's next statement.
    if (requests.length > 0)
      await Promise.race([
        Promise.all(requests),
        noAnswer.catch(() => undefined),
      ]);
    clearTimeout(timer);
  }
}
