/** Compares the built package with api-report.txt. With `--write`, it brings the report up to date. */

import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "../support/scratch.js";
import { apiReport } from "./report.js";

const FILE = join(ROOT, "api-report.txt");
const report = apiReport();

if (process.argv.includes("--write")) writeFileSync(FILE, report);
try {
  assert.doesNotMatch(
    report,
    /(?<!["\w])any(?!["\w])/,
    "A public type holds `any`.",
  );
  assert.equal(report, readFileSync(FILE, "utf8").replaceAll("\r\n", "\n"));
  console.log("The public API matches api-report.txt.");
} catch (error) {
  console.error((error as Error).message);
  console.error(
    "If the change is meant and breaks no program, run: npm run api -- --write",
  );
  process.exitCode = 1;
}
