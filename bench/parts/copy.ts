/** A large `insertMany` on PostgreSQL beside a bare pg-copy-streams load. */

import assert from "node:assert/strict";
import { NARROW, createTable } from "../runtime/shapes.js";
import { timeInTurns, type ProcessFigure } from "../support/commands.js";
import {
  generateClient,
  profileFlags,
  runWorker,
  scratchApp,
  type Run,
} from "../support/processes.js";
import { freshDatabase, type Setting } from "../support/setting.js";
import type { CopyJob } from "../workers/copy.js";

export type CopyFigure = { readonly rows: number } & Record<
  CopyJob["loader"],
  ProcessFigure
>;

export async function run(setting: Setting): Promise<CopyFigure[]> {
  const engine = "postgres";
  const app = scratchApp();
  const database = await freshDatabase(engine, createTable(engine, NARROW));
  const { url } = database;
  const client = await generateClient(app, url);
  const figures: CopyFigure[] = [];
  for (const [rows, rounds] of setting.quick
    ? [[10_000, 1] as const]
    : ([
        [100_000, 6],
        [1_000_000, 2],
      ] as const)) {
    let first: unknown;
    const load = (loader: CopyJob["loader"]) => async (): Promise<Run> => {
      await database.exec("TRUNCATE narrow RESTART IDENTITY");
      await database.exec("CHECKPOINT");
      const job: CopyJob = {
        engine,
        server: engine,
        url,
        client,
        loader,
        rows,
      };
      const run = await runWorker<number>(app, "copy", job, {
        flags: profileFlags(setting, `copy-${loader}`),
      });
      const [{ n, hash }] = await database.query(
        "SELECT count(*) AS n, sum(hash_record(narrow))::text AS hash FROM narrow",
      );
      assert.deepEqual([n, hash], [rows, (first ??= hash)]);
      return { ...run, seconds: run.answer };
    };
    console.log(`${rows} rows`);
    figures.push({
      rows,
      ...(await timeInTurns(
        { ...setting, rounds: setting.rounds ?? rounds },
        { ours: load("ours"), copyStreams: load("copyStreams") },
        figures.length === 0,
      )),
    });
  }
  return figures;
}
