/** What an app pays to import the generated code, and to bundle it. */

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { build } from "esbuild";
import { NARROW, createTable } from "../runtime/shapes.js";
import { timeInTurns, type ProcessFigure } from "../support/commands.js";
import {
  generateClient,
  put,
  runNode,
  runWorker,
  scratchApp,
  type Run,
} from "../support/processes.js";
import {
  chosen,
  freshDatabase,
  gitlabDatabase,
  type Setting,
} from "../support/setting.js";

export const words = ["bundle", "import"] as const;

interface Bundle {
  readonly bytes: number;
  readonly gzipped: number;
  readonly largest: readonly (readonly [input: string, bytes: number])[];
}

/** With code splitting, and without. */
type Bundles = Record<"entry" | "single", Bundle>;

export interface SizeFigures {
  readonly bundles?: Record<keyof typeof APPS, Bundles>;
  readonly imports?: Record<"oneTable" | "allTables", ProcessFigure>;
}

/** How each app gets its table. */
const APPS = {
  connect: `
import { connect } from "./db/index.js";
const table = connect(new Sqlite(process.argv[2])).narrow;`,
  oneTable: `
import { narrow } from "./db/tables/narrow.js";
const table = narrow(new Sqlite(process.argv[2]));`,
};

const appSource = (opening: string): string => `
import Sqlite from "better-sqlite3";
${opening}
const key = await table.insert({ name: "bundled", quantity: 1, views: 2, score: 3, price: "4.50", active: true });
console.log((await table.load(key))?.name);
`;

/** Counts the entry and the chunks that it imports statically: all that loads at start-up. */
async function bundle(
  app: string,
  name: keyof typeof APPS,
  url: string,
  splitting: boolean,
): Promise<Bundle> {
  const outdir = `${name}-${splitting ? "split" : "single"}`;
  put(join(app, "app.ts"), appSource(APPS[name]));
  const { metafile } = await build({
    absWorkingDir: app,
    entryPoints: ["app.ts"],
    outdir,
    bundle: true,
    minify: true,
    splitting,
    format: "esm",
    platform: "node",
    external: ["better-sqlite3"],
    metafile: true,
    tsconfigRaw: {},
  });
  assert.equal(
    (await runNode(app, [`${outdir}/app.js`, url])).output.trim(),
    "bundled",
  );

  const files = new Set([`${outdir}/app.js`]);
  const inputs: [string, number][] = [];
  for (const file of files) {
    const output = metafile.outputs[file];
    for (const { path, kind, external } of output?.imports ?? [])
      if (kind === "import-statement" && !external) files.add(path);
    for (const [input, { bytesInOutput }] of Object.entries(
      output?.inputs ?? {},
    ))
      inputs.push([input.replace(/^.*\/dist\//, ""), bytesInOutput]);
  }
  const code = Buffer.concat(
    [...files].map((file) => readFileSync(join(app, file))),
  );
  const largest = inputs.sort((a, b) => b[1] - a[1]).slice(0, 15);
  console.log(
    `${name}, ${splitting ? "entry chunk" : "single file"}: ${code.length} bytes, from ${inputs.length} inputs`,
  );
  for (const [input, bytes] of largest)
    console.log(String(bytes).padStart(8), input);
  return { bytes: code.length, gzipped: gzipSync(code).length, largest };
}

async function bundles(): Promise<NonNullable<SizeFigures["bundles"]>> {
  const { url } = await freshDatabase("sqlite", createTable("sqlite", NARROW));
  const app = scratchApp();
  await generateClient(app, url);
  const both = async (name: keyof typeof APPS): Promise<Bundles> => ({
    entry: await bundle(app, name, url, true),
    single: await bundle(app, name, url, false),
  });
  return { connect: await both("connect"), oneTable: await both("oneTable") };
}

async function imports(
  setting: Setting,
): Promise<NonNullable<SizeFigures["imports"]>> {
  const app = scratchApp();
  const index = await generateClient(app, (await gitlabDatabase(setting)).url);
  const timeImport = async (module: string): Promise<Run> => {
    const run = await runWorker<number>(app, "import", { module });
    return { ...run, seconds: run.answer };
  };
  return timeInTurns(setting, {
    oneTable: () => timeImport(new URL("tables/issues.js", index).href),
    allTables: () => timeImport(index),
  });
}

export async function run(setting: Setting): Promise<SizeFigures> {
  const wanted = chosen(setting, words);
  return {
    ...(wanted.includes("bundle") && { bundles: await bundles() }),
    ...(wanted.includes("import") && { imports: await imports(setting) }),
  };
}
