import assert from "node:assert/strict";
import fc from "fast-check";
import pg from "pg";
import { oneOf } from "storedhash-gen/runtime";
import { forEachEngine } from "../support/engines.js";
import { CASES, MARIADB_ONLY, PRELUDE } from "./arbitraries.js";

/** What an app may have set on its own pool, none of which may show. */
const MEDDLING = {
  sqlite: [{}],
  postgres: [
    {
      types: { getTypeParser: () => () => "meddled" },
      options:
        "-c TimeZone=Europe/Amsterdam -c bytea_output=escape -c search_path=pg_catalog",
    },
  ],
  mysql: [
    {
      typeCast: () => "meddled",
      timezone: "-08:00",
      nestTables: true,
      namedPlaceholders: true,
      flags: ["-FOUND_ROWS"],
    },
    {
      typeCast: false,
      decimalNumbers: true,
      supportBigNumbers: false,
      bigNumberStrings: true,
      dateStrings: false,
      jsonStrings: false,
    },
  ],
};

forEachEngine("random values", (test, engine) => {
  const cases = CASES[engine.name].filter(
    ([type]) => engine.flavor !== "oracle" || !MARIADB_ONLY.includes(type),
  );
  const columns = cases.map((_, at) => `c${at}`);
  const row = fc.record(
    Object.fromEntries(
      cases.map(([, values], at) => [
        columns[at],
        fc.option(values, { freq: 8 }),
      ]),
    ),
    { noNullPrototype: true },
  );
  const setUp = () =>
    engine.generate(
      `${PRELUDE[engine.name]} CREATE TABLE t (id integer PRIMARY KEY, ${cases.map(([type], at) => `c${at} ${type} NULL`).join(", ")})`,
      {
        columns: Object.fromEntries(
          cases.flatMap(([, , settings], at) =>
            settings ? [[`t.c${at}`, settings]] : [],
          ),
        ),
      },
    );
  const assertRow = (actual, expected) => {
    for (const [at, column] of columns.entries())
      assert.deepEqual(
        [cases[at][0], actual[column]],
        [cases[at][0], expected[column]],
      );
  };

  test("come back exactly through insert, load, filter and update", async () => {
    const { db } = await setUp();
    for (const [id, [first, second]] of fc
      .sample(fc.tuple(row, row), { numRuns: 40, seed: 20 })
      .entries()) {
      assertRow(await db.t.create({ id, ...first }), first);
      for (const column of columns) {
        assert.equal(
          await db.t.exists({ id, [column]: first[column] }),
          true,
          `${column} of row ${id} by equality`,
        );
      }
      await db.t.update(second, [id]);
      assertRow(await db.t.load([id]), second);
    }
  });

  test("come back exactly through the bulk calls and lists", async () => {
    const { db, database } = await setUp();
    const sample = (seed) =>
      fc
        .sample(row, { numRuns: 120, seed })
        .map((values, id) => ({ id, ...values }));
    for (const [write, rows] of [
      ["insertMany", sample(21)],
      ["saveMany", sample(22)],
    ]) {
      await db.t[write](rows);
      for (const loaded of await db.t.loadset())
        assertRow(loaded, rows[loaded.id]);
      for (const column of columns) {
        assert.equal(
          await db.t.count({ [column]: oneOf(rows.map((one) => one[column])) }),
          rows.length,
          `${column} in a list`,
        );
      }
    }
    const stored = () =>
      database.query(
        engine.name === "postgres"
          ? "SELECT t::text FROM t ORDER BY id"
          : "SELECT * FROM t ORDER BY id",
      );
    const before = await stored();
    await db.t.saveMany(await db.t.loadset());
    assert.deepEqual(await stored(), before);
  });

  test("do not depend on the parsers, casts and zones of the app's pool", async () => {
    const { connect, database } = await setUp();
    const parser = pg.types.getTypeParser(pg.types.builtins.INT8);
    for (const options of MEDDLING[engine.name]) {
      const pool = database.pool(options);
      if (engine.name === "sqlite") pool.defaultSafeIntegers();
      if (engine.name === "mysql")
        pool.pool.on("connection", (raw) =>
          raw.query("SET time_zone = '-03:30'"),
        );
      const db = connect(pool);
      await db.t.deleteAll();
      for (const [id, values] of fc
        .sample(row, { numRuns: 15, seed: 23 })
        .entries()) {
        await db.t.insert({ id, ...values });
        assert.equal(await db.t.update(values, [id]), true);
        assertRow(await db.t.load([id]), values);
        assertRow(
          await connect(database.url, { poolSize: 1 }).t.load([id]),
          values,
        );
      }
    }
    assert.equal(pg.types.getTypeParser(pg.types.builtins.INT8), parser);
  });
});
