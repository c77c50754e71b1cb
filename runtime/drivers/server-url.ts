/** The URLs of PostgreSQL and MySQL. No message here repeats a URL, which may hold a password. */

import { ValidationError } from "../core/errors.js";

/** A part that is missing or empty is undefined. */
export interface ServerUrl {
  readonly host: string | undefined;
  readonly port: number | undefined;
  readonly user: string | undefined;
  readonly password: string | undefined;
  readonly database: string | undefined;
  readonly params: URLSearchParams;
  /** The first of these parameters that is given, whatever the case, dashes and underscores of its name. */
  readonly param: (...names: string[]) => string | undefined;
  /** The same, or else what an environment variable gives for it. */
  readonly setting: (...names: string[]) => string | undefined;
}

type Variables = (name: string) => string | undefined;

const CONNECT_TIMEOUT_MS = 10_000;

/** The system's own wait before it probes a silent connection is two hours. */
export const KEEP_ALIVE_MS = 30_000;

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

export function normalize(word: string): string {
  return word.toLowerCase().replace(/[-_]/g, "");
}

/** Read by hand: the URL class refuses a user with no host, and re-encodes passwords. */
export function parseServerUrl(
  source: string | URL,
  variables: Variables = () => undefined,
): ServerUrl {
  const text = String(source).trim();
  if (/^[\w:]+\+(ssl|tls):/i.test(text))
    throw new ValidationError(
      "the URL's scheme cannot ask for TLS; remove its +ssl or +tls, and add sslmode=verify-full or sslmode=require",
    );
  const rest = text.slice(text.indexOf("://") + 3);
  // With a / ? or # in the password, only a single @ shows for certain where the host begins.
  const url =
    split(/^(?:([^/?#]*)@)?(.*)$/s.exec(rest)) ??
    split(/^([^:/?#@]*:[^@]*)@([^@]*)$/.exec(rest));
  if (!url || url.host?.includes(","))
    throw new ValidationError(
      "the database URL is not valid; write it as scheme://user:password@host:port/database, " +
        "with one host, and with any / ? # @ or % in the password percent-encoded",
    );
  return {
    ...url,
    setting: (...names) =>
      url.param(...names) ?? names.map(normalize).map(variables).find(Boolean),
  };
}

/** Takes `connect_timeout` by its exact name, since JDBC's `connectTimeout` may be in milliseconds. */
export function connectTimeoutMs(
  { params }: ServerUrl,
  seconds?: string,
): number {
  const given = params.get("connect_timeout") ?? seconds;
  return Number(given) * 1000 || CONNECT_TIMEOUT_MS;
}

/** Undefined if the parameter is not given. */
export function isOn({ param }: ServerUrl, name: string): boolean | undefined {
  const word = param(name);
  if (word === undefined) return undefined;
  if (/^(true|1|yes|on)$/i.test(word)) return true;
  if (/^(false|0|no|off)$/i.test(word)) return false;
  throw new ValidationError(`the URL's ${name} must be true or false`);
}

const ADDRESS =
  /^(?:\[([^\]@]*)\]|([^:/?#@]*))(?::(\d*))?(?:\/([^?#@]*))?(?:\?(.*))?$/s;
const MAY_HOLD_AT_SIGN =
  /^(user|password|host|socket|unixsocket|ssl|applicationname|options)[a-z]*$/;

function split(
  halves: RegExpExecArray | null,
): Omit<ServerUrl, "setting"> | undefined {
  const [, login = "", rest] = halves ?? [];
  const parts = rest === undefined ? null : ADDRESS.exec(rest);
  if (!parts) return undefined;
  const [, address, name, port, database, query] = parts;
  // JDBC takes `?ssl` for `?ssl=true`.
  const params = new URLSearchParams(
    query?.replace(/(?<=^|&)[a-z]*ssl(?=&|$)/gi, "$&=true"),
  );
  const named = new Map(
    [...params].map(([key, value]) => [normalize(key), value]),
  );
  // An @ after the host means that a password was cut short.
  const cut = [...named].some(
    ([key, value]) =>
      `${key}${value}`.includes("@") && !MAY_HOLD_AT_SIGN.test(key),
  );
  if (cut || Number(port) > 65_535) return undefined;
  const param: ServerUrl["param"] = (...names) =>
    names.map((key) => named.get(normalize(key))).find(Boolean);
  const [, user, password] = /^([^:]*):?(.*)$/s.exec(login) ?? [];
  return {
    host: decode(address ?? name),
    port: port ? Number(port) : undefined,
    user: decode(user) ?? param("user"),
    password: decode(password) ?? param("password"),
    database: decode(database),
    params,
    param,
  };
}

/** Text with a lone % was never encoded, and is taken as it is. */
function decode(text: string | undefined): string | undefined {
  if (!text) return undefined;
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
