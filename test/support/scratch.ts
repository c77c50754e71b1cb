import { randomBytes } from "node:crypto";
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { removeOnExit } from "./servers/process.js";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));

/** Node's arguments to run this checkout's TypeScript. */
export const RUN_TYPESCRIPT = [
  "--import",
  new URL("typescript.js", import.meta.url).href,
];

/** A name that no other run uses, and that needs no quoting. */
export function uniqueName(): string {
  return `sh_${randomBytes(6).toString("hex")}`;
}

/**
 * An empty folder inside the checkout, where generated code can import this package. It goes when the process ends,
 * unless STOREDHASH_TEST_KEEP is set.
 */
export function scratchFolder(): string {
  const folder = join(ROOT, ".tmp", uniqueName());
  mkdirSync(folder, { recursive: true });
  return process.env.STOREDHASH_TEST_KEEP ? folder : removeOnExit(folder);
}
