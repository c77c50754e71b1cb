/** Projects outside the checkout, which install the package as users do. */

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import {
  cpSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { defer, ROOT } from "../support/engines.js";
import { OFFLINE } from "../support/programs.js";

export const SCHEMA =
  "CREATE TABLE pet (id integer PRIMARY KEY, name varchar(20) NOT NULL, mother_id integer, FOREIGN KEY (mother_id) REFERENCES pet (id))";
const { devDependencies } = JSON.parse(
  readFileSync(join(ROOT, "package.json"), "utf8"),
);
export const pinned = (name) => `${name}@${devDependencies[name]}`;

/** npm's variables would point a nested npm at the checkout. */
const INHERITED = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) =>
      !/^(npm_(?!config_(registry|nodedir))|INIT_CWD|NODE_OPTIONS)/.test(name),
  ),
);

export const CLEAN_ENV = {
  ...INHERITED,
  ...OFFLINE,
  NEXT_TELEMETRY_DISABLED: "1",
  npm_config_update_notifier: "false",
};

export function run(cwd, [program, ...args], env = {}) {
  const { status, stdout, stderr } = spawnSync(program, args, {
    cwd,
    encoding: "utf8",
    env: { ...CLEAN_ENV, ...env },
  });
  assert.equal(status, 0, `${program} ${args.join(" ")}\n${stdout}${stderr}`);
  return stdout;
}

export function emptyProject(type = "module") {
  const folder = mkdtempSync(join(tmpdir(), "storedhash package "));
  defer(() => rmSync(folder, { recursive: true, force: true }));
  writeFileSync(
    join(folder, "package.json"),
    JSON.stringify({ private: true, type }),
  );
  return folder;
}

export function write(folder, files) {
  for (const [name, data] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(
      join(folder, name),
      typeof data === "string" ? data : JSON.stringify(data),
    );
  }
}

export const INSTALL = ["npm", "install", "--no-audit", "--no-fund"];

export function install(folder, ...packages) {
  run(folder, [...INSTALL, ...packages]);
}

/** Building it again would take minutes and show nothing new. */
export function copySqliteDriver(folder) {
  for (const name of ["better-sqlite3", "bindings", "file-uri-to-path"]) {
    cpSync(
      join(ROOT, "node_modules", name),
      join(folder, "node_modules", name),
      {
        recursive: true,
        filter: (path) => !/[/\\](deps|obj(\.target)?)$/.test(path),
      },
    );
  }
}

export function pack() {
  const folder = emptyProject();
  const printed = run(ROOT, [
    "npm",
    "pack",
    "--json",
    "--foreground-scripts=false",
    "--pack-destination",
    folder,
  ]);
  const [packed] = JSON.parse(printed);
  const tarball = join(folder, packed.filename);
  return { tarball, files: packed.files.map(({ path }) => path) };
}
