/** URLs and network failures, for the engines that are servers. No message here repeats a URL, which may hold a password. */

import { ConnectionError, ValidationError } from "../errors.js";

export interface ServerUrl {
  /** Without the scheme. */
  readonly rest: string;
  readonly host: string;
  readonly port: number | undefined;
  readonly user: string;
  readonly password: string;
  readonly database: string;
  readonly params: URLSearchParams;
}

export const CONNECT_TIMEOUT_MS = 10_000;

/** Also takes `jdbc:` before the scheme and a `+driver` after it, as other tools write them. */
export function hasScheme(
  source: unknown,
  schemes: readonly string[],
): boolean {
  if (typeof source !== "string" && !(source instanceof URL)) return false;
  const scheme = /^\s*(?:jdbc:)?(\w+)(?:\+\w+)?:\/\//i.exec(
    String(source),
  )?.[1];
  return scheme !== undefined && schemes.includes(scheme.toLowerCase());
}

const NO_HOST = "no-host.invalid";

export function parseServerUrl(source: string | URL): ServerUrl {
  const text = String(source).trim();
  const rest = text.slice(text.indexOf("://") + 3);
  // A socket URL may have a user and no host, which the URL class refuses.
  const parsable = `db://${rest.replace(/^([^/?#]*@)(?=[/?]|$)/, `$1${NO_HOST}`)}`;
  const url = URL.canParse(parsable) ? new URL(parsable) : undefined;
  // An @ after the host means that a password was cut short at a /, ? or #.
  if (
    !url ||
    [url.pathname, url.hash, ...url.searchParams.keys()].some((part) =>
      part.includes("@"),
    )
  ) {
    throw new ValidationError(
      "the database URL is not valid; write it as scheme://user:password@host:port/database, " +
        "with any / ? # @ or % in the password percent-encoded",
    );
  }
  return {
    rest,
    host:
      url.hostname === NO_HOST
        ? ""
        : decode(url.hostname).replace(/^\[|\]$/g, ""),
    port: url.port === "" ? undefined : Number(url.port),
    user: decode(url.username),
    password: decode(url.password),
    database: decode(url.pathname.slice(1)),
    params: url.searchParams,
  };
}

/** A lone % is taken as itself. */
function decode(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

interface NetworkFailure {
  readonly code?: unknown;
  readonly message?: string;
  readonly syscall?: string;
  readonly address?: string;
  readonly hostname?: string;
  readonly port?: number;
  readonly errors?: readonly NetworkFailure[];
}

/** For a failure below the SQL protocol. */
export function networkError(engine: string, cause: unknown): ConnectionError {
  const outer = cause as NetworkFailure;
  const {
    code,
    message = "",
    syscall,
    address,
    hostname,
    port,
  } = outer.errors?.[0] ?? outer;
  const reason = typeof code === "string" ? code : message;
  if (/ssl|tls|cert/i.test(`${reason} ${message}`)) {
    return new ConnectionError(
      `the secure connection to ${engine} failed (${message}); check the URL's SSL settings`,
      { cause },
    );
  }
  if (
    syscall === "connect" ||
    syscall === "getaddrinfo" ||
    /timeout/i.test(message)
  ) {
    const place = [address ?? hostname, port]
      .filter((part) => part !== undefined)
      .join(":");
    return new ConnectionError(
      `cannot reach ${engine}${place && ` at ${place}`} (${reason}); check that it is running, and the URL's host and port`,
      { cause },
    );
  }
  return new ConnectionError(
    `the connection to ${engine} was lost (${reason}); a pool opens a new one for the next call`,
    { cause },
  );
}
