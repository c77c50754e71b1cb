import assert from "node:assert/strict";
import {
  and,
  ConflictError,
  desc,
  gt,
  sql,
  UniqueError,
  ValidationError,
} from "storedhash-gen/runtime";
import { forEachEngine, rejects } from "../support/engines.js";
import { collect, range } from "./zoo.js";

forEachEngine("scope", (test, engine) => {
  const ddl = `
    CREATE TABLE doc (id ${engine.types.autoId}, tenant integer NOT NULL, code varchar(9) UNIQUE, hidden integer);
    INSERT INTO doc (tenant, code, hidden) VALUES (1, 'a', NULL), (1, 'b', NULL), (2, 'c', NULL), (1, 'd', 1);`;
  const ids = (rows) => rows.map(({ id }) => id);

  test("holds for every read, with its default sort", async () => {
    const { db } = await engine.generate(ddl);
    const mine = db.doc
      .scope({ tenant: 1 }, { sort: [desc("id")] })
      .scope({ hidden: null });
    assert.deepEqual(ids(await mine.loadset()), [2, 1]);
    assert.deepEqual(ids(await mine.loadset({}, ["id"])), [1, 2]);
    assert.deepEqual(ids(await mine.loadset(sql`id = 3 OR id = 4`)), []);
    assert.deepEqual(ids(await collect(mine.stream())), [2, 1]);
    assert.deepEqual(ids((await mine.page({}, [], { limit: 9 })).rows), [2, 1]);
    assert.deepEqual(
      await mine.loadset({}, [], { attrs: ["tenant"], distinct: true }),
      [{ tenant: 1 }],
    );
    assert.deepEqual(await mine.aggregate({}, { count: true }), [{ count: 2 }]);
    assert.deepEqual(
      [
        await mine.count(),
        await mine.exists([3]),
        await mine.load([3]),
        await mine.load({ code: "c" }),
      ],
      [2, false, undefined, undefined],
    );
    assert.deepEqual(
      (await Promise.all(range(4).map((id) => mine.load([id])))).map(
        (row) => row?.id,
      ),
      [1, 2, undefined, undefined],
    );
    assert.equal(await db.doc.count(mine.whereid([3])), 0);
    assert.equal(await db.$transaction((tx) => mine.using(tx).count()), 2);
  });

  test("no write reaches a row outside it", async () => {
    const { db } = await engine.generate(ddl);
    const mine = db.doc.scope({ tenant: 1 });
    const before = await db.doc.load([3]);
    assert.equal(await mine.update({ hidden: 9 }, [3]), false);
    assert.equal(await mine.updateWhere({ hidden: 9 }, { id: gt(2) }), 1);
    await rejects(mine.save({ id: 3, hidden: 9 }), UniqueError);
    await rejects(
      mine.saveMany([
        { id: 1, hidden: 9 },
        { id: 3, hidden: 9 },
      ]),
      UniqueError,
    );
    await rejects(
      mine.saveMany([{ code: "c", hidden: 9 }], { by: ["code"] }),
      UniqueError,
    );
    assert.equal((await mine.load([1])).hidden, null);
    assert.deepEqual(
      [
        await mine.delete([3]),
        await mine.delete({ code: "c" }),
        await mine.deleteAll(),
      ],
      [0, 0, 3],
    );
    assert.deepEqual(await db.doc.loadset(), [before]);
  });

  test("its equalities fill in, and cannot be contradicted", async () => {
    const { db } = await engine.generate(ddl);
    const filter = { tenant: 2 };
    const theirs = db.doc.scope(and(filter, { id: gt(0) }));
    filter.tenant = 1;
    assert.equal((await theirs.create({})).tenant, 2);
    await theirs.insert({ tenant: 1, code: "e" }, { attrs: ["code"] });
    await theirs.insertMany([{}, { tenant: 2 }]);
    await theirs.saveMany([{ id: 40 }]);
    await theirs.save(await theirs.load([3]));
    assert.equal(await theirs.count(), 6);
    for (const tenant of [1, null, sql`1`]) {
      const writes = [
        () => theirs.insert({ tenant }),
        () => theirs.update({ tenant }, [3]),
        () => theirs.save({ id: 3, tenant }),
        () => theirs.updateWhere({ tenant }, { id: 3 }),
        () => theirs.insertMany([{ tenant }]),
        () => theirs.saveMany([{ id: 3, tenant }]),
      ];
      for (const write of writes)
        await rejects(write, ValidationError, /fixed by the scope/);
    }
    await rejects(
      theirs.scope({ tenant: 1 }).insert({}),
      ValidationError,
      /fixed by the scope/,
    );
    await rejects(
      () => db.doc.scope({ tenant: undefined }),
      ValidationError,
      /undefined/,
    );
  });

  test("fills in its part of a composite key", async () => {
    const { db } = await engine.generate(
      "CREATE TABLE seat (tenant integer, n integer, note varchar(9), PRIMARY KEY (tenant, n))",
    );
    const mine = db.seat.scope({ tenant: 7 });
    assert.deepEqual(await mine.save({ n: 1 }), {
      key: [7, 1],
      existed: false,
    });
    assert.deepEqual(await mine.save({ n: 1, note: "x" }), {
      key: [7, 1],
      existed: true,
    });
    assert.equal(await mine.update({ n: 1, note: "y" }), true);
  });
});

forEachEngine("optimistic locking", (test, engine) => {
  const setUp = () =>
    engine.generate(
      `CREATE TABLE doc (id integer PRIMARY KEY, body varchar(9), revision integer NOT NULL DEFAULT 1);
       INSERT INTO doc (id) VALUES (1);`,
      { tables: { doc: { version: "revision" } } },
    );

  test("a stale update or save is a conflict, and changes nothing", async () => {
    const { db } = await setUp();
    const row = await db.doc.load([1]);
    assert.equal(await db.doc.update({ ...row, body: "first" }), true);
    const late = { ...row, body: "late" };
    for (const write of [
      () => db.doc.update(late),
      () => db.doc.save(late),
      () => db.doc.saveMany([{ id: 2 }, late]),
      () => db.doc.update(late, [1], { attrs: ["body"] }),
    ]) {
      assert.equal((await rejects(write, ConflictError)).reason, "stale");
    }
    assert.deepEqual(await db.doc.loadset(), [
      { id: 1, body: "first", revision: 2 },
    ]);
    assert.equal(await db.doc.update({ id: 9, revision: 1 }), false);
  });

  test("every update counts, and one of many concurrent ones wins", async () => {
    const { db } = await setUp();
    await db.doc.update({ body: "a" }, [1]);
    await db.doc.updateWhere({ body: "b" }, { id: 1 });
    const outcomes = await Promise.allSettled(
      range(8).map((n) => db.doc.save({ id: 1, body: `${n}`, revision: 3 })),
    );
    assert.equal(
      outcomes.filter(({ status }) => status === "fulfilled").length,
      1,
    );
    assert.equal((await db.doc.load([1])).revision, 4);
  });
});
