/** What a server's URL says about TLS, in the spellings of the engines' clients, Prisma, the Go drivers and JDBC. */

import { readFileSync } from "node:fs";
import { ValidationError } from "../errors.js";
import { present } from "../spec.js";
import { squeeze, type ServerUrl } from "./server-url.js";

export interface Tls {
  readonly mode: "off" | "optional" | "encrypt" | "verify ca" | "verify host";
  readonly files: {
    readonly ca?: string;
    readonly cert?: string;
    readonly key?: string;
  };
}

const MODES: readonly (readonly [RegExp, Tls["mode"]])[] = [
  [/^(disabled?|false|0)$/, "off"],
  [/^(allow|prefer(red)?)$/, "optional"],
  [/^(required?|noverify|skipverify|acceptinvalidcerts|trust)$/, "encrypt"],
  [/^verifyca$/, "verify ca"],
  [/^(verifyidentity|verifyfull|strict|true|1)$/, "verify host"],
];

/** Undefined if the URL says nothing. */
export function tlsOf({ param }: ServerUrl): Tls | undefined {
  const word =
    param("sslaccept") === "strict"
      ? "strict"
      : param("sslmode", "sslaccept", "tls", "ssl", "usessl");
  const stated = MODES.find(([pattern]) =>
    pattern.test(squeeze(word ?? "")),
  )?.[1];
  if (word !== undefined && !stated) {
    throw new ValidationError(
      "the URL's SSL mode is unknown; use disable, prefer, require, verify-ca or verify-full",
    );
  }
  if (stated === "off") return { mode: stated, files: {} };
  const [cert, key] = [param("sslcert"), param("sslkey")];
  // Prisma's sslcert is the server's certificate, and others' is the client's, which comes with a key.
  const root = param("sslca", "sslrootcert") ?? (key ? undefined : cert);
  if (!stated && !root && !key) return undefined;
  const files = present({
    ca: root === "system" ? undefined : readPem(root),
    cert: readPem(key && cert),
    key: readPem(key),
  });
  if (!root && (stated === "optional" || stated === "encrypt"))
    return { mode: stated, files };
  // Anyone can get a certificate from a public authority, so there the name must match as well.
  return {
    mode: files.ca && stated !== "verify host" ? "verify ca" : "verify host",
    files,
  };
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
