/** Other runtimes, each installed once into a cache outside the checkout. */

import { execFileSync } from "node:child_process";
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  renameSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { ROOT } from "./scratch.js";

/** Their makers publish these on npm. */
const VERSIONS = { bun: "1.5.0", deno: "2.9.6", miniflare: "5.20261208.1" };
/** conda-forge has no 22.16, the oldest that is supported. */
const NODES = { 22: "22.17.0", 24: "24" };

/** No runtime may look for updates or report a crash. */
export const OFFLINE = {
  DO_NOT_TRACK: "1",
  BUN_ENABLE_CRASH_REPORTING: "0",
  DENO_NO_UPDATE_CHECK: "1",
};

/** The folder that holds that version's `node`. */
export function nodeFolder(major: keyof typeof NODES): string {
  return execFileSync(join(ROOT, ".ci/conda"), [`nodejs=${NODES[major]}`], {
    encoding: "utf8",
  }).trim();
}

/** The node_modules folder that holds the package. */
export function installed(name: keyof typeof VERSIONS): string {
  const cache = join(homedir(), ".cache/storedhash-gen");
  const folder = join(cache, `${name}-${VERSIONS[name]}`);
  if (existsSync(folder)) return join(folder, "node_modules");
  mkdirSync(cache, { recursive: true });
  const draft = mkdtempSync(`${folder}-`);
  try {
    const allowScripts = { bun: true, deno: true, workerd: true };
    writeFileSync(
      join(draft, "package.json"),
      JSON.stringify({ allowScripts }),
    );
    execFileSync(
      "npm",
      [
        "install",
        "--prefix",
        draft,
        "--no-audit",
        "--no-fund",
        `${name}@${VERSIONS[name]}`,
      ],
      { stdio: "pipe", env: { ...process.env, ...OFFLINE } },
    );
    // Another run may have finished first.
    if (!existsSync(folder)) renameSync(draft, folder);
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
  return join(folder, "node_modules");
}

export const programOf = (name: "bun" | "deno"): string =>
  join(installed(name), ".bin", name);
