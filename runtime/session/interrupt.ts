import type { Connection } from "../dialects/dialect.js";
import { CancelledError, ConnectionError } from "../errors.js";

/** How long a server has to answer after it was asked to stop. */
const GRACE_MS = 5000;

export function checkSignal(signal: AbortSignal | undefined): void {
  if (signal?.aborted)
    throw new CancelledError("aborted", { cause: signal.reason });
}

/** Watches one running statement, and asks the server to stop it on an abort or a timeout. */
export class Interrupt {
  /** Set once the server has been asked. */
  cancelled: CancelledError | undefined;
  /** The server never answered, so the connection is still busy. */
  abandoned = false;

  /** Waits for the server's answer even after asking it to stop, since only that tells whether a write happened. */
  async watch<T>(
    connection: Connection,
    work: Promise<T>,
    signal: AbortSignal | undefined,
    timeout: number | undefined,
  ): Promise<T> {
    let timer: NodeJS.Timeout | undefined;
    let repeat: NodeJS.Timeout | undefined;
    let giveUp: (error: Error) => void;
    const requests: unknown[] = [];
    const silence = new Promise<never>((_, reject) => (giveUp = reject));
    const request = (): unknown =>
      requests.push(connection.cancel?.().catch(() => undefined));
    const stop = (reason: CancelledError["reason"]): void => {
      if (this.cancelled) return;
      this.cancelled = new CancelledError(reason, {
        cause: reason === "aborted" ? signal?.reason : undefined,
      });
      request();
      // A request that arrives before the statement has started is ignored.
      repeat = setInterval(request, GRACE_MS / 10);
      clearTimeout(timer);
      timer = setTimeout(() => {
        this.abandoned = true;
        giveUp(
          new ConnectionError(
            "the server did not answer when asked to stop a statement",
            { cause: this.cancelled },
          ),
        );
      }, GRACE_MS);
    };
    const abort = (): void => {
      stop("aborted");
    };
    signal?.addEventListener("abort", abort);
    if (timeout !== undefined)
      timer = setTimeout(stop, Math.min(timeout, 2 ** 31 - 1), "timeout");
    try {
      return await Promise.race([work, silence]);
    } finally {
      clearTimeout(timer);
      clearInterval(repeat);
      signal?.removeEventListener("abort", abort);
      // A request still on its way would stop the connection's next statement.
      if (!this.abandoned) await Promise.all(requests);
    }
  }
}
