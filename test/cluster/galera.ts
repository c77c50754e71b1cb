import {
  chownSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { queryAt, until } from "../faults/servers.js";
import { defer, uniqueName } from "../support/engines.js";
import { unprivilegedAccount } from "../support/servers/postgres.js";
import { HOST, reservePort } from "../support/servers/ports.js";
import {
  findProgram,
  launch,
  removeOnExit,
  runTool,
  type Server,
} from "../support/servers/process.js";

const PROVIDER = "/usr/lib/galera/libgalera_smm.so";

export async function untilSynced(node: Server, size: number): Promise<void> {
  const synced = async (): Promise<boolean> => {
    const rows = await queryAt(node.url, "SHOW STATUS LIKE 'wsrep%'");
    const status = new Map(rows.map((row) => [row.Variable_name, row.Value]));
    return (
      status.get("wsrep_local_state_comment") === "Synced" &&
      status.get("wsrep_cluster_size") === String(size)
    );
  };
  await until(`the cluster has ${size} nodes`, synced, 30_000).catch(
    (cause: unknown) => {
      throw new Error(
        readFileSync(join(node.folder, "server.log"), "utf8").slice(-4000),
        { cause },
      );
    },
  );
}

/** Each node has four ports, all on loopback: for clients, for the group, and for the two kinds of state transfer. */
export async function startGalera(size: number): Promise<Server[]> {
  const [command, installer] = ["mariadbd", "mariadb-install-db"].map((name) =>
    findProgram(name),
  );
  if (!command || !installer)
    throw new Error("mariadbd and mariadb-install-db must be on PATH");
  // Run as root, the rsync daemon of a state transfer could not write to the data folder.
  const account = unprivilegedAccount();
  const password = uniqueName();
  const ports = await Promise.all(
    Array.from({ length: 4 * size }, () => reservePort()),
  );
  const address = (kind: number, at: number): string =>
    `${HOST}:${ports[kind * size + at]}`;
  const members = Array.from({ length: size }, (_, at) => address(1, at));

  const nodes: Server[] = [];
  for (const [at, port] of ports.slice(0, size).entries()) {
    const folder = removeOnExit(
      mkdtempSync(join(tmpdir(), "storedhash-galera-")),
    );
    const data = join(folder, "data");
    mkdirSync(data);
    if (account)
      for (const path of [folder, data])
        chownSync(path, account.uid, account.gid);
    // A file, since the state transfer script would otherwise read the machine's own.
    writeFileSync(
      join(folder, "my.cnf"),
      `[mysqld]\ndatadir=${data}\ntmpdir=${folder}\ninnodb-log-file-size=16M\n`,
    );
    const defaults = `--defaults-file=${join(folder, "my.cnf")}`;
    if (at === 0) {
      const login = join(folder, "login.sql");
      writeFileSync(
        login,
        `FLUSH PRIVILEGES;\nGRANT ALL ON *.* TO tester@'${HOST}' IDENTIFIED BY '${password}';\n`,
      );
      await runTool(
        installer,
        [
          defaults,
          "--skip-test-db",
          "--debug-no-sync",
          `--extra-file=${login}`,
        ],
        { cwd: folder, account },
      );
    }
    const url = `mysql://tester:${password}@${HOST}:${port}/`;
    const node = await launch(folder, {
      url,
      port,
      account,
      command,
      args: [
        defaults,
        `--bind-address=${HOST}`,
        `--port=${port}`,
        `--socket=${join(folder, "socket")}`,
        "--skip-name-resolve",
        "--character-set-server=utf8mb4",
        "--innodb-flush-log-at-trx-commit=0",
        "--innodb-autoinc-lock-mode=2",
        "--binlog-format=ROW",
        "--wsrep-on=ON",
        `--wsrep-provider=${PROVIDER}`,
        `--wsrep-cluster-address=gcomm://${members.join(",")}`,
        `--wsrep-node-name=node${at}`,
        `--wsrep-node-address=${address(1, at)}`,
        `--wsrep-provider-options=gmcast.listen_addr=tcp://${address(1, at)};ist.recv_addr=${address(2, at)};` +
          `ist.recv_bind=${address(2, at)};gcache.size=32M`,
        "--wsrep-sst-method=rsync",
        `--wsrep-sst-receive-address=${address(3, at)}`,
      ],
      extraArgs: at === 0 ? ["--wsrep-new-cluster"] : [],
      signals: { clean: "SIGTERM", crash: "SIGKILL" },
      ping: async () => void (await queryAt(url, "SELECT 1 FROM mysql.user")),
    });
    defer(() => node.stop());
    nodes.push(node);
  }
  for (const node of nodes) await untilSynced(node, size);
  return nodes;
}
