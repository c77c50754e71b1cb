/**
 * Asks the server to stop a statement. postgres.js's own request closes its end of the socket at once, which makes
 * PgBouncer drop the request, and can crash PgBouncer 1.18. This one waits for the server to close.
 */

import { once } from "node:events";
import { connect, isIP, type Socket as NetSocket } from "node:net";
import { connect as connectTls } from "node:tls";
import type { Options, Socket } from "./client.js";

const LIMIT_MS = 3000;
const CANCEL_REQUEST = 80877102;
const SSL_REQUEST = 80877103;

function message(...fields: number[]): Buffer {
  const bytes = Buffer.alloc(4 + 4 * fields.length);
  for (const [at, field] of [bytes.length, ...fields].entries())
    bytes.writeInt32BE(field, 4 * at);
  return bytes;
}

/** It goes as the connection did, since a proxy may take only TLS. */
export async function requestCancel(
  { host, port, backend }: Socket,
  { path, ssl, sslnegotiation }: Options,
): Promise<void> {
  const limit = { signal: AbortSignal.timeout(LIMIT_MS) };
  const raw = path ? connect(path) : connect(port, host);
  let socket: NetSocket = raw.on("error", () => undefined);
  try {
    await once(raw, "connect", limit);
    const direct = sslnegotiation === "direct";
    const optional = ssl === "prefer" || ssl === "allow";
    let secure = Boolean(ssl) && ssl !== "disable";
    if (secure && !direct) {
      raw.write(message(SSL_REQUEST));
      secure = String((await once(raw, "data", limit))[0]) === "S";
      if (!secure && !optional) return;
    }
    if (secure) {
      socket = connectTls({
        socket: raw,
        host,
        ...(!path && !isIP(host) && { servername: host }),
        ...((optional || ssl === "require") && { rejectUnauthorized: false }),
        ...(typeof ssl === "object" && ssl),
        ...(direct && { ALPNProtocols: ["postgresql"] }),
      }).on("error", () => undefined);
      await once(socket, "secureConnect", limit);
    }
    socket.write(message(CANCEL_REQUEST, backend.pid, backend.secret));
    await once(socket.resume(), "close", limit);
  } finally {
    socket.destroy();
    raw.destroy();
  }
}
