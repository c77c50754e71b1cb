/** The generated client beside the bare driver and the peers. */

import { WORKS } from "../runtime/cases.js";
import { CONTENDERS, type ContenderName } from "../runtime/measure.js";
import { MODELS } from "../runtime/prisma-models.js";
import { SHAPES, createTable } from "../runtime/shapes.js";
import { DIALECTS, SERVERS } from "../support/job.js";
import { generatePrismaClient } from "../support/prisma.js";
import {
  generateClient,
  profileFlags,
  runWorker,
  scratchApp,
} from "../support/processes.js";
import {
  chosen,
  chosenServers,
  effortOf,
  freshDatabase,
  publicSchema,
  type Setting,
} from "../support/setting.js";
import type { RuntimeFigure, RuntimeJob } from "../workers/runtime.js";

const SHAPE_NAMES = SHAPES.map(({ name }) => name);

export const words = [...SERVERS, ...SHAPE_NAMES, ...WORKS];

export async function run(setting: Setting): Promise<RuntimeFigure[]> {
  const works = chosen(setting, WORKS);
  const figures: RuntimeFigure[] = [];
  for (const server of chosenServers(setting, SERVERS)) {
    const engine = DIALECTS[server];
    const app = scratchApp();
    const database = await freshDatabase(
      server,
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
      server,
      url: database.url,
      client: await generateClient(app, database.url),
      prismaClient: contenders.includes("prisma")
        ? await generatePrismaClient(app, engine, MODELS)
        : undefined,
      contenders,
      works,
      shapes: chosen(setting, SHAPE_NAMES),
      ...effortOf(setting),
    };
    const flags = profileFlags(setting, server);
    figures.push(
      ...(await runWorker<RuntimeFigure[]>(app, "runtime", job, { flags }))
        .answer,
    );
  }
  return figures;
}
