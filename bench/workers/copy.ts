/** One load of the narrow table from an iterator, alone in its process. Answers with its seconds. */

import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { closeDriver, openDriver, type Target } from "../runtime/contender.js";
import { NARROW, narrowRows, type Row } from "../runtime/shapes.js";
import { answer, readJob, type Untyped } from "../support/job.js";

export interface CopyJob extends Target {
  readonly loader: "ours" | "copyStreams";
  readonly rows: number;
}

const job = readJob<CopyJob>();

async function timed(load: () => Promise<unknown>): Promise<void> {
  const started = performance.now();
  await load();
  answer((performance.now() - started) / 1000);
}

const SPECIAL = /[\\\t\n\r]/g;
const ESCAPES: Row = { "\\": "\\\\", "\t": "\\t", "\n": "\\n", "\r": "\\r" };
const text = (value: string | null): string =>
  value === null ? "\\N" : value.replace(SPECIAL, (found) => ESCAPES[found]);

/** COPY's text format as one would write it by hand, in pieces of 64 kB. */
function* copyText(rows: Iterable<Row>): Generator<string> {
  let piece = "";
  for (const row of rows) {
    piece += `${text(row.name)}\t${text(row.note)}\t${row.quantity}\t${row.views}\t${row.score}\t${row.price}\t${row.active ? "t" : "f"}\n`;
    if (piece.length < 65_536) continue;
    yield piece;
    piece = "";
  }
  yield piece;
}

if (job.loader === "ours") {
  const db = (await import(job.client)).connect(job.url);
  await db.narrow.exists([0]);
  await timed(() => db.narrow.insertMany(narrowRows(job.rows)));
  await db.$close();
} else {
  const { from }: Untyped = await import("pg-copy-streams" as string);
  const pool = openDriver(job);
  const client = await pool.connect();
  const names = NARROW.columns.map(({ name }) => name).join();
  await timed(() =>
    pipeline(
      Readable.from(copyText(narrowRows(job.rows))),
      client.query(from(`COPY narrow (${names}) FROM STDIN`)),
    ),
  );
  client.release();
  await closeDriver(job, pool);
}
