/** One of several processes on one SQLite file. It prints each ticket once its transfer is acknowledged. */

import { writeSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { inWorkers, transfer } from "./bank.js";

const [out = "", path, ...numbers] = process.argv.slice(2);
const [first = 0, count = 0, workers = 0, accounts = 0] = numbers.map(Number);
const { connect } = await import(pathToFileURL(join(out, "index.ts")).href);
const db = connect(path);
await db.$sql`PRAGMA synchronous = OFF`.run();
await inWorkers(workers, count, async (at) => {
  await transfer(db, first + at, accounts);
  writeSync(1, `${first + at}\n`);
});
await db.$close();
