/** The drivers that the other parts do not use, each beside its bare self. */

import { findProgram } from "../../test/support/servers/process.js";
import { describeTimings } from "../runtime/measure.js";
import { NARROW, createTable } from "../runtime/shapes.js";
import {
  generateClient,
  profileFlags,
  runWorker,
  scratchApp,
} from "../support/processes.js";
import {
  chosen,
  effortOf,
  freshDatabase,
  type Setting,
} from "../support/setting.js";
import type {
  DriverFigure,
  DriverName,
  DriversJob,
} from "../workers/drivers.js";

export const words: DriverName[] = [
  "postgres.js",
  "pglite",
  "node:sqlite",
  "bun:sqlite",
];

function programFor(driver: DriverName, { node, bun }: Setting): string {
  if (driver === "bun:sqlite") {
    const program = bun ?? findProgram("bun");
    if (program) return program;
    throw new Error("bun:sqlite needs Bun; put it on PATH, or give --bun");
  }
  if (driver !== "node:sqlite") return process.execPath;
  if (node || process.versions.sqlite) return node ?? process.execPath;
  throw new Error("node:sqlite needs Node.js 22.16 or later; give --node");
}

export async function run(setting: Setting): Promise<DriverFigure[]> {
  const figures: DriverFigure[] = [];
  const programs = chosen(setting, words).map(
    (driver) => [driver, programFor(driver, setting)] as const,
  );
  for (const [driver, program] of programs) {
    const engine = driver.endsWith("sqlite") ? "sqlite" : "postgres";
    const app = scratchApp();
    const { url } = await freshDatabase(engine, createTable(engine, NARROW));
    const job: DriversJob = {
      driver,
      url,
      client: await generateClient(app, url),
      ...effortOf(setting),
    };
    const { answer } = await runWorker<DriverFigure>(app, "drivers", job, {
      program,
      flags: profileFlags(setting, driver.replace(":", "-")),
    });
    console.log(driver.padEnd(12), describeTimings(answer.timings));
    figures.push(answer);
  }
  return figures;
}
