import { chownSync, mkdtempSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { queryAt, withParts } from "../faults/servers.js";
import { unprivilegedAccount } from "../support/servers/postgres.js";
import { HOST, reservePort } from "../support/servers/ports.js";
import {
  findProgram,
  launch,
  removeOnExit,
  type Server,
} from "../support/servers/process.js";

/** PgBouncer in transaction mode before every database of a server. All but addresses and logins is at its default. */
export async function startPgbouncer(target: Server): Promise<Server> {
  const command = findProgram("pgbouncer");
  if (!command) throw new Error("pgbouncer must be on PATH");
  const folder = removeOnExit(
    mkdtempSync(join(tmpdir(), "storedhash-bouncer-")),
  );
  const account = unprivilegedAccount();
  if (account) chownSync(folder, account.uid, account.gid);
  const { username, password } = new URL(target.url);
  const port = await reservePort();
  writeFileSync(join(folder, "users"), `"${username}" "${password}"\n`);
  writeFileSync(
    join(folder, "pgbouncer.ini"),
    `[databases]
* = host=${HOST} port=${target.port}
[pgbouncer]
listen_addr = ${HOST}
listen_port = ${port}
unix_socket_dir =
auth_type = scram-sha-256
auth_file = users
pool_mode = transaction
`,
  );
  const url = withParts(target.url, { port: String(port) });
  return launch(folder, {
    url,
    port,
    account,
    command,
    args: ["pgbouncer.ini"],
    extraArgs: [],
    signals: { clean: "SIGTERM", crash: "SIGKILL" },
    ping: async () => void (await queryAt(url, "SELECT 1")),
  });
}
