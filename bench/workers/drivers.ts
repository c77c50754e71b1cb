/** A load by key through one more driver, beside that driver alone. Both use the same handle. */

import assert from "node:assert/strict";
import type { Entry } from "../runtime/cases.js";
import { fromRoot } from "../runtime/contender.js";
import { measure, type Effort, type Timings } from "../runtime/measure.js";
import {
  COMPARABLE,
  convert,
  createTable,
  NARROW,
  rowOf,
} from "../runtime/shapes.js";
import { answer, readJob, type Untyped } from "../support/job.js";

export type DriverName =
  "postgres.js" | "pglite" | "node:sqlite" | "bun:sqlite";

export interface DriversJob extends Effort {
  readonly driver: DriverName;
  readonly url: string;
  readonly client: string;
}

export interface DriverFigure {
  readonly driver: DriverName;
  /** Its version, or that of the runtime that it is built into. */
  readonly version: string;
  readonly timings: Timings;
}

interface Bare {
  readonly handle: Untyped;
  readonly version: string;
  readonly sync?: boolean;
  load(id: number): Untyped;
  close(): unknown;
}

const ROWS = 10_000;
const SELECT = `SELECT id, ${NARROW.columns.map(({ name }) => name).join()} FROM narrow WHERE id =`;

const job = readJob<DriversJob>();
const versionOf = (name: string): string =>
  fromRoot(`./node_modules/${name}/package.json`).version;

function sqlite(handle: Untyped, version: string): Bare {
  const statement = handle.prepare(`${SELECT} ?`);
  return {
    handle,
    version,
    sync: true,
    load: (id) => statement.get(id),
    close: () => handle.close(),
  };
}

const OPENERS: Record<DriverName, () => Bare | Promise<Bare>> = {
  "postgres.js"() {
    const postgres = fromRoot("postgres");
    const sql = (postgres.default ?? postgres)(job.url);
    return {
      handle: sql,
      version: versionOf("postgres"),
      load: async (id) =>
        (
          await sql`SELECT id, name, note, quantity, views, score, price, active FROM narrow WHERE id = ${id}`
        )[0],
      close: () => sql.end(),
    };
  },
  async pglite() {
    const handle = new (fromRoot("@electric-sql/pglite").PGlite)();
    await handle.exec(createTable("postgres", NARROW));
    const text = `${SELECT} $1`;
    return {
      handle,
      version: versionOf("@electric-sql/pglite"),
      load: async (id) => (await handle.query(text, [id])).rows[0],
      close: () => handle.close(),
    };
  },
  "node:sqlite": async () =>
    sqlite(
      new (await import(job.driver)).DatabaseSync(job.url),
      `Node.js ${process.versions.node}`,
    ),
  "bun:sqlite": async () =>
    sqlite(
      new (await import(job.driver)).Database(job.url),
      `Bun ${process.versions.bun}`,
    ),
};

const bare = await OPENERS[job.driver]();
const db = (await import(job.client)).connect(bare.handle);
await db.narrow.insertMany(
  Array.from({ length: ROWS }, (_, i) => rowOf(NARROW, i + 1)),
);

const keyAt = (n: number): number => ((n * 7919) % ROWS) + 1;
const timings = await measure(
  {
    enter: ({ load }): Entry => ({
      call: (n) => load(keyAt(n)),
      check: async (n) =>
        assert.deepEqual(
          convert(NARROW, await load(keyAt(n)), COMPARABLE),
          convert(
            NARROW,
            { id: keyAt(n), ...rowOf(NARROW, keyAt(n)) },
            COMPARABLE,
          ),
        ),
    }),
  },
  new Map<"driver" | "ours", Pick<Bare, "load" | "sync">>([
    ["driver", bare],
    ["ours", { load: (id) => db.narrow.load([id]) }],
  ]),
  job,
);
await db.$close();
await bare.close();
answer({ driver: job.driver, version: bare.version, timings });
