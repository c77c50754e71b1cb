import { setImmediate, setTimeout } from "node:timers/promises";
import { TransactionError } from "../errors.js";
import type { ServerState } from "./server-state.js";
import type { Session } from "./session.js";
import { endStreams } from "./transaction-state.js";

const POLL_MS = 5;

/** Lets the calls under way finish, then closes what was opened here. */
export async function closeSession({
  state,
  waitTimeoutMs,
}: Session): Promise<void> {
  // Loads that are being gathered into one statement go out first.
  await setImmediate();
  await (state.closing ??= close(state, waitTimeoutMs));
}

async function close(
  primary: ServerState,
  waitTimeoutMs: number,
): Promise<void> {
  const servers = [primary, ...primary.replicas];
  const own = servers.filter(({ driver }) => "close" in driver);
  const refuseCalls = (): void => {
    for (const state of servers) state.closed = true;
  };
  const finish = async (): Promise<void> => {
    refuseCalls();
    for (const { streams } of servers) await endStreams(streams);
    await Promise.all(own.map(async ({ driver }) => driver.close?.()));
  };
  const busy = (): boolean => own.some(({ queue }) => queue.busy);

  const started = performance.now();
  let [releases, lastProgress] = [primary.queue.releases, started];
  while (busy()) {
    for (const { queue } of own) queue.spillStreams();
    await setTimeout(POLL_MS);
    const now = performance.now();
    // Not at once, since a call of several statements is between two of them now and then.
    if (now - started > waitTimeoutMs) refuseCalls();
    if (
      releases !== primary.queue.releases ||
      !primary.queue.hasIdleTransaction
    )
      [releases, lastProgress] = [primary.queue.releases, now];
    else if (now - lastProgress > waitTimeoutMs) {
      primary.closing = whenIdle(busy).then(finish);
      throw new TransactionError(
        `$close waited ${waitTimeoutMs} ms for an idle transaction, and the database closes when that ends; ` +
          "call $close after the $transaction, not inside it",
      );
    }
  }
  await finish();
}

async function whenIdle(busy: () => boolean): Promise<void> {
  while (busy()) await setTimeout(POLL_MS * 10);
}
