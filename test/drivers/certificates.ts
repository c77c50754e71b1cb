/** Certificates for one run, made with the openssl command. */

import { execFileSync } from "node:child_process";
import {
  chmodSync,
  chownSync,
  mkdtempSync,
  readFileSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { HOST } from "../support/servers/ports.js";
import { unprivilegedAccount } from "../support/servers/postgres.js";
import { removeOnExit } from "../support/servers/process.js";

export interface Certificate {
  readonly cert: string;
  readonly key: string;
}

export const folder = removeOnExit(
  mkdtempSync(join(tmpdir(), "storedhash-tls-")),
);

const account = unprivilegedAccount();

/** PostgreSQL reads a key only if it is the key's owner. */
export function giveToServer(path: string, mode = 0o600): void {
  chmodSync(path, mode);
  if (account) chownSync(path, account.uid, account.gid);
}

giveToServer(folder, 0o700);

function openssl(command: string): void {
  execFileSync("openssl", command.split(" "), { cwd: folder, stdio: "pipe" });
}

function issue(name: string, by?: string, host?: string): Certificate {
  openssl(
    `req -x509 -nodes -days 2 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -subj /CN=${name} -out ${name}.crt -keyout ${name}.key` +
      (by
        ? ` -CA ${by}.crt -CAkey ${by}.key -addext basicConstraints=CA:FALSE`
        : "") +
      (host ? ` -addext subjectAltName=${host}` : ""),
  );
  return {
    cert: join(folder, `${name}.crt`),
    key: join(folder, `${name}.key`),
  };
}

export const authority = issue("authority").cert;
export const otherAuthority = issue("stranger").cert;
/** Oracle MySQL serves only a certificate that it trusts itself. */
export const bothAuthorities = join(folder, "both.crt");
writeFileSync(
  bothAuthorities,
  Buffer.concat([authority, otherAuthority].map((path) => readFileSync(path))),
);
export const good = issue("good", "authority", `IP:${HOST}`);
/** "localhost" is the name that Node checks when it is given none. */
export const otherHosts = issue("misnamed", "authority", "DNS:localhost");
export const strangers = issue("unknown", "stranger", `IP:${HOST}`);
export const revoked = issue("revoked", "authority", `IP:${HOST}`);
export const client = issue("certified", "authority");

export const KEY_PASSWORD = "hunter2";
export const lockedKey = join(folder, "locked.key");
export const identity = join(folder, "identity.p12");
openssl(
  `pkey -in certified.key -aes256 -passout pass:${KEY_PASSWORD} -out locked.key`,
);
openssl(
  `pkcs12 -export -in certified.crt -inkey certified.key -passout pass:${KEY_PASSWORD} -out identity.p12`,
);

export const revocations = join(folder, "revoked.crl");
writeFileSync(join(folder, "index"), "");
writeFileSync(
  join(folder, "ca.conf"),
  "[ca]\ndefault_ca = own\n[own]\ndatabase = index\ndefault_md = sha256\ndefault_crl_days = 2\n",
);
const asAuthority =
  "ca -config ca.conf -cert authority.crt -keyfile authority.key";
openssl(`${asAuthority} -revoke revoked.crt`);
openssl(`${asAuthority} -gencrl -out revoked.crl`);
