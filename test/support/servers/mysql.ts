/** Starts MariaDB or Oracle MySQL. */

import { spawnSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import mysql from "mysql2/promise";
import { fillDataFolder } from "./data-folder.js";
import { HOST, reservePort } from "./ports.js";
import {
  findProgram,
  launch,
  removeOnExit,
  runTool,
  type Server,
} from "./process.js";

export const MYSQLD_VARIABLE = "STOREDHASH_TEST_MYSQLD";

export interface MysqlOptions {
  /** More options for the server. The later of two settings wins. */
  readonly args?: readonly string[];
  readonly password?: string;
}

/** What the two servers do differently. */
interface Variant {
  readonly command: string;
  /** The program that fills a new data folder, and its own arguments. */
  readonly installer: readonly [string, ...string[]];
  /** The options that shape the data folder. */
  readonly storage: readonly string[];
  readonly settings: readonly string[];
  /** Options for the first login. */
  readonly login?: mysql.ConnectionOptions;
}

const SETTINGS = [
  `--bind-address=${HOST}`,
  "--skip-name-resolve",
  "--default-time-zone=+05:45",
  "--max-connections=400",
  "--innodb-flush-log-at-trx-commit=0",
  "--innodb-file-per-table=0",
];

/** `bin` is a folder to look in before PATH. */
export async function startMariadb(
  options: MysqlOptions & { readonly bin?: string } = {},
): Promise<Server> {
  const command = findProgram("mariadbd", options.bin);
  const installer = findProgram("mariadb-install-db", options.bin);
  if (!command || !installer)
    throw new Error("mariadbd and mariadb-install-db must be on PATH");
  return start(options, {
    command,
    installer: [installer, "--skip-test-db", "--debug-no-sync"],
    storage: ["--innodb-log-file-size=32M"],
    settings: [
      "--character-set-server=utf8mb4",
      "--innodb-doublewrite=0",
      "--debug-no-sync",
    ],
  });
}

/** Oracle's server. MariaDB installs a `mysqld` too, so the one on PATH is asked what it is. */
export function findMysqld(): string | undefined {
  const named = process.env[MYSQLD_VARIABLE];
  if (named) return named;
  const found = findProgram("mysqld");
  const version = found && spawnSync(found, ["--version"]).stdout?.toString();
  return version && !/mariadb/i.test(version) ? found : undefined;
}

export async function startOracle(options: MysqlOptions = {}): Promise<Server> {
  const command = findMysqld();
  if (!command)
    throw new Error(`Oracle's mysqld must be on PATH or in ${MYSQLD_VARIABLE}`);
  return start(options, {
    command,
    installer: [command, "--initialize-insecure"],
    storage: [
      "--innodb-redo-log-capacity=32M",
      "--innodb-doublewrite=OFF",
      "--innodb-flush-method=nosync",
    ],
    settings: [
      "--mysqlx=OFF",
      "--secure-file-priv=NULL",
      "--skip-log-bin",
      "--performance-schema=OFF",
      // On few cores, these threads cost more than they save.
      "--innodb-log-writer-threads=OFF",
    ],
    // A login over TLS fills the server's password cache, which lets the bare driver log in without it.
    login: { ssl: { rejectUnauthorized: false } },
  });
}

async function start(
  options: MysqlOptions,
  { command, installer, storage, settings, login }: Variant,
): Promise<Server> {
  const folder = removeOnExit(mkdtempSync(join(tmpdir(), "storedhash-my-")));
  const data = join(folder, "data");
  const common = [
    "--no-defaults",
    `--datadir=${data}`,
    `--tmpdir=${folder}`,
    ...storage,
    ...(process.getuid?.() === 0 ? ["--user=root"] : []),
  ];
  await fillDataFolder(data, command, storage, async () => {
    const [tool, ...args] = installer;
    await runTool(tool, [...common, ...args], { cwd: folder });
    // Oracle MySQL keeps its UUID there, and each copy must make its own.
    rmSync(join(data, "auto.cnf"), { force: true });
  });

  const password = options.password ?? randomBytes(12).toString("hex");
  const initFile = join(folder, "init.sql");
  writeFileSync(
    initFile,
    `CREATE USER IF NOT EXISTS tester@'${HOST}' IDENTIFIED BY ${mysql.escape(password)};\n` +
      `GRANT ALL ON *.* TO tester@'${HOST}' WITH GRANT OPTION;\n`,
  );

  const port = await reservePort();
  const url = `mysql://tester:${encodeURIComponent(password)}@${HOST}:${port}/`;
  return launch(folder, {
    url,
    port,
    command,
    args: [
      ...common,
      `--port=${port}`,
      `--socket=${join(folder, "socket")}`,
      `--init-file=${initFile}`,
      ...SETTINGS,
      ...settings,
    ],
    extraArgs: options.args ?? [],
    signals: { clean: "SIGTERM", crash: "SIGKILL" },
    async ping() {
      await (await mysql.createConnection({ uri: url, ...login })).end();
    },
  });
}
