/** Serves a PGlite instance on a loopback port, so that the generator and a test's own checks can reach it through pg. */

import { once } from "node:events";
import { createServer, type AddressInfo, type Socket } from "node:net";
import type { PGlite } from "@electric-sql/pglite";

const LOGGED_IN = Buffer.from("R\0\0\0\x08\0\0\0\0Z\0\0\0\x05I", "latin1");
const SSL_REQUEST = 80877103;
const OPTIONS = { syncToFs: false, throwOnError: false };

export interface Served {
  readonly db: PGlite;
  readonly port: number;
  /** Whom the instance's own calls run as. A client's statements run as the user of its URL. */
  user: string;
}

export async function serve(db: PGlite): Promise<Served> {
  const server = createServer({ noDelay: true }, (socket) => {
    converse(served, socket).catch(() => socket.destroy());
  }).unref();
  await once(server.listen(0, "127.0.0.1"), "listening");
  const { port } = server.address() as AddressInfo;
  const served = { db, port, user: "postgres" };
  return served;
}

function simpleQuery(text: string): Buffer {
  const message = Buffer.from(`Q\0\0\0\0${text}\0`);
  message.writeInt32BE(message.length - 1, 1);
  return message;
}

/** A client keeps the one session for as long as it has a transaction open. */
async function converse(served: Served, socket: Socket): Promise<void> {
  const { db } = served;
  let user: string | undefined;
  let unlock: (() => void) | undefined;
  const run = (text: string): Promise<unknown> =>
    db.execProtocol(simpleQuery(text), OPTIONS);
  const become = async (name: string | undefined): Promise<void> => {
    if (user !== served.user) await run(`SET SESSION AUTHORIZATION ${name}`);
  };
  const leave = async (): Promise<void> => {
    await become(served.user);
    unlock?.();
    unlock = undefined;
  };
  const send = async (messages: Buffer): Promise<void> => {
    if (!unlock) {
      unlock = await new Promise((resolve) => {
        void db._runExclusiveTransaction(() => new Promise<void>(resolve));
      });
      await become(user);
    }
    const { data } = await db.execProtocol(messages, OPTIONS);
    if (!db.isInTransaction()) await leave();
    socket.write(data);
  };

  let input = Buffer.alloc(0);
  let at = 0;
  try {
    for await (const chunk of socket) {
      input = Buffer.concat([input, chunk]);
      if (user === undefined) {
        const isLogin = input.readInt32BE(4) !== SSL_REQUEST;
        user = /\0user\0(\w+)/.exec(input.toString("latin1"))?.[1];
        socket.write(isLogin ? LOGGED_IN : "N");
        input = Buffer.alloc(0);
      }
      while (at + 5 <= input.length) {
        const type = String.fromCharCode(input[at]!);
        const end = at + 1 + input.readInt32BE(at + 1);
        if (end > input.length) break;
        if (type === "X") return;
        at = end;
        if (type !== "S" && type !== "Q") continue;
        await send(input.subarray(0, end));
        [input, at] = [input.subarray(end), 0];
      }
    }
  } finally {
    if (unlock) await run("ROLLBACK").then(leave);
  }
}
