/** One bulk operation on the narrow table, alone in its process. Answers with its seconds. */

import assert from "node:assert/strict";
import { narrowRows } from "../runtime/shapes.js";
import { answer, readJob } from "../support/job.js";

export interface ScaleJob {
  readonly work: "insertMany" | "stream" | "streamWriting";
  readonly url: string;
  readonly client: string;
  readonly rows: number;
}

const ROWS_PER_WRITE = 100;

const { work, url, client, rows } = readJob<ScaleJob>();
const { connect } = await import(client);
const writing = work === "streamWriting";
const db = connect(url, writing ? { poolSize: 1 } : {});

async function stream(): Promise<void> {
  let [seen, sum] = [0, 0];
  for await (const { id, quantity } of db.narrow.stream()) {
    sum += quantity;
    if (seen++ % ROWS_PER_WRITE === 0 && writing)
      assert.ok(await db.narrow.update({ name: "seen" }, [id]));
  }
  assert.deepEqual([seen, sum], [rows, (rows * (rows - 1)) / 2]);
}

await db.narrow.exists([0]);
const started = performance.now();
if (work === "insertMany")
  assert.equal(await db.narrow.insertMany(narrowRows(rows)), rows);
else await stream();
answer((performance.now() - started) / 1000);
await db.$close();
