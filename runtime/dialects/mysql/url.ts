import { readFileSync } from "node:fs";
import type { PoolOptions, SslOptions } from "mysql2";
import { ValidationError } from "../../errors.js";
import { present } from "../../spec.js";
import { CONNECT_TIMEOUT_MS, parseServerUrl } from "../server-url.js";

export interface MysqlUrl {
  readonly options: PoolOptions;
  /** The URL lets the connection go without TLS if the server has none. */
  readonly sslOptional: boolean;
  readonly timeZone: string | undefined;
}

type SslMode = "off" | "optional" | "encrypt" | "verify ca" | "verify host";

/** The spellings of the MySQL client, Prisma, the Go driver and JDBC, without their dashes. */
const SSL_MODES: readonly (readonly [RegExp, SslMode])[] = [
  [/^(disabled?|false|0)$/, "off"],
  [/^prefer(red)?$/, "optional"],
  [/^(required?|skipverify|acceptinvalidcerts|trust)$/, "encrypt"],
  [/^verifyca$/, "verify ca"],
  [/^(verifyidentity|verifyfull|strict|true|1)$/, "verify host"],
];

const squeeze = (word: string): string =>
  word.toLowerCase().replace(/[-_]/g, "");

export function parseMysqlUrl(source: string | URL): MysqlUrl {
  const url = parseServerUrl(source);
  const params = new Map(
    [...url.params].map(([name, value]) => [squeeze(name), value]),
  );
  const param = (...names: string[]): string | undefined =>
    names.map((name) => params.get(name)).find(Boolean);
  const { ssl, mode } = sslFrom(param);
  const socket =
    param("socket", "socketpath", "unixsocket") ??
    (url.host.startsWith("/") ? url.host : undefined);
  const options = present({
    host: socket === undefined ? url.host || undefined : undefined,
    port: url.port,
    socketPath: socket?.replace(/^\((.*)\)$/, "$1"),
    user: url.user || param("user"),
    password: url.password || param("password"),
    database: url.database || undefined,
    ssl,
    connectTimeout: CONNECT_TIMEOUT_MS,
  });
  // A + that was not encoded arrives as a space.
  const timeZone = url.params
    .get("time_zone")
    ?.replace(/^'(.*)'$/, "$1")
    .replace(/^ /, "+");
  return { options, sslOptional: mode === "optional", timeZone };
}

function sslFrom(param: (...names: string[]) => string | undefined): {
  ssl?: SslOptions;
  mode?: SslMode;
} {
  const word = param("sslmode", "sslaccept", "tls", "ssl", "usessl");
  if (word?.startsWith("{")) return { ssl: parseSslJson(word) };
  const files = present({
    // Prisma's sslcert is the server's certificate, and others' is the client's, which comes with a key.
    ca: readPem(
      param("sslca", "sslrootcert") ??
        (param("sslkey") ? undefined : param("sslcert")),
    ),
    cert: readPem(param("sslkey") && param("sslcert")),
    key: readPem(param("sslkey")),
  });
  const mode =
    word === undefined
      ? Object.keys(files).length > 0
        ? "verify ca"
        : "off"
      : SSL_MODES.find(([pattern]) => pattern.test(squeeze(word)))?.[1];
  if (mode === undefined) {
    throw new ValidationError(
      "the URL's SSL mode is unknown; use DISABLED, PREFERRED, REQUIRED, VERIFY_CA or VERIFY_IDENTITY",
    );
  }
  if (mode === "off") return { mode };
  return {
    mode,
    ssl: {
      ...files,
      rejectUnauthorized: mode.startsWith("verify"),
      verifyIdentity: mode === "verify host",
    },
  };
}

function parseSslJson(text: string): SslOptions {
  try {
    return JSON.parse(text) as SslOptions;
  } catch {
    throw new ValidationError(
      "the URL's ssl parameter is not valid JSON; mend it, or use ssl-mode",
    );
  }
}

function readPem(path: string | undefined): string | undefined {
  try {
    return path === undefined ? undefined : readFileSync(path, "utf8");
  } catch (cause) {
    throw new ValidationError(
      `cannot read the URL's SSL file ${path ?? ""}; check its path`,
      { cause },
    );
  }
}
