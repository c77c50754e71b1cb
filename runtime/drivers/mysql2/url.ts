import { readFileSync } from "node:fs";
import { connect, isIP, type Socket } from "node:net";
import type { PoolOptions, SslOptions } from "mysql2";
import { ValidationError } from "../../core/errors.js";
import { present } from "../../core/spec.js";
import {
  connectTimeoutMs,
  isOn,
  KEEP_ALIVE_MS,
  parseServerUrl,
  type ServerUrl,
} from "../server-url.js";
import { refuseUnread, tlsOf, type Tls } from "../tls-params.js";

interface MysqlUrl {
  readonly options: PoolOptions;
  readonly tries: Tls["tries"];
  readonly ssl: SslOptions;
  /** The server's RSA key, for a login without TLS. */
  readonly serverPublicKey: string | undefined;
  readonly allowPublicKeyRetrieval: boolean;
  readonly timeZone: string | undefined;
}

const FETCH_KEY = ["allowPublicKeyRetrieval", "get-server-public-key"];
const KEY_FILE = ["server-public-key-path", "serverRSAPublicKeyFile"];
const CLEARTEXT = ["enableCleartextPlugin", "allowCleartextPasswords"];

export function parseMysqlUrl(source: string | URL): MysqlUrl {
  const url = parseServerUrl(source);
  const { param, host = "", port = 3306 } = url;
  refuseUnread(url.params, [...FETCH_KEY, ...KEY_FILE, "serverPublicKey"]);
  const socket =
    param("socket", "socket_path", "unix_socket") ??
    (host.startsWith("/") ? host : undefined);
  // As in the mysql client. Without TLS, MySQL's default login fails until the server has cached the password.
  const tls = tlsOf(url, socket ? "off" : "prefer");
  const options = present({
    host: socket === undefined ? url.host : undefined,
    port,
    socketPath: socket?.replace(/^\((.*)\)$/, "$1"),
    stream:
      tls.checksHost && !socket && isIP(host)
        ? () => socketNamed(host, port)
        : undefined,
    user: url.user,
    password: url.password,
    database: url.database,
    enableCleartextPlugin: CLEARTEXT.some((name) => isOn(url, name)),
    connectTimeout: connectTimeoutMs(url),
    keepAliveInitialDelay: KEEP_ALIVE_MS,
  });
  // By its exact name, since mysql2's `timezone` means something else. A + that was not encoded arrives as a space.
  const timeZone = url.params
    .get("time_zone")
    ?.replace(/^'(.*)'$/, "$1")
    .replace(/^ /, "+");
  return {
    options,
    tries: tls.tries,
    ssl: { ...tls.options, verifyIdentity: tls.checksHost } as SslOptions,
    serverPublicKey: readKey(url),
    allowPublicKeyRetrieval: FETCH_KEY.some((name) => isOn(url, name)),
    timeZone,
  };
}

/** mysql2 gives Node no name for an IP address, so Node checks the certificate against the socket's, or "localhost". */
function socketNamed(host: string, port: number): Socket {
  const socket = connect({
    host,
    port,
    noDelay: true,
    keepAlive: true,
    keepAliveInitialDelay: KEEP_ALIVE_MS,
  });
  return Object.assign(socket, { _host: host });
}

function readKey({ param }: ServerUrl): string | undefined {
  const path = param(...KEY_FILE);
  try {
    return path ? readFileSync(path, "utf8") : param("serverPublicKey");
  } catch (cause) {
    throw new ValidationError(
      `cannot read the server's public key ${path}; check its path`,
      { cause },
    );
  }
}
