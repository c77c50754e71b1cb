import assert from "node:assert/strict";
import fc from "fast-check";
import {
  CheckError,
  sql,
  UniqueError,
  ValidationError,
} from "storedhash-gen/runtime";
import { forEachEngine, rejects } from "../support/engines.js";
import { ANIMALS, names, range, recorder, zoo } from "./zoo.js";

forEachEngine("bulk", (test, engine) => {
  const ddl = zoo(engine);
  const herd = (count) =>
    range(count).map((n) => ({ name: `no. ${n}`, limbs: n }));

  test("insertMany takes any number of rows, from arrays and generators", async () => {
    const { db } = await engine.generate(ddl);
    assert.equal(await db.animals.insertMany([]), 0);
    assert.equal(await db.animals.insertMany(herd(40_001)), 40_001);
    assert.deepEqual(await db.animals.aggregate({}, { sum: ["limbs"] }), [
      { sum: { limbs: (40_001 * 40_002) / 2 } },
    ]);
    async function* reusingOneObject() {
      const row = { weight: 0 };
      for (row.weight = 1; row.weight <= 4500; row.weight++) yield row;
    }
    assert.equal(await db.note.insertMany(reusingOneObject()), 4500);
    assert.equal(
      (await db.note.loadset({}, [], { distinct: true })).length,
      4500,
    );
    for (const rows of [undefined, {}, "abc", 3])
      await rejects(db.note.insertMany(rows), ValidationError, /iterable/);
  });

  for (const returning of [true, false]) {
    test(`rows may give different columns, and keep their order (returning: ${returning})`, async () => {
      const { connect, database } = await engine.generate(ddl);
      const db = connect(database.url, { returning });
      const rows = [
        { name: "a" },
        { family: null, name: "b" },
        { name: "c", limbs: sql`1 + ${1}` },
        { name: "d", family: "x" },
      ];
      const created = await db.animals.createMany(rows);
      assert.deepEqual(
        created.map(({ name, limbs, family }) => [name, limbs, family]),
        [
          ["a", null, "unknown"],
          ["b", null, null],
          ["c", 2, "unknown"],
          ["d", null, "x"],
        ],
      );
      assert.deepEqual(created, await db.animals.loadset({}, ["id"]));
      assert.deepEqual(
        names(await db.animals.createMany(herd(600))),
        names(herd(600)),
      );
      assert.equal(await db.note.insertMany([{}, {}]), 2);
      assert.equal(
        await db.note.insertMany([{}, { weight: null }, { line: "x" }]),
        3,
      );
      assert.equal(await db.note.count({ weight: 3 }), 4);
    });
  }

  test("a source may reuse its buffers and objects", async () => {
    const { db } = await engine.generate(
      `CREATE TABLE t (id integer PRIMARY KEY, body ${engine.types.bytes}, doc ${engine.types.json})`,
    );
    function* reusing() {
      const [body, doc] = [new Uint8Array(1), { id: 0 }];
      for (const id of range(3)) {
        body[0] = doc.id = id;
        yield { id, body, doc };
      }
    }
    for (const method of ["insertMany", "createMany", "saveMany"]) {
      await db.t.deleteAll();
      await db.t[method](reusing());
      assert.deepEqual(
        await db.t.loadset({}, ["id"]),
        range(3).map((id) => ({ id, body: Uint8Array.of(id), doc: { id } })),
      );
    }
  });

  test("splits by size, under the server's packet limit", async () => {
    const { db } = await engine.generate(
      `CREATE TABLE file (id integer PRIMARY KEY, body ${engine.types.bytes})`,
    );
    const body = new Uint8Array(1 << 20).fill(7);
    assert.equal(
      await db.file.insertMany(range(24).map((id) => ({ id, body }))),
      24,
    );
    assert.equal(
      await db.file.saveMany(range(24).map((id) => ({ id: id + 2, body }))),
      24,
    );
    assert.deepEqual(await db.file.load([26]), { id: 26, body });
  });

  test("is all or nothing, also inside a transaction that goes on", async () => {
    const { db } = await engine.generate(ddl);
    async function* breaking() {
      yield* herd(2500);
      throw new RangeError("the source broke");
    }
    const failures = async (on) => {
      await rejects(
        on.animals.insertMany([...herd(2500), { name: "no. 1" }]),
        UniqueError,
      );
      await rejects(
        on.animals.insertMany([...herd(2), { name: "no. 1", limbs: 1 }]),
        UniqueError,
      );
      await rejects(
        on.animals.createMany([...herd(3), { name: "x", limbs: -1 }]),
        CheckError,
      );
      await rejects(
        on.animals.saveMany([...herd(30), { name: "x", limbs: -1 }]),
        CheckError,
      );
      await rejects(
        on.animals.insertMany([...herd(2500), { name: 5 }]),
        ValidationError,
        /index 2500/,
      );
      await rejects(on.animals.insertMany(breaking()), RangeError);
    };
    await failures(db);
    await db.$transaction(async (tx) => {
      await tx.animals.insert({ name: "kept" });
      await failures(tx);
    });
    assert.deepEqual(names(await db.animals.loadset()), ["kept"]);
  });

  test("a source may read through the transaction that it is inserted in", async () => {
    const { db } = await engine.generate(ddl + ANIMALS);
    await db.$transaction((tx) => {
      async function* lookingUp() {
        for (const n of range(4100))
          yield {
            weight: n % 1000 === 0 ? (await tx.animals.load([1])).limbs : 0,
          };
      }
      return tx.note.insertMany(lookingUp());
    });
    assert.equal(await db.note.count({ weight: 5 }), 4);
  });

  test("saveMany goes by the primary key or a unique key, in few statements", async () => {
    const { connect, database } = await engine.generate(ddl + ANIMALS);
    const { texts, log } = recorder();
    const db = connect(database.url, { log });
    assert.equal(
      await db.animals.saveMany(
        [{ id: 9999, name: "Cat", limbs: 3 }, ...herd(1000)],
        {
          by: ["name"],
        },
      ),
      1001,
    );
    assert.deepEqual(await db.animals.load([2]), {
      id: 2,
      name: "Cat",
      limbs: 3,
      family: "mammal",
    });
    const all = (await db.animals.loadset({}, ["id"])).map((row) => ({
      ...row,
      family: `f${row.id}`,
    }));
    await db.animals.saveMany(all);
    assert.deepEqual(await db.animals.loadset({}, ["id"]), all);
    if (engine.name !== "sqlite")
      assert.ok(texts.length < 40, `${texts.length} statements`);
    await rejects(
      db.animals.saveMany([], { by: ["family"] }),
      ValidationError,
      /\["id"\] or \["name"\]/,
    );
  });

  test("saveMany ends as saving each row in turn would", async () => {
    const columns =
      "(a integer NOT NULL, b varchar(3) NOT NULL, code integer UNIQUE, n integer DEFAULT 9, PRIMARY KEY (a, b))";
    const { db } = await engine.generate(
      `CREATE TABLE many ${columns}; CREATE TABLE single ${columns}`,
    );
    for (const table of [db.many, db.single])
      await table.insert({ a: 9, b: "x", code: 1 });
    const row = fc.record(
      {
        a: fc.nat(3),
        b: fc.constantFrom("x", "X", "y"),
        code: fc.constantFrom(null, null, null, 1),
        n: fc.option(fc.nat(3)),
      },
      { requiredKeys: ["a", "b"] },
    );
    const outcome = (promise) =>
      promise.then(
        () => "saved",
        (error) => error.name,
      );
    const property = fc.asyncProperty(
      fc.array(row, { maxLength: 5 }),
      async (rows) => {
        const inTurn = db.$transaction(async (tx) => {
          for (const one of rows) await tx.single.save(one);
        });
        const expected = await outcome(inTurn);
        assert.equal(await outcome(db.many.saveMany(rows)), expected);
        assert.deepEqual(
          await db.many.loadset({}, ["a", "b"]),
          await db.single.loadset({}, ["a", "b"]),
        );
      },
    );
    await fc.assert(property, { numRuns: 80, seed: 5, endOnFailure: true });
  });
});
