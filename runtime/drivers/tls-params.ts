/** What a server's URL says about TLS, in the spellings of the engines' clients, Prisma, JDBC, and the Go and Python drivers. */

import { readFileSync } from "node:fs";
import { createSecureContext, type SecureContextOptions } from "node:tls";
import { ValidationError } from "../core/errors.js";
import { present } from "../core/spec.js";
import { isOn, normalize, type ServerUrl } from "./server-url.js";

export interface Tls {
  /** Whether to encrypt: at first, and then if the server refuses that. */
  readonly tries: readonly [boolean, boolean?];
  readonly options: SecureContextOptions & { rejectUnauthorized?: boolean };
  readonly checksHost: boolean;
}

export const NO_TLS: Tls = { tries: [false], options: {}, checksHost: false };

/** Weakest first. */
const MODES = {
  off: /^(disabled?|false|0)$/,
  allow: /^allow$/,
  prefer: /^prefer(red)?$/,
  encrypt: /^(required?|noverify|skipverify|trust|acceptinvalidcerts|true|1)$/,
  "verify ca": /^verifyca$/,
  "verify host": /^(verifyidentity|verifyfull|strict)$/,
};

type Mode = keyof typeof MODES;

const ORDER = Object.keys(MODES) as Mode[];
const rank = (mode: Mode): number => ORDER.indexOf(mode);
const strength = (word: string): number =>
  ORDER.findIndex((mode) => MODES[mode].test(normalize(word)));

const MODE_NAMES = ["sslmode", "tls", "ssl", "useSSL"];

/** Parameters that are true or false, and what they demand when true. */
const SWITCHES: Record<string, Mode> = {
  requireSSL: "encrypt",
  verifyServerCertificate: "verify ca",
  ssl_verify_cert: "verify ca",
  ssl_verify_identity: "verify host",
  ssl_check_hostname: "verify host",
  ssl_verify_server_cert: "verify host",
  rejectUnauthorized: "verify host",
};

/** Each turns off the check that `ssl=true` makes by itself. */
const NO_CHECK =
  /^((verifyservercertificate|sslverify(server)?cert|rejectunauthorized)=(false|0)|trustservercertificate=true|sslaccept=acceptinvalidcerts|sslfactory=.*nonvalidatingfactory)$/;

const ROOT = ["sslca", "sslrootcert"];
const CLIENT_KEY = ["sslkey", "sslidentity"];
const VERSION_LIST = ["tls-version", "tlsVersions", "enabledTLSProtocols"];
const VERSION_LIMITS = ["ssl_min_protocol_version", "ssl_max_protocol_version"];

const HONOURED = [
  ...MODE_NAMES,
  ...Object.keys(SWITCHES),
  ...ROOT,
  ...CLIENT_KEY,
  ...VERSION_LIST,
  ...VERSION_LIMITS,
  ...["sslaccept", "sslcert", "sslpassword", "sslcrl"],
];

const ABOUT_SECURITY =
  /ssl|tls|cert|trust|key_?store|gss|krb|encrypt|secur|cipher|verify|fingerprint|public_?key|channel_?binding|require_?(auth|peer)|^(ca|crl|service)$/i;

/** As `name=value`. These ask for nothing that a connection could lack. */
const HARMLESS =
  /^((sslcompression|sslresponsetimeout|gsslib|gssdelegation|krbsrvname|insecureauth|trustservercertificate|disablesslhostnameverification)=.*|gssencmode=(disable|allow|prefer)|sslcertmode=allow|sslsni=1|sslfipsmode=off|ssldisabled=false|sslfactory=.*nonvalidatingfactory)$/;

const pair = ([name, value]: readonly string[]): string =>
  normalize(`${name}=${value}`);

