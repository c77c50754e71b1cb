import type { ConnectionOptions } from "node:tls";
import type { ClientConfig } from "pg";
import { present } from "../../spec.js";
import { KEEP_ALIVE_MS, parseServerUrl } from "../server-url.js";
import { tlsOf, type Tls } from "../tls-params.js";

export interface PostgresUrl {
  readonly config: ClientConfig;
  /** The URL lets the connection go without TLS if the server has none. */
  readonly sslOptional: boolean;
  /** The URL says that a pooler is in the way. */
  readonly pooler: boolean;
}

/** The parameters that pg takes as they are. */
const PASSED_ON = [
  "application_name",
  "fallback_application_name",
  "options",
  "statement_timeout",
  "lock_timeout",
  "idle_in_transaction_session_timeout",
  "sslnegotiation",
];

/** pg is given the parts, since its own reading of passwords and of `sslmode` differs from psql's and by version. */
export function parsePostgresUrl(source: string | URL): PostgresUrl {
  const url = parseServerUrl(source);
  const { param } = url;
  const host = param("host") ?? url.host;
  const tls = host?.startsWith("/") ? undefined : tlsOf(url);
  const config = present({
    ...Object.fromEntries(PASSED_ON.map((name) => [name, param(name)])),
    host,
    port: Number(param("port")) || url.port,
    user: url.user,
    password: url.password,
    database: param("dbname") ?? url.database,
    ssl: tls && sslFor(tls, host),
    enableChannelBinding: /^(require|prefer)$/.test(
      param("channel_binding") ?? "",
    ),
    connectionTimeoutMillis: url.connectTimeout,
    keepAlive: true,
    keepAliveInitialDelayMillis: KEEP_ALIVE_MS,
  });
  return {
    config,
    sslOptional: tls?.mode === "optional",
    pooler: param("pgbouncer") === "true",
  };
}

function sslFor(
  { mode, files }: Tls,
  host: string | undefined,
): ConnectionOptions | false {
  if (mode === "off") return false;
  return {
    ...files,
    // An IP address would otherwise be checked as "localhost".
    host,
    rejectUnauthorized: mode.startsWith("verify"),
    ...(mode === "verify ca" && { checkServerIdentity: () => undefined }),
  };
}
