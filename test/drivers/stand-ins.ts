/** What may stand between a client and a server, on loopback. */

import { once } from "node:events";
import { readFileSync } from "node:fs";
import { connect, createServer, type AddressInfo, type Socket } from "node:net";
import { TLSSocket } from "node:tls";
import { defer } from "../support/engines.js";
import { HOST } from "../support/servers/ports.js";

/** Returns the port. */
export async function listen(serve: (socket: Socket) => void): Promise<number> {
  const sockets: Socket[] = [];
  const server = createServer((socket) => {
    sockets.push(socket.on("error", () => undefined));
    serve(socket);
  });
  await once(server.listen(0, HOST), "listening");
  defer(() => {
    for (const socket of sockets) socket.destroy();
    server.close();
  });
  return (server.address() as AddressInfo).port;
}

function relay(client: Socket, port: number, edit = (bytes: Buffer) => bytes) {
  const server = connect(port, HOST);
  client.on("error", () => undefined).on("close", () => server.destroy());
  server.on("error", () => undefined).on("close", () => client.destroySoon());
  client.pipe(server);
  server.on("data", (bytes: Buffer) => client.write(edit(bytes)));
}

const SSL_REQUEST = 80_877_103;

/** Ends PostgreSQL's TLS itself, and hangs up on whatever comes without it. */
export function tlsOnlyProxy(
  port: number,
  files: { cert: string; key: string },
): Promise<number> {
  const [cert, key] = [files.cert, files.key].map((path) => readFileSync(path));
  return listen((socket) =>
    socket.once("data", (request: Buffer) => {
      if (request.readInt32BE(4) !== SSL_REQUEST) return void socket.destroy();
      socket.write("S");
      relay(new TLSSocket(socket, { isServer: true, cert, key }), port);
    }),
  );
}

/** Greets as the MySQL server does, asks for the password as plain text, and hangs up once it has it. */
export function cleartextLogin(
  port: number,
  heard: (password: string) => void,
): Promise<number> {
  const request = Buffer.from(
    "\x16\0\0\x02\xfemysql_clear_password\0",
    "latin1",
  );
  return listen((socket) => {
    const server = connect(port, HOST).once("data", (greeting) => {
      server.destroy();
      socket.write(greeting);
    });
    socket.once("data", () => {
      socket.write(request);
      socket.once("data", (answer: Buffer) => {
        heard(answer.subarray(4, -1).toString());
        socket.destroy();
      });
    });
  });
}

/** Replaces text in a server's answers, padding a shorter one. The connection must not use TLS. */
export function editingProxy(
  port: number,
  from: string,
  to: string,
): Promise<number> {
  const edit = (bytes: Buffer) =>
    Buffer.from(
      bytes.toString("latin1").replaceAll(from, to.padEnd(from.length)),
      "latin1",
    );
  return listen((socket) => relay(socket, port, edit));
}
