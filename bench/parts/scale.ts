/** Time and peak memory at one size and at ten times that, each in a process of its own. */

import assert from "node:assert/strict";
import { join } from "node:path";
import { madeUpSchema } from "../../test/budgets/made-up-schema.js";
import { NARROW, createTable } from "../runtime/shapes.js";
import { DIALECTS, SERVERS, type ServerName } from "../support/job.js";
import {
  COMMAND,
  filesIn,
  generateClient,
  runNode,
  runWorker,
  scratchApp,
} from "../support/processes.js";
import {
  chosen,
  chosenServers,
  freshDatabase,
  type Setting,
} from "../support/setting.js";
import type { ScaleJob } from "../workers/scale.js";

const WORKS = [
  "tables",
  "insertMany",
  "stream",
  "streamWriting",
  "sync",
] as const;
type Work = (typeof WORKS)[number];

export const words = [...SERVERS, ...WORKS];

interface Cost {
  readonly seconds: number;
  readonly megabytes: number;
}

export interface ScaleFigure {
  readonly work: Work;
  readonly engine: ServerName;
  /** Tables or rows, in the small run. */
  readonly size: number;
  readonly small: Cost;
  readonly large: Cost;
}

type Costs = Map<Work, Cost>;

async function tableCosts(tables: number): Promise<Costs> {
  const { url } = await freshDatabase("sqlite", madeUpSchema(tables));
  const app = scratchApp();
  const { seconds, megabytes } = await runNode(app, [
    COMMAND,
    "--url",
    url,
    "--out",
    "db",
  ]);
  assert.equal(filesIn(join(app, "db/tables"), ".ts").length, tables);
  return new Map([["tables", { seconds, megabytes }]]);
}

async function rowCosts(
  engine: ServerName,
  works: readonly Work[],
  rows: number,
): Promise<Costs> {
  const ddl = createTable(DIALECTS[engine], NARROW);
  const source = await freshDatabase(engine, ddl);
  const app = scratchApp();
  const client = await generateClient(app, source.url);
  const costs: Costs = new Map();
  for (const work of ["insertMany", "stream", "streamWriting"] as const) {
    // The others need its rows.
    if (work !== "insertMany" && !works.includes(work)) continue;
    const job: ScaleJob = { work, url: source.url, client, rows };
    const { answer, megabytes } = await runWorker<number>(app, "scale", job);
    costs.set(work, { seconds: answer, megabytes });
  }
  if (works.includes("sync")) {
    const target = await freshDatabase(engine, ddl);
    const { seconds, megabytes } = await runNode(app, [
      COMMAND,
      "sync",
      "--from",
      source.url,
      "--to",
      target.url,
    ]);
    assert.deepEqual(await target.query("SELECT count(*) AS n FROM narrow"), [
      { n: rows },
    ]);
    costs.set("sync", { seconds, megabytes });
  }
  return costs;
}

export async function run(setting: Setting): Promise<ScaleFigure[]> {
  const works = chosen(setting, WORKS);
  const figures: ScaleFigure[] = [];
  const show = ({ seconds, megabytes }: Cost): string =>
    `${seconds.toFixed(2)} s, ${megabytes.toFixed(0)} MB`;

  async function compare(
    engine: ServerName,
    size: number,
    costsAt: (size: number) => Promise<Costs>,
  ): Promise<void> {
    const [smalls, larges] = [await costsAt(size), await costsAt(size * 10)];
    for (const work of works) {
      const [small, large] = [smalls.get(work), larges.get(work)];
      if (!small || !large) continue;
      figures.push({ work, engine, size, small, large });
      console.log(
        `${engine} ${work}`.padEnd(24),
        `${size}: ${show(small)}; ten times: ${show(large)}`,
      );
    }
  }

  if (works.includes("tables"))
    await compare("sqlite", setting.quick ? 20 : 200, tableCosts);
  if (works.some((work) => work !== "tables"))
    for (const engine of chosenServers(setting, SERVERS))
      await compare(engine, setting.quick ? 1000 : 100_000, (rows) =>
        rowCosts(engine, works, rows),
      );
  return figures;
}
