import assert from "node:assert/strict";
import fc from "fast-check";
import {
  desc,
  gt,
  QueryError,
  sql,
  UniqueError,
  ValidationError,
  ValueError,
} from "storedhash-gen/runtime";
import { forEachEngine, rejects } from "../support/engines.js";
import { ANIMALS, collect, names, range, zoo } from "../core/zoo.js";

forEachEngine("plain SQL", (test, engine) => {
  const ddl = zoo(engine) + ANIMALS;

  test("gives objects, arrays, one row, a column, a stream or a count", async () => {
    const { db } = await engine.generate(ddl);
    const query = db.$sql`SELECT name, limbs FROM animals WHERE limbs > ${3} ORDER BY ${sql.id("animals", "name")} LIMIT ${5}`;
    const rows = [
      { name: "Cat", limbs: 4 },
      { name: "Monkey", limbs: 5 },
    ];
    assert.deepEqual(await query.all(), rows);
    assert.deepEqual(await collect(query.stream({ batchSize: 1 })), rows);
    assert.deepEqual(await query.arrays(), rows.map(Object.values));
    assert.deepEqual(await query.column(), ["Cat", "Monkey"]);
    assert.deepEqual(query.toSql().values.map(Number), [3, 5]);
    assert.deepEqual(
      (await query.result()).columns.map(({ name, kind }) => [name, kind]),
      [
        ["name", "text"],
        ["limbs", "integer"],
      ],
    );
    assert.deepEqual(await db.$sql`SELECT COUNT(*) AS n FROM animals`.one(), {
      n: 4,
    });
    assert.equal(
      await db.$sql`SELECT name FROM animals WHERE id = ${0}`.one(),
      undefined,
    );
    await rejects(query.one(), QueryError, /got 2/);
    assert.equal(
      await db.$sql`UPDATE animals SET limbs = 4 WHERE id IN (${sql.join([1, sql`${2}`])})`.run(),
      2,
    );
    await rejects(
      db.$sql`INSERT INTO animals (name) VALUES (${"Cat"})`.run(),
      UniqueError,
    );
  });

  test("refuses what would go wrong unseen", async () => {
    const { db } = await engine.generate(ddl);
    const join = db.$sql`SELECT a.id, b.id FROM animals a JOIN animals b ON b.id = a.id + 3`;
    await rejects(join.all(), QueryError, /two columns named id/);
    assert.deepEqual(await join.arrays(), [[1, 4]]);
    await rejects(
      async () => await db.$sql`DELETE FROM animals`,
      QueryError,
      /without being run/,
    );
    await rejects(db.$sql`SELECT 1; DELETE FROM animals`.run(), QueryError);
    for (const value of [undefined, { a: 1 }, new Map(), () => 1])
      await rejects(() => db.$sql`SELECT ${value}`.all(), ValidationError);
    await rejects(
      () => db.$sql("DELETE FROM animals"),
      ValidationError,
      /template tag/,
    );
    assert.equal(await db.animals.count(), 4);
  });

  test("fragments nest to any depth", async () => {
    const { db } = await engine.generate(ddl);
    const list = range(20_000).reduce(
      (before, n) => sql`${before}, ${n + 1}`,
      sql`0`,
    );
    assert.deepEqual(
      await db
        .$sql(sql`SELECT COUNT(*) FROM animals WHERE id IN (${list})`)
        .column(),
      [3],
    );
  });

  test("decodes as persisters do", async () => {
    const { types } = engine;
    const own = {
      sqlite: "shape text, tags text",
      postgres: "shape mood[], tags integer[][]",
      mysql: "shape POINT, tags SET('a', 'b')",
    }[engine.name];
    const { db, connect, database } = await engine.generate(
      `${engine.name === "postgres" ? "CREATE TYPE mood AS ENUM ('a,b', 'c');" : ""}
       CREATE TABLE t (id bigint PRIMARY KEY, price decimal(9,2), flag boolean, day date, wall ${types.datetime}, at ${types.instant} NULL,
         doc ${types.json}, body ${types.bytes}, ratio float(24), ${own})`,
    );
    const special = {
      sqlite: {},
      postgres: { shape: ["a,b", null], tags: [[1], [2]] },
      mysql: { shape: sql`POINT(1, 2)`, tags: ["a", "b"] },
    }[engine.name];
    await db.t.insertMany([
      {
        id: 1,
        price: 5,
        flag: true,
        day: "2024-03-31",
        wall: "2024-03-31 02:30:00.5",
        at: "2024-03-31T02:30:00.123456Z",
        doc: "42",
        body: Uint8Array.of(0, 255),
        ratio: 0.1,
        ...special,
      },
      { id: 2 },
    ]);
    const expected = await db.t.loadset({}, ["id"]);
    const select = sql`SELECT * FROM t ORDER BY id`;
    for (const on of [db, connect(await database.connection())]) {
      assert.deepEqual(await on.$sql(select).all(), expected);
      assert.deepEqual(
        await collect(on.$sql(select).stream({ batchSize: 1 })),
        expected,
      );
      assert.deepEqual(await on.$view(select).loadset({}, ["id"]), expected);
    }
    await db.t.insertMany([{ id: 2n ** 53n + 1n }]);
    await rejects(
      db.$sql(select).all(),
      ValueError,
      /^id holds an integer past/,
    );
    assert.deepEqual(
      await connect(database.url, { int64: "bigint" }).$sql(select).column(),
      [1n, 2n, 2n ** 53n + 1n],
    );
  });

  test("$view is a read-only persister over a SELECT", async () => {
    const { db } = await engine.generate(ddl);
    const view = db.$view(
      sql`SELECT family AS name, SUM(limbs) AS total, COUNT(*) AS n FROM animals WHERE id < ${4} GROUP BY family -- note`,
    );
    assert.deepEqual(names(await view.loadset({}, [desc("total")])), [
      "mammal",
      "reptile",
    ]);
    assert.deepEqual(
      await collect(view.stream({ n: gt(1) }, [], { attrs: ["n"] })),
      [{ n: 2 }],
    );
    assert.equal(await view.count({ name: "reptile" }), 1);
    assert.equal(view.insert, undefined);
    await db.$sql`CREATE TABLE price (amount decimal(10,2))`.run();
    await db.$sql`INSERT INTO price VALUES (19.99)`.run();
    const prices = db.$view(sql`SELECT amount FROM price`);
    assert.deepEqual(
      [
        await prices.count({ amount: "19.99" }),
        await prices.count({ amount: gt(19.5) }),
      ],
      [1, 1],
    );
    await rejects(view.count({ nope: 1 }), ValidationError, /is not a column/);
  });

  test("$quote gives a literal that is right in every escaping mode", async () => {
    const { connect, database } = await engine.generate(ddl);
    const db = connect(database.url, { poolSize: 1 });
    const modes = {
      sqlite: ["SELECT 1"],
      postgres: ["SELECT 1", "SET LOCAL standard_conforming_strings = off"],
      mysql: ["SELECT 1", "SET sql_mode = 'NO_BACKSLASH_ESCAPES,ANSI_QUOTES'"],
    }[engine.name];
    const text = fc.string({
      unit: fc.constantFrom(
        "'",
        "\\",
        '"',
        "\n",
        "?",
        "$1",
        "é",
        "🙂",
        "-- ",
        "a",
      ),
    });
    for (const mode of modes) {
      await db.$transaction(async (tx) => {
        await tx.$sql(sql.raw(mode)).run();
        const select = async (value) =>
          (
            await tx.$sql(sql.raw(`SELECT ${db.$quote(value)} AS v`)).column()
          )[0];
        await fc.assert(
          fc.asyncProperty(text, async (value) =>
            assert.equal(await select(value), value),
          ),
          { numRuns: 60, seed: 2 },
        );
        for (const value of [null, -5, Uint8Array.of(0, 39, 92)])
          assert.deepEqual(await select(value), value);
      });
    }
    for (const value of [undefined, NaN, {}])
      await rejects(() => db.$quote(value), ValidationError);
  });
});
