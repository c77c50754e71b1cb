import assert from "node:assert/strict";
import fc from "fast-check";
import { asc, desc, gt, sql, ValidationError } from "storedhash-gen/runtime";
import { forEachEngine, rejects } from "../support/engines.js";
import { ANIMALS, zoo } from "./zoo.js";

forEachEngine("page", (test, engine) => {
  test("neither skips nor repeats over ties, NULLs, directions and microseconds", async () => {
    const size = {
      sqlite: "text",
      postgres: "size",
      mysql: "ENUM('small', 'large')",
    }[engine.name];
    const { db, database } = await engine.generate(
      `${engine.name === "postgres" ? "CREATE TYPE size AS ENUM ('small', 'large');" : ""}
       CREATE TABLE item (
         a integer NOT NULL, b integer NOT NULL, n bigint, word varchar(9), seen ${engine.types.instant} NULL, wall ${engine.types.datetime},
         ratio float(24), price decimal(9,2), size ${size}, flag boolean, PRIMARY KEY (a, b))`,
      { timestamps: "date" },
    );
    const values = {
      n: [1, 2n ** 53n + 1n, 2n ** 53n + 2n],
      word: ["a", "A", "b", ""],
      seen: [1, 2, 3].map((n) => `2024-03-31T02:30:00.00000${n}Z`),
      wall: [1, 2].map((n) => `2024-03-31 02:30:00.00000${n}`),
      ratio: [0.1, 0.2],
      price: ["9.99", "10.00"],
      size: ["small", "large"],
      flag: [true, false],
    };
    const row = fc.record(
      Object.fromEntries(
        Object.entries(values).map(([name, list]) => [
          name,
          fc.constantFrom(null, ...list),
        ]),
      ),
    );
    await db.item.insertMany(
      fc
        .sample(row, { numRuns: 30, seed: 3 })
        .map((one, at) => ({ a: at % 5, b: Math.floor(at / 5), ...one })),
    );
    assert.equal(
      (await database.query("SELECT DISTINCT seen FROM item")).length,
      4,
    );
    const term = fc.record({
      by: fc.constantFrom(...Object.keys(values), "b"),
      down: fc.boolean(),
      nulls: fc.constantFrom(undefined, "first", "last"),
    });
    const attrs = ["a", "b"];
    const property = fc.asyncProperty(
      fc.array(term, { maxLength: 3 }),
      fc.integer({ min: 1, max: 9 }),
      async (terms, limit) => {
        const sort = terms.map(({ by, down, nulls }) =>
          (down ? desc : asc)(by, { nulls }),
        );
        const tie = terms.at(-1)?.down ? desc : asc;
        const paged = [];
        let after;
        do {
          const { rows, next } = await db.item.page({ a: gt(0) }, sort, {
            limit,
            after,
            attrs,
          });
          assert.ok(
            next === undefined ? rows.length > 0 : rows.length === limit,
          );
          assert.ok(paged.push(...rows) <= 24);
          after = next;
        } while (after);
        assert.deepEqual(
          paged,
          await db.item.loadset({ a: gt(0) }, [...sort, tie("a"), tie("b")], {
            attrs,
          }),
        );
      },
    );
    await fc.assert(property, { numRuns: 80, seed: 11 });
  });

  test("refuses a damaged cursor, and one from another sort or table", async () => {
    const { db } = await engine.generate(zoo(engine) + ANIMALS);
    const { next } = await db.animals.page({}, ["id"], { limit: 2 });
    assert.deepEqual(
      Object.keys(await db.animals.page({}, ["id"], { limit: 2, after: next })),
      ["rows"],
    );
    assert.equal(
      (await db.animals.page({}, ["id"], { limit: 2, after: "" })).next,
      next,
    );
    const flipped = [...next].map(
      (letter, at) =>
        next.slice(0, at) + (letter === "A" ? "B" : "A") + next.slice(at + 1),
    );
    for (const after of [...flipped, next.slice(0, -1), 5, "x".repeat(1e6)]) {
      await rejects(
        db.animals.page({}, ["id"], { limit: 2, after }),
        ValidationError,
        /cursor/,
      );
    }
    await rejects(
      db.animals.page({}, [desc("id")], { limit: 2, after: next }),
      ValidationError,
      /cursor/,
    );
    await rejects(
      db.feeding.page({}, ["id"], { limit: 2, after: next }),
      ValidationError,
      /cursor/,
    );
    await rejects(
      db.animals.page({}, [sql`id`], { limit: 2 }),
      ValidationError,
      /not fragments/,
    );
    await rejects(db.animals.page({}, [], {}), ValidationError, /limit/);
  });
});
