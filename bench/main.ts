/** `npm run bench -- [PART [WORD…]]…`. docs/performance.md describes the parts and flags. */

import { resolve } from "node:path";
import { parseArgs } from "node:util";
import { ROOT } from "../test/support/scratch.js";
import { cleanUp } from "../test/support/suite.js";
import * as copy from "./parts/copy.js";
import * as drivers from "./parts/drivers.js";
import * as generator from "./parts/generator.js";
import * as network from "./parts/network.js";
import * as queries from "./parts/queries.js";
import * as runtime from "./parts/runtime.js";
import * as scale from "./parts/scale.js";
import * as size from "./parts/size.js";
import * as types from "./parts/types.js";
import { report } from "./report/page.js";
import { compileWorkers } from "./support/processes.js";
import { resultsFolder, save } from "./support/results.js";
import { stopServers, type Setting } from "./support/setting.js";

interface Part {
  /** The words that narrow it. */
  readonly words?: readonly string[];
  run(setting: Setting): Promise<unknown>;
}

const PARTS = new Map<string, Part>(
  Object.entries({
    network,
    runtime,
    copy,
    drivers,
    generator,
    queries,
    types,
    size,
    scale,
  }),
);

/** Each part that is asked for, with the words that follow it. */
function selection(args: readonly string[]): Map<string, string[]> {
  const selected = new Map<string, string[]>();
  let part = "";
  for (const arg of args) {
    const words = PARTS.get(part)?.words ?? [];
    if (words.includes(arg)) selected.get(part)?.push(arg);
    else if (PARTS.has(arg) || arg === "report") selected.set((part = arg), []);
    else
      throw new Error(
        `"${arg}" is unknown here; use ${[...words, ...PARTS.keys(), "report"].join(", ")}`,
      );
  }
  return args.length > 0 ? selected : selection([...PARTS.keys(), "report"]);
}

async function main(): Promise<void> {
  const { values: flags, positionals } = parseArgs({
    allowPositionals: true,
    options: {
      quick: { type: "boolean", default: false },
      "no-peers": { type: "boolean", default: false },
      "cpu-prof": { type: "boolean", default: false },
      rounds: { type: "string" },
      seconds: { type: "string" },
      schemas: { type: "string" },
    },
  });
  if (flags.rounds !== undefined && !/^[1-9]\d*$/.test(flags.rounds))
    throw new Error("--rounds must be a whole number, 1 or more");
  if (flags.seconds !== undefined && !(Number(flags.seconds) > 0))
    throw new Error("--seconds must be a number above 0");
  const selected = selection(positionals);
  const common = {
    quick: flags.quick,
    cpuProfile: flags["cpu-prof"],
    peers: !flags["no-peers"] && !flags["cpu-prof"],
    rounds: flags.rounds === undefined ? undefined : Number(flags.rounds),
    seconds: flags.seconds === undefined ? undefined : Number(flags.seconds),
    schemas: resolve(
      ROOT,
      flags.schemas ?? process.env.SCHEMAS ?? "../shared/schemas",
    ),
  };
  const trial = common.quick || !common.peers || common.rounds !== undefined;

  compileWorkers();
  for (const [name, words] of selected) {
    const part = PARTS.get(name);
    if (!part) continue;
    const setting = { ...common, words, trial: trial || words.length > 0 };
    const started = performance.now();
    await save(resultsFolder(setting.trial), name, await part.run(setting));
    console.log(
      `${name} took ${Math.round((performance.now() - started) / 1000)} s`,
    );
  }
  if (selected.has("report")) await report(trial);
}

try {
  await main();
} catch (error) {
  console.error(error instanceof Error ? error.message : error);
  process.exitCode = 1;
} finally {
  await cleanUp().finally(stopServers);
}
