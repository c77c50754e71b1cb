/** What a URL demands of a login and of the server behind it, which pg leaves unchecked. */

import { checkServerVersion } from "../../dialects/postgres/server.js";
import { ConnectionError, ValidationError } from "../../core/errors.js";
import { normalize, type ServerUrl } from "../server-url.js";
import type { PgClient } from "./client.js";

export interface Demands {
  /** The login must be bound to the TLS channel. */
  readonly bound: boolean;
  /** As `require_auth` lists them. With a `!` before each, those that are not allowed. */
  readonly methods: readonly string[] | undefined;
  readonly role: string | undefined;
}

const METHOD = /^!?(password|md5|gss|sspi|scram-sha-256|oauth|none)$/;
const IS_READ_ONLY = "current_setting('transaction_read_only')::boolean";

/** libpq's `target_session_attrs` and JDBC's `targetServerType`. With one host, a mere preference decides nothing. */
const ROLES: readonly (readonly [RegExp, string])[] = [
  [/^(readwrite|master)$/, `NOT ${IS_READ_ONLY}`],
  [/^readonly$/, IS_READ_ONLY],
  [/^primary$/, "NOT pg_is_in_recovery()"],
  [/^(standby|secondary|slave)$/, "pg_is_in_recovery()"],
  [/^(any|prefer(standby|secondary|slave|primary))$/, ""],
];

const conditionFor = (role = "any"): string | undefined =>
  ROLES.find(([pattern]) => pattern.test(normalize(role)))?.[1];

export function demandsOf({ setting }: ServerUrl): Demands {
  const binding = setting("channel_binding") ?? "disable";
  const methods = setting("require_auth")?.split(",");
  const role = setting("target_session_attrs", "targetServerType");
  if (!/^(require|prefer|disable)$/.test(binding))
    throw invalid("channel_binding", "require, prefer or disable");
  const negated = methods?.[0]?.startsWith("!");
  if (
    methods?.some(
      (each) => !METHOD.test(each) || each.startsWith("!") !== negated,
    )
  )
    throw invalid("require_auth", "a list such as scram-sha-256,md5");
  if (conditionFor(role) === undefined)
    throw invalid(
      "target_session_attrs",
      "any, read-write, read-only, primary or standby",
    );
  return { bound: binding === "require", methods, role };
}

function invalid(name: string, choices: string): ValidationError {
  return new ValidationError(`${name} must be ${choices}`);
}

const BOUND_SCRAM = "SCRAM-SHA-256-PLUS";

/** Watches a new client's login. The function that it returns throws unless the login met the demands. */
export function watchLogin(
  client: PgClient,
  demands: Demands,
): () => Promise<void> {
  const { connection } = client;
  let version = "";
  let method = "none";
  let mechanism: string | undefined;
  // Closed before pg answers, so that a server which is not trusted gets no password.
  const asked = (by: string, canBind = false): void => {
    const error = refusal(demands, by, canBind);
    if (error) connection.stream.destroy(error);
    // SCRAM counts only once the server has proved that it knows the password.
    else if (by !== "scram-sha-256") method = by;
  };
  connection
    .prependListener("authenticationCleartextPassword", () => asked("password"))
    .prependListener("authenticationMD5Password", () => asked("md5"))
    .prependListener("authenticationSASL", (offer: { mechanisms: string[] }) =>
      asked(
        "scram-sha-256",
        offer.mechanisms.includes(BOUND_SCRAM) && !!client.enableChannelBinding,
      ),
    )
    .prependListener("authenticationSASLFinal", () => {
      method = "scram-sha-256";
      mechanism = client.saslSession?.mechanism;
    })
    .on("parameterStatus", (status: Record<string, string>) => {
      if (status.parameterName === "server_version")
        version = status.parameterValue ?? "";
    });
  return async () => {
    const error = refusal(demands, method, mechanism === BOUND_SCRAM);
    if (error) throw error;
    checkServerVersion(version);
    const condition = conditionFor(demands.role);
    if (!condition) return;
    const { rowCount } = await client.query(`SELECT 1 WHERE ${condition}`);
    if (rowCount === 0)
      throw new ConnectionError(
        `the server is not ${demands.role}, as target_session_attrs demands; check the URL's host, or try again after a failover`,
      );
  };
}

function refusal(
  { bound, methods }: Demands,
  method: string,
  isBound: boolean,
): ConnectionError | undefined {
  if (bound && !isBound)
    return new ConnectionError(
      "channel_binding=require, but the login cannot be bound; that takes TLS, a SCRAM password and pg 8.14 or later",
    );
  const allowed = methods?.[0]?.startsWith("!")
    ? !methods.includes(`!${method}`)
    : (methods?.includes(method) ?? true);
  return allowed
    ? undefined
    : new ConnectionError(
        `require_auth does not allow the server's way to log in (${method}); check the URL's host, and the server's pg_hba.conf`,
      );
}
