/** Runs the chosen cases on one engine, with every contender in this one process. */

import {
  eagerCase,
  tableCase,
  type Stage,
  type Work,
} from "../runtime/cases.js";
import {
  closeDriver,
  openDriver,
  type Contender,
  type Target,
} from "../runtime/contender.js";
import {
  describeTimings,
  measure,
  type ContenderName,
  type Effort,
  type Timings,
} from "../runtime/measure.js";
import { SHAPES } from "../runtime/shapes.js";
import { answer, readJob, type ServerName } from "../support/job.js";

export interface RuntimeJob extends Target, Effort {
  readonly works: readonly Work[];
  readonly shapes: readonly string[];
  readonly contenders: readonly ContenderName[];
}

export interface RuntimeFigure {
  readonly engine: ServerName;
  readonly table: "narrow" | "wide" | "chinook";
  readonly work: Work;
  readonly timings: Timings;
}

const job = readJob<RuntimeJob>();
const { engine } = job;

// Imported on use, so that a profile holds no peer.
const OPENERS: Record<ContenderName, () => Promise<Contender>> = {
  driver: async () =>
    (await import("../runtime/contenders/driver.js")).open(job),
  ours: async () => (await import("../runtime/contenders/ours.js")).open(job),
  kysely: async () =>
    (await import("../runtime/contenders/kysely.js")).open(job),
  drizzle: async () =>
    (await import("../runtime/contenders/drizzle.js")).open(job, false),
  drizzlePrepared: async () =>
    (await import("../runtime/contenders/drizzle.js")).open(job, true),
  prisma: async () =>
    (await import("../runtime/contenders/prisma.js")).open(job),
};

const contenders = new Map<ContenderName, Contender>();
for (const name of job.contenders) contenders.set(name, await OPENERS[name]());

const admin = openDriver(job);
async function exec(sql: string): Promise<void> {
  if (engine === "sqlite") admin.exec(sql);
  else await (engine === "mysql" ? admin.promise() : admin).query(sql);
}
const stage: Stage = {
  baseline: await OPENERS.driver(),
  empty: ({ name }) =>
    exec(
      {
        sqlite: `DELETE FROM ${name}; PRAGMA wal_checkpoint(RESTART)`,
        postgres: `TRUNCATE ${name} RESTART IDENTITY`,
        mysql: `TRUNCATE ${name}`,
      }[engine],
    ),
  async settle() {
    if (engine === "sqlite") await exec("PRAGMA wal_checkpoint(RESTART)");
  },
  analyze: ({ name }) =>
    exec(`ANALYZE ${engine === "mysql" ? "TABLE " : ""}${name}`),
};

const figures: RuntimeFigure[] = [];
function record(
  table: RuntimeFigure["table"],
  work: Work,
  timings: Timings,
): void {
  figures.push({ engine: job.server, table, work, timings });
  console.log(
    `${job.server} ${table} ${work}`.padEnd(27),
    describeTimings(timings),
  );
}

for (const shape of SHAPES.filter(({ name }) => job.shapes.includes(name)))
  for (const work of job.works)
    if (work !== "eager")
      record(
        shape.name,
        work,
        await measure(await tableCase(work, shape, stage), contenders, job),
      );
if (job.works.includes("eager"))
  record(
    "chinook",
    "eager",
    await measure(await eagerCase(stage), contenders, job),
  );

for (const contender of [...contenders.values(), stage.baseline])
  await contender.close();
await closeDriver(job, admin);
answer(figures);