/** Refuses each parameter about security that nothing here reads. `own` are those that the engine's code does. */
export function refuseUnread(
  params: Iterable<readonly [string, string]>,
  own: readonly string[],
): void {
  const read = [...HONOURED, ...own].map(normalize);
  for (const [name, value] of params)
    if (
      value !== "" &&
      ABOUT_SECURITY.test(name) &&
      !read.includes(normalize(name)) &&
      !HARMLESS.test(pair([name.replace(/^PG/, ""), value]))
    )
      throw unsupported(name);
}

function unsupported(name: string): ValidationError {
  return new ValidationError(
    `the setting ${name} is not supported, and may demand security that the connection would lack; ` +
      "remove it, or make the pool yourself and pass that",
  );
}

/** Refuses a demand that would be lost: one inside another parameter's value, or one that a repeat overrides. */
function refuseLost({ params }: ServerUrl): void {
  const earlier = new Map<string, string>();
  for (const [name, value] of params) {
    const inside = value
      .match(/(?<=[?;])[\w-]+(?==)/g)
      ?.find((each) => ABOUT_SECURITY.test(each));
    if (inside && !/password/i.test(name))
      throw new ValidationError(
        `the URL's ${inside} is inside the value of ${name}; put & before it`,
      );
    const before = earlier.get(normalize(name));
    const stronger = before && strength(value) > strength(before);
    if (before && before !== value && !stronger && ABOUT_SECURITY.test(name))
      throw new ValidationError(`the URL gives ${name} twice; remove one`);
    earlier.set(normalize(name), value);
  }
}

/** `usual` holds where the URL says nothing. `demandedBy` is a parameter of the engine's own that needs TLS. */
export function tlsOf(url: ServerUrl, usual: Mode, demandedBy?: string): Tls {
  refuseLost(url);
  const json = jsonOptions(url);
  const demands = demandsOf(url, json);
  if (demandedBy !== undefined) demands.set(demandedBy, "encrypt");
  const [name, stated] =
    [...demands].sort(([, a], [, b]) => rank(b) - rank(a))[0] ?? [];
  if (stated === "off") return NO_TLS;
  if (demands.get("sslmode") === "off")
    throw new ValidationError(
      `the URL's sslmode turns TLS off, and its ${name} asks for it; remove one of them`,
    );
  const { param, setting } = url;
  // Prisma's sslcert is the server's authority, and others' is the client's certificate, which comes with a key.
  const rootNames = setting("sslkey") ? ROOT : [...ROOT, "sslcert"];
  let mode = stated ?? usual;
  if (param(...rootNames, "sslcrl") && mode !== "verify host")
    mode = "verify ca";
  else if (!stated && param(...CLIENT_KEY)) mode = "verify host";
  else if (!stated && param(...VERSION_LIST, ...VERSION_LIMITS))
    mode = "encrypt";
  if (setting(...rootNames) === "system") mode = "verify host";
  if (mode === "off") return NO_TLS;

  const optional = rank(mode) < rank("encrypt");
  const files = readOptions(url, rootNames, optional);
  const options = { ...files, ...json };
  checkLoads(options);
  const verifies = rank(mode) > rank("encrypt") || !!(files.ca ?? files.crl);
  return {
    tries: optional ? [mode === "prefer", mode === "allow"] : [true],
    options: { ...options, rejectUnauthorized: verifies },
    // Anyone can get a certificate from a public authority, so there the name must match as well.
    checksHost: verifies && (mode === "verify host" || !options.ca),
  };
}

