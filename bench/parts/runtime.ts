/** The generated client beside the bare driver and the peers. */

import { join } from "node:path";
import { WORKS } from "../runtime/cases.js";
import { CONTENDERS, type ContenderName } from "../runtime/measure.js";
import { generatePrismaClient } from "../runtime/prisma-client.js";
import { SHAPES, createTable } from "../runtime/shapes.js";
import { ENGINES } from "../support/job.js";
import {
  BENCH,
  generateClient,
  runWorker,
  scratchApp,
} from "../support/processes.js";
import {
  chosen,
  freshDatabase,
  publicSchema,
  type Setting,
} from "../support/setting.js";
import type { RuntimeFigure, RuntimeJob } from "../workers/runtime.js";

const SHAPE_NAMES = SHAPES.map(({ name }) => name);
const PROFILES = join(BENCH, ".tmp/profiles");

export const words = [...ENGINES, ...SHAPE_NAMES, ...WORKS];

export async function run(setting: Setting): Promise<RuntimeFigure[]> {
  const { quick, cpuProfile } = setting;
  const works = chosen(setting, WORKS);
  const figures: RuntimeFigure[] = [];
  for (const engine of chosen(setting, ENGINES)) {
    const app = scratchApp();
    const database = await freshDatabase(
      engine,
      SHAPES.map((shape) => createTable(engine, shape)).join("\n"),
    );
    if (works.includes("eager")) {
      await database.exec(publicSchema(setting, engine, "chinook"));
      await database.exec(
        engine === "mysql" ? "ANALYZE TABLE Artist, Album, Track" : "ANALYZE",
      );
    }
    const contenders: ContenderName[] = setting.peers
      ? (Object.keys(CONTENDERS) as ContenderName[]).filter(
          (name) => name !== "prisma" || engine === "postgres",
        )
      : ["driver", "ours"];
    const job: RuntimeJob = {
      engine,
      url: database.url,
      client: await generateClient(app, database.url),
      prismaClient: contenders.includes("prisma")
        ? await generatePrismaClient(app)
        : undefined,
      contenders,
      works,
      shapes: chosen(setting, SHAPE_NAMES),
      rounds: setting.rounds ?? (quick ? 3 : 72),
      warmUpMs: quick ? 60 : 500,
      sampleMs: quick ? 15 : 40,
    };
    const profile = `${engine}.cpuprofile`;
    const flags = cpuProfile
      ? [
          "--cpu-prof",
          "--cpu-prof-interval=200",
          `--cpu-prof-dir=${PROFILES}`,
          `--cpu-prof-name=${profile}`,
        ]
      : [];
    figures.push(
      ...(await runWorker<RuntimeFigure[]>(app, "runtime", job, flags)).answer,
    );
    if (cpuProfile) console.log(`Wrote ${join(PROFILES, profile)}`);
  }
  return figures;
}
