import assert from "node:assert/strict";
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { ROOT } from "../support/engines.js";
import { filesIn } from "./project.js";

export const GOLDEN = join(ROOT, "test/golden");

/** Compares files with a folder under test/golden. STOREDHASH_TEST_UPDATE=1 rewrites the folder instead. */
export function assertGolden(
  name: string,
  files: Record<string, string>,
): void {
  const folder = join(GOLDEN, name);
  if (process.env.STOREDHASH_TEST_UPDATE) {
    rmSync(folder, { recursive: true, force: true });
    for (const [path, text] of Object.entries(files)) {
      mkdirSync(dirname(join(folder, path)), { recursive: true });
      writeFileSync(join(folder, path), text);
    }
  }
  const stored = filesIn(folder);
  assert.deepEqual(Object.keys(files).sort(), Object.keys(stored));
  for (const [path, text] of Object.entries(stored)) {
    assert.equal(files[path], text.replaceAll("\r\n", "\n"));
  }
}
