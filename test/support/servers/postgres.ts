import { execFileSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import {
  chownSync,
  existsSync,
  mkdtempSync,
  readdirSync,
  realpathSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import pg from "pg";
import { postgresUse } from "../postgres-use.js";
import { HOST, reservePort } from "./ports.js";
import {
  findProgram,
  launch,
  removeOnExit,
  runTool,
  type Account,
  type Server,
} from "./process.js";

export interface PostgresOptions {
  /** The folder of `initdb` and `postgres`. Default: `findPostgres()`. */
  readonly bin?: string;
  /** More options for `postgres`, such as `["-c", "wal_level=replica"]`. The later of two settings wins. */
  readonly args?: readonly string[];
  readonly password?: string;
  /** Fills the data folder in place of `initdb`, as a replica needs. `run` runs one of the server's tools. */
  readonly initialize?: (
    data: string,
    run: (tool: string, args: readonly string[]) => Promise<void>,
  ) => Promise<void>;
}

export const POSTGRES_VARIABLE = "STOREDHASH_TEST_POSTGRES_BIN";

const SETTINGS = [
  `listen_addresses=${HOST}`,
  "unix_socket_directories=",
  "fsync=off",
  "synchronous_commit=off",
  "full_page_writes=off",
  "max_connections=300",
  // A large schema is loaded in one transaction.
  "max_locks_per_transaction=512",
  "timezone=Asia/Kathmandu",
];

export async function startPostgres(
  options: PostgresOptions = {},
): Promise<Server> {
  postgresUse.seen = true;
  const folder = removeOnExit(mkdtempSync(join(tmpdir(), "storedhash-pg-")));
  const account = unprivilegedAccount();
  if (account) chownSync(folder, account.uid, account.gid);
  const bin = options.bin ?? findPostgres();
  if (!bin)
    throw new Error(
      `PostgreSQL is not installed. Install it, or set ${POSTGRES_VARIABLE}.`,
    );
  const run = (tool: string, args: readonly string[]): Promise<void> =>
    runTool(join(bin, tool), args, { cwd: folder, account });

  const data = join(folder, "data");
  const password = options.password ?? randomBytes(12).toString("hex");
  if (options.initialize) await options.initialize(data, run);
  else {
    const passwordFile = join(folder, "password");
    writeFileSync(passwordFile, password);
    await run("initdb", [
      `--pgdata=${data}`,
      "--username=postgres",
      `--pwfile=${passwordFile}`,
      "--auth=scram-sha-256",
      "--encoding=UTF8",
      `--locale=${process.platform === "linux" ? "C.UTF-8" : "en_US.UTF-8"}`,
      "--no-sync",
    ]);
  }

  const port = await reservePort();
  const url = `postgres://postgres:${encodeURIComponent(password)}@${HOST}:${port}/postgres`;
  return launch(folder, {
    url,
    port,
    account,
    command: join(bin, "postgres"),
    args: ["-D", data, "-p", `${port}`, ...SETTINGS.flatMap((s) => ["-c", s])],
    extraArgs: options.args ?? [],
    signals: { clean: "SIGINT", crash: "SIGQUIT" },
    async ping() {
      const client = new pg.Client(url);
      await client.connect();
      await client.end();
    },
  });
}

/** PostgreSQL refuses to run as root. */
export function unprivilegedAccount(): Account | undefined {
  if (process.getuid?.() !== 0) return undefined;
  const id = (flag: string): number =>
    Number(execFileSync("id", [flag, "nobody"], { encoding: "utf8" }));
  return { uid: id("-u"), gid: id("-g") };
}

const DEBIAN_VERSIONS = "/usr/lib/postgresql";

/** The folder of `initdb` and `postgres`. Debian keeps them off PATH, in a folder for each version. */
export function findPostgres(): string | undefined {
  if (process.env[POSTGRES_VARIABLE]) return process.env[POSTGRES_VARIABLE];
  const onPath = findProgram("initdb");
  if (onPath) return dirname(realpathSync(onPath));
  return (existsSync(DEBIAN_VERSIONS) ? readdirSync(DEBIAN_VERSIONS) : [])
    .sort((a, b) => Number(b) - Number(a))
    .map((version) => join(DEBIAN_VERSIONS, version, "bin"))
    .find((bin) => existsSync(join(bin, "initdb")));
}
