/**
 * A loopback proxy that holds whatever the server sends. Its parent is sent the port; it sends the milliseconds to hold
 * for, and is answered with the number of exchanges since it last did so.
 */

import { connect, createServer, type AddressInfo } from "node:net";
import { isMainThread, parentPort, Worker } from "node:worker_threads";

const HOST = "127.0.0.1";

/** Unlike `performance.now()`, the same clock on every thread. */
const now = (): number => Number(process.hrtime.bigint()) / 1e6;

/** A timer counts whole milliseconds, and polling would take a core from what is measured, so a thread sleeps. */
function wakeWhenAsked(): void {
  const never = new Int32Array(new SharedArrayBuffer(4));
  parentPort?.on("message", (due: number) => {
    for (let left; (left = due - now()) > 0;) Atomics.wait(never, 0, 0, left);
    parentPort?.postMessage(0);
  });
}

function serve(serverPort: number): void {
  const alarm = new Worker(new URL(import.meta.url));
  const held: { due: number; release: () => void }[] = [];
  let delay = 0;
  let exchanges = 0;

  function hold(release: () => void): void {
    if (delay === 0 && held.length === 0) return release();
    const due = now() + delay;
    if (held.push({ due, release }) === 1) alarm.postMessage(due);
  }
  alarm.on("message", () => {
    while (held[0] && held[0].due <= now()) held.shift()?.release();
    if (held[0]) alarm.postMessage(held[0].due);
  });

  const proxy = createServer({ noDelay: true }, (client) => {
    const server = connect({ host: HOST, port: serverPort, noDelay: true });
    let answered = true;
    client.on("data", (chunk) => {
      if (answered) exchanges++;
      answered = false;
      server.write(chunk);
    });
    server.on("data", (chunk) =>
      hold(() => {
        answered = true;
        client.write(chunk);
      }),
    );
    // A failure closes the socket, which the other side then sees.
    for (const socket of [client, server]) socket.on("error", () => undefined);
    client.on("close", () => server.end());
    server.on("close", () => hold(() => client.end()));
  }).listen(0, HOST, () =>
    process.send?.((proxy.address() as AddressInfo).port),
  );

  process.on("message", (milliseconds: number) => {
    delay = milliseconds;
    process.send?.(exchanges);
    exchanges = 0;
  });
  process.on("disconnect", () => process.exit());
}

if (isMainThread) serve(Number(process.argv[2]));
else wakeWhenAsked();
