import assert from "node:assert/strict";
import { ValueError } from "storedhash-gen/runtime";
import { forEachEngine } from "../support/engines.js";
import { range, recorder } from "./zoo.js";

forEachEngine("loads of one tick", (test, engine) => {
  const setUp = async (options) => {
    const text = {
      sqlite: "text COLLATE NOCASE",
      postgres: "char(5)",
      mysql: "varchar(5)",
    }[engine.name];
    const { connect, database } = await engine.generate(`
      CREATE TABLE item (id integer PRIMARY KEY, n bigint, body ${engine.types.bytes}, doc ${engine.types.json});
      CREATE TABLE pair (a integer, b decimal(5,2), PRIMARY KEY (a, b));
      CREATE TABLE word (code ${text} PRIMARY KEY);
      INSERT INTO pair VALUES (1, 2.5), (2, 1);
      INSERT INTO word VALUES ('abc');`);
    await connect(database.url).item.insertMany(
      range(1500).map((id) => ({
        id,
        n: id === 7 ? 2n ** 60n : id,
        body: new Uint8Array(5000 * +(id === 1)),
        doc: {},
      })),
    );
    const { texts, log } = recorder();
    return { db: connect(database.url, { log, ...options }), texts };
  };
  /** In process there is no round trip to save. */
  const expectStatements = (texts, merged, alone) =>
    assert.equal(
      texts.splice(0).length,
      engine.name === "sqlite" ? alone : merged,
    );

  test("go out as one statement, and each caller gets its own outcome", async () => {
    const { db, texts } = await setUp();
    const [one, again, missing, unreadable, wrong, far, two] =
      await Promise.allSettled(
        [1, 1, 9999, 7, "x", 2 ** 40, 2].map((id) => db.item.load([id])),
      );
    expectStatements(texts, 1, 6);
    assert.deepEqual(one, again);
    one.value.body[0] = 1;
    one.value.doc.changed = true;
    assert.deepEqual(
      [
        again.value.body[0],
        again.value.doc,
        missing.value,
        far.value,
        two.value.n,
      ],
      [0, {}, undefined, undefined, 2],
    );
    assert.deepEqual(
      [unreadable.reason instanceof ValueError, wrong.reason.name],
      [true, "ValidationError"],
    );
    const many = await Promise.all(
      range(1500).map((id) => db.item.load([id], { attrs: ["id"] })),
    );
    assert.deepEqual(
      many,
      range(1500).map((id) => ({ id })),
    );
  });

  test("a key that the server refuses fails its own caller only", async () => {
    const { db } = await setUp();
    const [huge, fine] = await Promise.allSettled([
      db.item.load([2n ** 70n]),
      db.item.load([2]),
    ]);
    assert.deepEqual([huge.value, fine.value.id], [undefined, 2]);
  });

  test("composite keys are matched by value", async () => {
    const { db, texts } = await setUp();
    const rows = await Promise.all(
      [
        [1, 2.5],
        [2, "1.000"],
        [1, 1],
      ].map((key) => db.pair.load(key)),
    );
    assert.deepEqual(rows, [
      { a: 1, b: "2.50" },
      { a: 2, b: "1.00" },
      undefined,
    ]);
    expectStatements(texts, 1, 3);
  });

  test("not for loosely compared keys, in transactions, or when turned off", async () => {
    const { db, texts } = await setUp();
    const loose = engine.name === "postgres" ? "abc " : "ABC";
    assert.equal(
      (
        await Promise.all(["abc", loose].map((code) => db.word.load([code])))
      ).includes(undefined),
      false,
    );
    expectStatements(texts, 2, 2);
    await db.$transaction((tx) =>
      Promise.all([tx.item.load([2]), tx.item.load([3])]),
    );
    expectStatements(texts, 4, 4);
    const off = await setUp({ batch: false });
    await Promise.all([off.db.item.load([2]), off.db.item.load([3])]);
    expectStatements(off.texts, 2, 2);
  });

  test("$close lets them finish", async () => {
    const { db } = await setUp();
    const loads = Promise.all([db.item.load([2]), db.item.load([3])]);
    await db.$close();
    assert.deepEqual(
      (await loads).map(({ id }) => id),
      [2, 3],
    );
  });
});
