/** Runs each `*.test.ts` under test/ whose path holds one of the arguments, or all but the long ones, in child processes. */

import { fork } from "node:child_process";
import { once } from "node:events";
import { appendFileSync, readdirSync } from "node:fs";
import { availableParallelism } from "node:os";
import { dirname, join, relative, resolve } from "node:path";
import { wantedDriver } from "./support/drivers/index.js";
import { OFFLINE } from "./support/programs.js";
import type { Tally } from "./support/run-file.js";
import { provideServers } from "./support/servers/index.js";
import { end, endOnExit } from "./support/servers/process.js";
import { ROOT, RUN_TYPESCRIPT } from "./support/scratch.js";

const { env } = process;
const SUFFIX = env.STOREDHASH_TEST_SUFFIX ?? ".test.ts";
const SILENCE_LIMIT_MS = Number(env.STOREDHASH_TEST_SILENCE_MS ?? 300_000);
const JOBS = Number(
  env.STOREDHASH_TEST_JOBS ?? Math.min(4, availableParallelism()),
);

const program = wantedDriver()?.program?.();

const FILES_A_PROCESS = 8;
const ALONE = /^test\/(drivers|faults)\/|^test\/[^/]+$/;

/** `npm test` leaves these to `--long`, to stay quick. A pattern finds them like any other. */
const LONG =
  /^test\/(addons\/sync\/(command|other-rows|pairs|property)|budgets\/types|faults\/(cancelling|lost-connections)|generator\/names)\.test\.ts$/;

/** Printed again at the end, where a log that is cut still shows them. */
const failures: string[] = [];

/** The files that are worth running again on another version of PostgreSQL. */
const postgresFiles: string[] = [];

function testFiles(patterns: readonly string[]): string[] {
  const folder = resolve(ROOT, env.STOREDHASH_TEST_FOLDER ?? "test");
  return readdirSync(folder, { recursive: true, encoding: "utf8" })
    .filter((file) => file.endsWith(SUFFIX))
    .map((file) => relative(ROOT, join(folder, file)).replaceAll("\\", "/"))
    .filter((file) =>
      patterns.length === 0
        ? !LONG.test(file)
        : patterns.some((p) =>
            p === "--long" ? LONG.test(file) : file.includes(p),
          ),
    )
    .sort();
}

/** A run on another of PostgreSQL's drivers has few files in each folder, and PGlite is slow to start. */
function groupOf(file: string): string {
  return wantedDriver()?.flavor === "postgres" && !ALONE.test(file)
    ? ""
    : dirname(file);
}

/** Starting a process costs more than many a file, so a folder's files share some. Those of `ALONE` start servers or change the process. */
function groupsOf(files: readonly string[]): string[][] {
  const groups: string[][] = [];
  for (const file of files) {
    const last = groups.at(-1) ?? [];
    const shares =
      SUFFIX === ".test.ts" &&
      last.length < FILES_A_PROCESS &&
      last.some((other) => groupOf(other) === groupOf(file)) &&
      !ALONE.test(file);
    if (shares) last.push(file);
    else groups.push([file]);
  }
  return groups;
}

async function runFiles(files: readonly string[]): Promise<Tally> {
  const child = fork(join(ROOT, "test/support/run-file.ts"), files, {
    cwd: ROOT,
    execArgv: RUN_TYPESCRIPT,
    ...program,
    silent: true,
    // Berlin is not UTC and skips an hour in spring. No test may reach the developer's own database.
    env: {
      ...env,
      ...OFFLINE,
      TZ: "Europe/Berlin",
      DATABASE_URL: undefined,
      STOREDHASH_TEST_SUFFIX: undefined,
      STOREDHASH_TEST_POSTGRES_LIST: undefined,
    },
  });
  endOnExit(child, "SIGTERM");

  let output = "";
  let tally: Tally = { passed: 0, failed: 0, skipped: 0 };
  const watchdog = setTimeout(() => {
    output += `\n  FAIL  hung: no test ended in ${SILENCE_LIMIT_MS / 1000} s\n`;
    void end(child, "SIGTERM");
  }, SILENCE_LIMIT_MS);
  for (const stream of [child.stdout, child.stderr])
    stream?.setEncoding("utf8").on("data", (text: string) => {
      output += text;
      watchdog.refresh();
    });
  child.on("message", (message: Tally) => (tally = message));
  const [code, signal] = (await once(child, "close")) as unknown[];
  clearTimeout(watchdog);

  if (code !== 0 || !tally.finished) {
    output += `\n  FAIL  the file ended abnormally (${String(signal ?? code)})\n`;
    tally.failed++;
  }
  console.log(output);
  if (tally.failed > 0) failures.push(output);
  postgresFiles.push(...(tally.postgresFiles ?? []));
  return tally;
}

const queue = groupsOf(testFiles(process.argv.slice(2)));
const total: Tally = { passed: 0, failed: 0, skipped: 0 };
if (queue.length === 0) {
  console.log("No test file matches.");
  total.failed++;
} else {
  const servers = await provideServers();
  const work = async (): Promise<void> => {
    for (let files = queue.shift(); files; files = queue.shift()) {
      const tally = await runFiles(files);
      total.passed += tally.passed;
      total.failed += tally.failed;
      total.skipped += tally.skipped;
    }
  };
  await Promise.all(Array.from({ length: JOBS }, work));
  await servers.stop();
  if (env.STOREDHASH_TEST_POSTGRES_LIST)
    appendFileSync(
      env.STOREDHASH_TEST_POSTGRES_LIST,
      postgresFiles.map((file) => `${file}\n`).join(""),
    );
  if (failures.length > 0)
    console.log(`The files that failed:\n\n${failures.join("\n")}`);

  const skips = [
    servers.skipped,
    total.skipped > 0 && `Skipped ${total.skipped} by test.skip or test.only.`,
  ];
  for (const skip of skips.filter(Boolean)) {
    console.log(env.CI ? `${skip} In CI a skip is a failure.` : skip);
    if (env.CI) total.failed++;
  }
}
console.log(`${total.passed} passed, ${total.failed} failed`);
process.exitCode = total.failed > 0 ? 1 : 0;