/** What each parameter asks for. The strongest holds, so that no spelling weakens another. */
function demandsOf(
  url: ServerUrl,
  json: JsonOptions | undefined,
): Map<string, Mode> {
  const demands = new Map<string, Mode>();
  const words = MODE_NAMES.map((name) => [name, url.param(name)] as const);
  const given = words.filter(([, word]) => word !== undefined);
  if (given.length === 0 && url.setting("sslmode"))
    given.push(["sslmode", url.setting("sslmode")]);
  else if (given.length === 0 && url.setting("requiressl") === "1")
    given.push(["requiressl", "require"]);
  const unchecked = [...url.params].some((each) => NO_CHECK.test(pair(each)));
  for (const [at, [name, word = ""]] of given.entries()) {
    if (name === "ssl" && json) demands.set(name, modeOfJson(json));
    else if (at === 0 && /^(true|1)$/i.test(word) && !unchecked)
      demands.set(name, "verify host");
    else demands.set(name, modeOf(name, word));
  }
  const accept = url.param("sslaccept");
  const accepted = accept && modeOf("sslaccept", accept);
  if (accepted && (accepted !== "encrypt" || given.length === 0))
    demands.set("sslaccept", accepted);
  for (const [name, mode] of Object.entries(SWITCHES))
    if (isOn(url, name)) demands.set(name, mode);
  return demands;
}

function modeOf(name: string, word: string): Mode {
  const mode = ORDER[strength(word)];
  if (mode) return mode;
  throw new ValidationError(
    `the SSL mode is unknown; for ${name}, use disable, prefer, require, verify-ca or verify-full`,
  );
}

/** mysql2's form, `ssl={…}`. */
type JsonOptions = Tls["options"] & { verifyIdentity?: boolean };

const JSON_OPTIONS =
  /^(ca|cert|key|passphrase|crl|ciphers|minVersion|maxVersion|rejectUnauthorized|verifyIdentity)$/;

function jsonOptions({ param }: ServerUrl): JsonOptions | undefined {
  const text = param("ssl");
  if (!text?.startsWith("{")) return undefined;
  let options: JsonOptions;
  try {
    options = JSON.parse(text) as JsonOptions;
  } catch {
    throw new ValidationError(
      "the URL's ssl parameter is not valid JSON; correct it, or use ssl-mode",
    );
  }
  const other = Object.keys(options).find((name) => !JSON_OPTIONS.test(name));
  if (other !== undefined) throw unsupported(`ssl.${other}`);
  return options;
}

function modeOfJson(json: JsonOptions): Mode {
  if (json.rejectUnauthorized === false && !json.verifyIdentity && !json.crl)
    return "encrypt";
  return json.verifyIdentity === false ? "verify ca" : "verify host";
}

function readOptions(
  { param, setting }: ServerUrl,
  rootNames: readonly string[],
  optional: boolean,
): SecureContextOptions {
  const read = (...names: readonly string[]): Buffer | undefined => {
    const path = setting(...names);
    if (path === undefined || path === "system") return undefined;
    try {
      return readFileSync(path);
    } catch (cause) {
      // A variable that was set for another server must not stop a URL that asks for nothing.
      if (optional && !param(...names)) return undefined;
      throw new ValidationError(
        `cannot read the SSL file ${path}; check its path`,
        { cause },
      );
    }
  };
  const key = read("sslkey");
  const listed = setting(...VERSION_LIST)?.split(/ *, */);
  const [min = listed?.sort()[0], max = listed?.at(-1)] = VERSION_LIMITS.map(
    (name) => setting(name),
  );
  return present({
    ca: read(...rootNames),
    cert: key && read("sslcert"),
    key,
    pfx: read("sslidentity"),
    passphrase: param("sslpassword"),
    // Node reads only the first list in each text.
    crl: read("sslcrl")
      ?.toString()
      .split(/(?<=-----END X509 CRL-----)(?=\s*-)/),
    minVersion: min,
    maxVersion: max,
  }) as SecureContextOptions;
}

/** The drivers would meet such a mistake in the middle of a login. */
function checkLoads(options: SecureContextOptions): void {
  try {
    if (Object.keys(options).length > 0) createSecureContext(options);
  } catch (cause) {
    throw new ValidationError(
      `the URL's SSL settings cannot be used (${(cause as Error).message}); ` +
        "check its files, its sslpassword and its TLS versions, such as TLSv1.3",
    );
  }
}
