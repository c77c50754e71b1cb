/** STOREDHASH_TEST_ROUNDS and STOREDHASH_TEST_SEED make it search longer, or elsewhere. */

import assert from "node:assert/strict";
import fc from "fast-check";
import type { ResultColumn } from "../../../../generator/queries/analysis/types.js";
import {
  defer,
  engineAt,
  forEachEngine,
  type Engine,
} from "../../../support/engines.js";
import { cannotStart, startOracle } from "../../../support/servers/index.js";
import { analyzerFor } from "./analyzer.js";
import { RandomSql } from "./random-sql.js";

const ROUNDS = Number(process.env.STOREDHASH_TEST_ROUNDS ?? 8);
const SEED = Number(process.env.STOREDHASH_TEST_SEED ?? 1);
const QUERIES = 50;
const VIEWS = 4;

/** What SQLite may return for each kind. */
const CLASSES: Record<string, (value: unknown) => boolean> = {
  integer: (value) => /^-?\d+$/.test(String(value)),
  boolean: (value) => value === 0 || value === 1,
  float: (value) =>
    typeof value === "number" || /^-?\d{16,}$/.test(String(value)),
  text: (value) => typeof value === "string",
};

/** An engine may refuse a query, but a lost connection ends the test. */
function refused(error: { fatal?: boolean }, sql: string): undefined {
  if (error.fatal)
    throw new Error(`lost the connection on: ${sql}`, { cause: error });
}

/** Some valid queries crash Oracle MySQL 9.7, so none of these is sent to a server that others use. */
async function isolated(engine: Engine): Promise<Engine> {
  if (engine.flavor !== "oracle") return engine;
  const server = await startOracle();
  defer(() => server.stop());
  return engineAt("oracle", server.url);
}

forEachEngine("random queries", (test, engine) => {
  const skipped = engine.flavor === "oracle" && cannotStart("oracle");
  (skipped ? test.skip : test)(
    "no column that is called non-null holds a NULL",
    async () => {
      const database = await (
        await isolated(engine)
      ).database(RandomSql.tables(engine.name));
      const analyze = await analyzerFor(database.url);
      const seen = { queries: 0, views: 0, notNull: 0, nulls: 0 };
      const faults: string[] = [];

      async function check(
        sql: string,
        columns: readonly ResultColumn[] | undefined,
        shown = sql,
      ): Promise<void> {
        const rows = await database
          .query(sql)
          .catch((error) => refused(error, shown));
        if (!rows || !columns) return;
        seen[sql === shown ? "queries" : "views"]++;
        if (rows.length === 0) return;
        const names = columns.map(({ name }) => name);
        assert.deepEqual([...new Set(names)], Object.keys(rows[0]), shown);
        for (const { name = "", nullable, type } of columns) {
          if (names.indexOf(name) !== names.lastIndexOf(name)) continue;
          const values = rows.map((row) => row[name]);
          const hasNull = values.includes(null);
          if (hasNull) seen.nulls++;
          if (!nullable) seen.notNull++;
          if (hasNull && !nullable) faults.push(`${name} is NULL: ${shown}`);
          const fits = engine.name === "sqlite" && CLASSES[type?.kind ?? ""];
          if (fits && !values.every((value) => value === null || fits(value)))
            faults.push(`${name} is not ${type?.kind}: ${shown}`);
        }
      }

      const numbers = fc.noBias(fc.infiniteStream(fc.nat()));
      for (const stream of fc.sample(numbers, {
        seed: SEED,
        numRuns: ROUNDS,
      })) {
        const random = new RandomSql(engine, stream);
        await database.exec(random.rows());
        const queries = Array.from({ length: QUERIES }, () => random.query());
        for (const sql of queries) await check(sql, analyze(sql).columns);

        // A server keeps a view in its own words.
        const views = queries.slice(0, VIEWS);
        for (const [at, sql] of views.entries()) {
          await database.exec(`DROP VIEW IF EXISTS v${at}`);
          await database
            .exec(`CREATE VIEW v${at} AS ${sql}`)
            .catch((error) => refused(error, sql));
        }
        const withViews = await analyzerFor(database.url);
        for (const [at, sql] of views.entries()) {
          const select = `SELECT * FROM v${at}`;
          await check(select, withViews(select).columns, `view of ${sql}`);
        }
      }

      if (process.env.STOREDHASH_TEST_ROUNDS) console.log(engine.flavor, seen);
      assert.deepEqual(
        faults.sort((a, b) => a.length - b.length).slice(0, 8),
        [],
      );
      assert.ok(seen.queries > (ROUNDS * QUERIES) / 3, "too few queries ran");
      assert.ok(
        seen.views > 0 &&
          seen.notNull > ROUNDS * 10 &&
          seen.nulls > ROUNDS * 10,
      );
    },
  );
});
