import { parseSearchPath } from "../../dialects/postgres/search-path.js";
import { isIP } from "node:net";
import type { ConnectionOptions } from "node:tls";
import type { ClientConfig } from "pg";
import { ValidationError } from "../../core/errors.js";
import { present } from "../../core/spec.js";
import {
  connectTimeoutMs,
  KEEP_ALIVE_MS,
  parseServerUrl,
  type ServerUrl,
} from "../server-url.js";
import { NO_TLS, refuseUnread, tlsOf, type Tls } from "../tls-params.js";
import { demandsOf, type Demands } from "./login.js";

interface PostgresUrl {
  readonly config: ClientConfig;
  readonly tries: Tls["tries"];
  /** What to add to `config` for a connection with TLS. */
  readonly secured: ClientConfig;
  readonly demands: Demands;
  /** The URL says that a pooler is in the way. */
  readonly pooler: boolean;
  readonly searchPath: string[] | undefined;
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

/** libpq's variables about security. Others that begin with PG belong to other programs. */
const SECURITY_VARIABLE =
  /^PG(SSL(CRLDIR|CERTMODE|SNI)|GSSENCMODE|REQUIREPEER)$/;

/** pg is given the parts, since its own reading of passwords and of `sslmode` differs from psql's and by version. */
export function parsePostgresUrl(source: string | URL): PostgresUrl {
  const { env } = process;
  const url = parseServerUrl(source, (name) => env[`PG${name.toUpperCase()}`]);
  const { param, setting } = url;
  const variables = Object.keys(env)
    .filter((name) => SECURITY_VARIABLE.test(name) && !param(name.slice(2)))
    .map((name) => [name, env[name] ?? ""] as const);
  refuseUnread(
    [...url.params, ...variables],
    ["channel_binding", "require_auth", "sslnegotiation"],
  );
  const name = param("host") ?? url.host ?? env.PGHOST;
  const host = param("hostaddr") ?? name;
  if (host?.includes(","))
    throw new ValidationError("the URL names several hosts; give it one");
  const demands = demandsOf(url);
  const direct = setting("sslnegotiation") === "direct";
  const needsTls = direct ? "sslnegotiation" : undefined;
  const tls = host?.startsWith("/")
    ? NO_TLS
    : tlsOf(url, "prefer", demands.bound ? "channel_binding" : needsTls);
  const config = present({
    ...Object.fromEntries(PASSED_ON.map((each) => [each, param(each)])),
    host,
    port: Number(param("port")) || url.port,
    user: url.user,
    password: url.password,
    database: param("dbname") ?? url.database,
    ssl: false,
    connectionTimeoutMillis: connectTimeoutMs(url, env.PGCONNECT_TIMEOUT),
    keepAlive: true,
    keepAliveInitialDelayMillis: KEEP_ALIVE_MS,
  });
  const secured = {
    ssl: sslFor(tls, name ?? host),
    enableChannelBinding:
      demands.bound || setting("channel_binding") === "prefer",
  };
  return {
    config,
    tries: tls.tries,
    secured,
    demands,
    pooler: param("pgbouncer") === "true",
    searchPath: searchPathOf(url),
  };
}

function sslFor(
  { options, checksHost }: Tls,
  host: string | undefined,
): ConnectionOptions {
  return {
    ...options,
    // An IP address would otherwise be checked as "localhost".
    ...(host && (isIP(host) ? { host } : { servername: host })),
    ...(!checksHost && { checkServerIdentity: () => undefined }),
  };
}

/** The schemas that a URL names, in libpq's way or another tool's. `poolOptions` is a pool's own `options`. */
export function searchPathOf(
  { param }: ServerUrl,
  poolOptions?: string,
): string[] | undefined {
  const options = param("options") ?? poolOptions ?? process.env.PGOPTIONS;
  return (
    parseSearchPath(options, param("search_path")) ??
    param("schema", "currentSchema")?.split(/\s*,\s*/)
  );
}
