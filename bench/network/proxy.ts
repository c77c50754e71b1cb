/** Starts workers/proxy.ts in a process of its own, which ends with this one. */

import { fork } from "node:child_process";
import { once } from "node:events";

export interface Proxy {
  readonly url: string;
  /** Sets the delay. Returns how many exchanges there have been since the last call. */
  hold(milliseconds: number): Promise<number>;
  stop(): void;
}

export async function startProxy(serverUrl: string): Promise<Proxy> {
  const url = new URL(serverUrl);
  const child = fork(
    new URL("../workers/proxy.js", import.meta.url),
    [url.port],
    { execArgv: [] },
  );
  const reply = async (): Promise<number> => (await once(child, "message"))[0];
  url.port = String(await reply());
  return {
    url: url.href,
    hold(milliseconds) {
      child.send(milliseconds);
      return reply();
    },
    stop: () => child.disconnect(),
  };
}
