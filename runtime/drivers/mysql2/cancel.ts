import type { Duplex } from "node:stream";
import type { Connection as RawConnection, ConnectionOptions } from "mysql2";
import { query } from "./exchange.js";
import { loadDriver } from "./load-driver.js";

/** An expression that tells the servers of a cluster apart. */
export const IDENTITY = "CONCAT_WS(':', @@hostname, @@port, @@server_id)";

const LIMIT_MS = 3000;

/** mysql2's options that say where and how to log in. */
const LOGIN = [
  "host",
  "port",
  "socketPath",
  "localAddress",
  "user",
  "password",
  "password2",
  "password3",
  "passwordSha1",
  "ssl",
  "insecureAuth",
  "authPlugins",
  "authSwitchHandler",
  "enableCleartextPlugin",
  "serverPublicKey",
];

function socketOf(raw: RawConnection): Duplex {
  return (raw as unknown as { stream: Duplex }).stream;
}

export function closeSocket(raw: RawConnection): void {
  raw.destroy();
  // mysql2 only half-closes the socket, which leaves the server sending a result to nobody.
  socketOf(raw).destroy();
}

/** The protocol has no request for this, so it takes a second login. */
export async function killQuery(
  raw: RawConnection,
  identity: unknown,
): Promise<void> {
  const mysql = await loadDriver();
  const config = raw.config as Record<string, unknown>;
  const { stream, allowPublicKeyRetrieval } = config;
  const login = Object.fromEntries(
    LOGIN.filter((name) => config[name]).map((name) => [name, config[name]]),
  );
  const other = mysql.createConnection({
    ...login,
    connectTimeout: LIMIT_MS,
    ...(typeof stream === "function" && { stream }),
  } as ConnectionOptions);
  // As an option, it would draw a warning from mysql2 3.25.
  Object.assign(other.config, { allowPublicKeyRetrieval });
  other.on("error", () => undefined);
  // Closed from below, so that mysql2 fails the statement that is waiting.
  const late = setTimeout(() => socketOf(other).destroy(), LIMIT_MS);
  try {
    const { rows } = await query(other, `SELECT ${IDENTITY}`);
    // Behind a load balancer this may be another server, where the id is somebody else's.
    if (rows[0]?.[0] === identity)
      await query(other, `KILL QUERY ${raw.threadId}`);
  } finally {
    clearTimeout(late);
    other.end(() => undefined);
  }
}
