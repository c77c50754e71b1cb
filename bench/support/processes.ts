/** Scratch apps, and the processes that are measured in them. */

import { spawn } from "node:child_process";
import { once } from "node:events";
import {
  mkdirSync,
  mkdtempSync,
  readFileSync,
  readdirSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { buildSync } from "esbuild";
import { OFFLINE } from "../../test/support/programs.js";
import { ROOT } from "../../test/support/scratch.js";
import { endOnExit, removeOnExit } from "../../test/support/servers/process.js";

export const BENCH = join(ROOT, "bench");
export const PEERS = join(BENCH, "node_modules");
export const COMMAND = join(ROOT, "dist/generator/bin.js");

const QUIET_PEERS = {
  CHECKPOINT_DISABLE: "1",
  PRISMA_HIDE_UPDATE_MESSAGE: "1",
  NO_UPDATE_NOTIFIER: "1",
};

/** A project outside the checkout, in which the built package and the peers are installed. */
export function scratchApp(): string {
  const app = removeOnExit(mkdtempSync(join(tmpdir(), "storedhash-bench-")));
  writeFileSync(join(app, "package.json"), '{ "type": "module" }');
  const links = {
    "storedhash-gen": ROOT,
    "better-sqlite3": join(ROOT, "node_modules/better-sqlite3"),
    "@types": join(ROOT, "node_modules/@types"),
    "@prisma": join(PEERS, "@prisma"),
    kysely: join(PEERS, "kysely"),
    prisma: join(PEERS, "prisma"),
  };
  mkdirSync(join(app, "node_modules"));
  for (const [name, target] of Object.entries(links))
    symlinkSync(target, join(app, "node_modules", name), "junction");
  return app;
}

export function filesIn(folder: string, ending: string): string[] {
  return readdirSync(folder, { recursive: true, encoding: "utf8" })
    .filter((file) => file.endsWith(ending))
    .map((file) => join(folder, file));
}

/** Strips types, file by file, so that no loader takes part in a measurement. */
export function compile(
  folder: string,
  outdir = folder,
  entryPoints = filesIn(folder, ".ts"),
): void {
  buildSync({
    entryPoints,
    outbase: folder,
    outdir,
    format: "esm",
    target: "es2022",
    tsconfigRaw: {},
  });
}

export function compileWorkers(): void {
  const files = ["support", "runtime", "network", "workers"].flatMap((name) =>
    filesIn(join(BENCH, name), ".ts"),
  );
  compile(BENCH, join(BENCH, "dist"), files);
}

export interface Run {
  readonly seconds: number;
  readonly megabytes: number;
  readonly output: string;
}

interface RunOptions {
  readonly env?: Record<string, string>;
  /** Shows the output as it comes. */
  readonly show?: boolean;
  /** In place of this Node.js. */
  readonly program?: string | undefined;
}

/** Runs Node.js to its end, which must be a success. */
export async function runNode(
  app: string,
  args: readonly string[],
  { env, show, program = process.execPath }: RunOptions = {},
): Promise<Run> {
  const peak = join(app, "peak");
  const probe = pathToFileURL(join(BENCH, "dist/support/peak-memory.js")).href;
  const started = performance.now();
  const child = spawn(program, ["--import", probe, ...args], {
    cwd: app,
    stdio: show ? "inherit" : ["ignore", "pipe", "pipe"],
    env: {
      ...process.env,
      ...QUIET_PEERS,
      ...OFFLINE,
      TZ: "UTC",
      NODE_ENV: "production",
      DATABASE_URL: undefined,
      BENCH_PEAK: peak,
      ...env,
    },
  });
  endOnExit(child, "SIGTERM");
  let output = "";
  for (const stream of [child.stdout, child.stderr])
    stream?.on("data", (chunk) => (output += String(chunk)));
  const [code, signal] = (await once(child, "close")) as unknown[];
  const seconds = (performance.now() - started) / 1000;
  if (code !== 0) {
    const script = args.find((arg) => !arg.startsWith("-"));
    throw new Error(
      `${script} ended with ${String(signal ?? code)}\n${output.slice(0, 4000)}`,
    );
  }
  return {
    seconds,
    megabytes: (Number(readFileSync(peak, "utf8")) * 1024) / 1e6,
    output,
  };
}

/** Runs a module of workers/, and gives its answer. */
export async function runWorker<Answer>(
  app: string,
  name: string,
  job: object,
  { flags = [], program }: { flags?: readonly string[]; program?: string } = {},
): Promise<Run & { answer: Answer }> {
  const file = join(app, "answer.json");
  const run = await runNode(
    app,
    [...flags, join(BENCH, "dist/workers", `${name}.js`)],
    {
      env: { BENCH_JOB: JSON.stringify(job), BENCH_ANSWER: file },
      show: true,
      program,
    },
  );
  return { ...run, answer: JSON.parse(readFileSync(file, "utf8")) as Answer };
}

/** The flags that make Node.js write a CPU profile, if one is asked for. */
export function profileFlags(
  { cpuProfile }: { readonly cpuProfile: boolean },
  name: string,
): string[] {
  if (!cpuProfile) return [];
  return [
    "--cpu-prof",
    "--cpu-prof-interval=200",
    `--cpu-prof-dir=${join(BENCH, ".tmp/profiles")}`,
    `--cpu-prof-name=${name}.cpuprofile`,
  ];
}

/** Writes a file, and the folders that it needs. */
export function put(file: string, text: string): string {
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, text);
  return file;
}

/** Generates and compiles a client with default settings, and gives the URL of its index. */
export async function generateClient(
  app: string,
  url: string,
  name = "db",
): Promise<string> {
  await runNode(app, [COMMAND, "--url", url, "--out", name, "--no-format"]);
  compile(join(app, name), join(app, `${name}-js`));
  return pathToFileURL(join(app, `${name}-js/index.js`)).href;
}
