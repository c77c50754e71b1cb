/** Runs the test files that lean on a driver through each driver that `npm test` does not use, or those named. */

import { spawnSync } from "node:child_process";
import { DRIVERS } from "../support/drivers/index.js";
import { ROOT } from "../support/scratch.js";

const FILES = [
  "test/core/values/",
  "test/core/rows.",
  "test/core/stream.",
  "test/core/transactions.",
  "test/drivers/sqlite-drivers.",
  "test/drivers/errors.",
  "test/features/plain-sql.",
  "test/features/relations/",
  "test/production/twin.",
];

const named = process.argv.slice(2);
const failed = (named.length > 0 ? named : Object.keys(DRIVERS)).filter(
  (name) => {
    console.log(`\nOn ${name}:\n`);
    const { status } = spawnSync(
      process.execPath,
      [...process.execArgv, "test/run.ts", ...FILES],
      {
        cwd: ROOT,
        stdio: "inherit",
        env: { ...process.env, STOREDHASH_TEST_DRIVER: name },
      },
    );
    return status !== 0;
  },
);
if (failed.length > 0) {
  console.log(`Failed on ${failed.join(", ")}`);
  process.exitCode = 1;
}
