/** Many rows with the same columns take faster paths, which must act as the general ones do. */

import assert from "node:assert/strict";
import {
  increment,
  NotNullError,
  sql,
  ValidationError,
} from "storedhash-gen/runtime";
import { forEachEngine, rejects, type Untyped } from "../support/engines.js";
import { range } from "./zoo.js";

/** Around each length and width of character at which COPY's text is written another way. */
const TEXTS = [
  "",
  "\\N",
  "a\tb\nc\rd\\",
  "\x7f\x80é\u07ff",
  "\u0800😀",
  "é".repeat(100),
  "é".repeat(101),
  "語\t".repeat(500),
];

const rowAt = (n: number): Untyped => ({
  id: n,
  name: TEXTS[n % TEXTS.length],
  price: `${n}.25`,
  done: n % 2 === 0,
  at:
    n % 5 === 0
      ? null
      : `${new Date(1e11 + n * 999_999_000).toISOString().slice(0, 19)}${["", ".5", ".000001"][n % 3]}Z`,
  doc: { n, list: [null, "x"] },
});

forEachEngine("many alike rows", (test, engine) => {
  const { autoId, instant, json } = engine.types;
  let db: Untyped;
  test.before(async () => {
    ({ db } = await engine.generate(
      `CREATE TABLE t (id ${autoId}, name text NOT NULL, price decimal(8,2) DEFAULT 7, done boolean, at ${instant} NULL, doc ${json})`,
    ));
  });
  test.before.each(() => db.$sql`DELETE FROM t`.run());
  const plain = range(1200).map((_, at) => rowAt(at + 1));
  const last = rowAt(1201);

  test("are stored exactly, from an array and from iterators", async () => {
    await db.t.insertMany(plain);
    assert.deepEqual(await db.t.loadset({}, ["id"]), plain);
    await db.$sql`DELETE FROM t`.run();
    await db.t.insertMany(plain.values());
    assert.deepEqual(await db.t.loadset({}, ["id"]), plain);
  });

  test("have every value checked", async () => {
    const bad: [object, RegExp][] = [
      [{ name: "\ud800" }, /name: .*surrogate/],
      [{ price: "1.005" }, /price: .*2 decimal places/],
      [{ price: increment(1) }, /price: .*no value to increment/],
      [{ doc: increment(1) }, /doc: /],
      [{ done: 1 }, /done: expected a boolean/],
      [{ at: "2023-02-29T00:00:00Z" }, /at: expected a real/],
      [{ doc: { n: [NaN] } }, /doc: JSON cannot hold NaN/],
      [{ other: 1 }, /other/],
    ];
    const some = plain.slice(0, 150);
    for (const [change, message] of bad)
      await rejects(
        db.t.insertMany([...some, { ...last, ...change }]),
        ValidationError,
        new RegExp(`${message.source}.*index 150`),
      );
    await rejects(
      db.t.insertMany([...some, { ...last, name: null }]),
      NotNullError,
      /name/,
    );
    assert.equal(await db.t.count(), 0);
  });

  test("may be followed by a row of another form", async () => {
    const { id, price, ...rest } = last;
    const forms: [object, object][] = [
      [{ price, id, ...rest }, last],
      [
        { id, ...rest },
        { ...last, price: "7.00" },
      ],
      [
        { ...last, price: undefined },
        { ...last, price: "7.00" },
      ],
      [
        { ...last, price: sql`1 + 1` },
        { ...last, price: "2.00" },
      ],
    ];
    for (const [given, stored] of forms) {
      await db.t.insertMany([...plain.slice(0, 150), given]);
      assert.deepEqual(await db.t.load([id]), stored);
      await db.$sql`DELETE FROM t`.run();
    }
    await db.t.insertMany(plain.slice(1000, 1150));
    await db.t.insert({ ...last, id: null });
    assert.equal(await db.t.count(), 151);
  });

  if (engine.name === "mysql")
    test("refuse a moment that TIMESTAMP cannot hold", async () => {
      for (const at of ["1969-12-31T23:59:59Z", "2200-01-01T00:00:00Z"])
        await rejects(
          db.t.insertMany([{ ...last, at }, ...plain]),
          ValidationError,
          /outside the range of TIMESTAMP|not one that its column can hold/,
        );
      assert.equal(await db.t.count(), 0);
    });
});
