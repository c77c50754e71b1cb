/** The drivers that the other parts do not use, each beside its bare self. */

import { join } from "node:path";
import { nodeFolder, programOf } from "../../test/support/programs.js";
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

function programsFor(driver: DriverName): string[] {
  if (driver === "bun:sqlite") return [programOf("bun")];
  if (driver !== "node:sqlite") return [process.execPath];
  return [nodeFolder(22), nodeFolder(24)].map((folder) => join(folder, "node"));
}

export async function run(setting: Setting): Promise<DriverFigure[]> {
  const figures: DriverFigure[] = [];
  const programs = chosen(setting, words).flatMap((driver) =>
    programsFor(driver).map((program) => [driver, program] as const),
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
      flags:
        driver === "bun:sqlite"
          ? ["--no-install"]
          : profileFlags(setting, driver.replace(":", "-")),
    });
    console.log(driver.padEnd(12), describeTimings(answer.timings));
    figures.push(answer);
  }
  return figures;
}
