import type { Connection } from "pg";
import type { PgClient } from "./client.js";

const LIMIT_MS = 3000;

/** With the members that pg has but does not declare. */
type Protocol = Connection & {
  connect(port: number | string, host?: string): void;
  requestSsl(): void;
  cancel(processID: unknown, secretKey: unknown): void;
};

/**
 * The protocol's own request needs no login, and passes through poolers. It goes as the connection did, since a proxy
 * may take only TLS. `stream` is a pool's own function for making sockets.
 */
export function requestCancel(
  client: PgClient,
  stream: unknown,
): Promise<void> {
  const { host, port, ssl, sslNegotiation, processID, secretKey } = client;
  const Class = client.connection.constructor as new (
    config: object,
  ) => Protocol;
  return new Promise((resolve) => {
    const other = new Class({ ssl, sslNegotiation, stream });
    const socket = other.stream;
    const end = (): void => {
      clearTimeout(late);
      other.stream.destroy();
      socket.destroy();
      resolve();
    };
    const late = setTimeout(end, LIMIT_MS);
    const send = (): void => other.cancel(processID, secretKey);
    other.on("error", end).on("end", end).on("sslconnect", send);
    other.on("connect", () => {
      if (!ssl) send();
      else if (sslNegotiation !== "direct") other.requestSsl();
    });
    if (host.startsWith("/")) other.connect(`${host}/.s.PGSQL.${port}`);
    else other.connect(port, host);
  });
}
