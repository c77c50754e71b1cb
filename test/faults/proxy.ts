/** A relay on loopback that is as slow as a network, counts round trips, and fails at a chosen moment. */

import { once } from "node:events";
import { connect, createServer, type AddressInfo, type Socket } from "node:net";
import { HOST } from "../support/servers/ports.js";
import { defer } from "../support/suite.js";

export interface Proxy {
  readonly url: string;
  /** The next `times` requests that match reach the server, and each link is cut in place of the answer. */
  loseAnswerTo(pattern: RegExp, times?: number): void;
  /** The links that are open now carry nothing more, and stay open. */
  freeze(): void;
  /** Sends new links to another server, as a load balancer may. */
  redirect(port: number): void;
  /** Holds each answer for this many milliseconds. Change it only while no answer is on its way. */
  holdAnswers(ms: number): void;
  /** How many answers `work` waited for, one after another. Requests that are under way together count once. */
  roundTrips(work: () => unknown): Promise<number>;
  /** A test need not call it. */
  close(): void;
}

export async function startProxy(url: string): Promise<Proxy> {
  let holdMs = 0;
  /** The longest chain of requests and answers that has reached the client. */
  let answered = 0;
  let port = Number(new URL(url).port);
  let trap = { pattern: /^/, times: 0 };
  const sockets = new Set<Socket>();
  const frozen = new WeakSet<Socket>();

  const relay = createServer(
    { noDelay: true, allowHalfOpen: true },
    (client) => {
      const server = connect({ port, host: HOST, noDelay: true });
      let doomed = false;
      let asked = 0;
      const held = (step: () => void): void => {
        if (holdMs > 0) setTimeout(step, holdMs);
        else step();
      };
      const cut = (): void => {
        if (frozen.has(client)) return;
        client.destroySoon();
        server.destroy();
      };
      sockets.add(client.on("error", cut).on("end", cut));
      sockets.add(
        server.on("error", () => held(cut)).on("end", () => held(cut)),
      );
      client.on("data", (bytes) => {
        if (frozen.has(client)) return;
        if (trap.times > 0 && trap.pattern.test(bytes.toString("latin1"))) {
          trap.times--;
          doomed = true;
        }
        asked = answered + 1;
        server.write(bytes);
      });
      server.on("data", (bytes) => {
        if (doomed) return cut();
        const trip = asked;
        held(() => {
          if (frozen.has(client)) return;
          answered = Math.max(answered, trip);
          client.write(bytes);
        });
      });
    },
  );
  await once(relay.listen(0, HOST), "listening");
  const close = (): void => {
    for (const socket of sockets) socket.destroy();
    relay.close();
  };
  defer(close);
  return {
    url: Object.assign(new URL(url), {
      port: String((relay.address() as AddressInfo).port),
      // Requests are matched as plain text.
      search: "sslmode=disable",
    }).href,
    loseAnswerTo: (pattern, times = 1) => void (trap = { pattern, times }),
    freeze: () => sockets.forEach((socket) => frozen.add(socket)),
    redirect: (to) => void (port = to),
    holdAnswers: (ms) => void (holdMs = ms),
    async roundTrips(work) {
      const before = answered;
      await work();
      return answered - before;
    },
    close,
  };
}
