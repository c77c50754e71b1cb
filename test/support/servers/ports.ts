/** Ports for throwaway servers, which test files that run side by side never share. */

import { randomInt } from "node:crypto";
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { createServer } from "node:net";

export const HOST = "127.0.0.1";

/** Below the ports that systems hand out by themselves, so none is taken while its server starts or is halted. */
const PORTS = { from: 10_000, count: 20_000 };

/**
 * A TCP port that nothing listens on, and that no other test process is given while this one lives. The UDP port of
 * the same number is the lock, which the system frees however the process ends.
 */
export async function reservePort({ from, count } = PORTS): Promise<number> {
  const start = randomInt(count);
  for (let step = 0; step < count; step++) {
    const port = from + ((start + step) % count);
    const lock = createSocket("udp4");
    try {
      await once(lock.bind(port, HOST), "listening");
      const probe = createServer().listen(port, HOST);
      await once(probe, "listening");
      await once(probe.close(), "close");
      lock.unref();
      return port;
    } catch (error) {
      lock.close();
      if ((error as { code?: string }).code !== "EADDRINUSE") throw error;
    }
  }
  throw new Error(`no port is free from ${from} to ${from + count - 1}`);
}
