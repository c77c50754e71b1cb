import assert from "node:assert/strict";
import {
  CancelledError,
  gt,
  QueryError,
  sql,
  TransactionError,
  ValueError,
} from "storedhash-gen/runtime";
import { forEachEngine, rejects } from "../support/engines.js";
import { collect, range } from "./zoo.js";

const ROWS = 2500;

forEachEngine("stream", (test, engine) => {
  const setUp = async () => {
    const made = await engine.generate(
      `CREATE TABLE item (id integer PRIMARY KEY, n bigint NOT NULL, body ${engine.types.bytes}); CREATE TABLE copy (id integer, n bigint, body ${engine.types.bytes})`,
    );
    await made.db.item.insertMany(
      range(ROWS).map((id) => ({ id, n: id, body: Uint8Array.of(id % 256) })),
    );
    return made;
  };
  const sources = {
    "a pool": ({ database }) => [database.url],
    "a pool of one": ({ database }) => [database.url, { poolSize: 1 }],
    "the app's connection": async ({ database }) => [
      await database.connection(),
    ],
  };

  for (const [name, source] of Object.entries(sources)) {
    test(`on ${name}: gives loadset's rows, also while the loop writes`, async () => {
      const made = await setUp();
      const db = made.connect(...(await source(made)));
      const expected = await db.item.loadset({}, ["n"]);
      for (const batchSize of [undefined, 500, ROWS])
        assert.deepEqual(
          await collect(db.item.stream({}, ["n"], { batchSize })),
          expected,
        );
      const seen = [];
      for await (const row of db.item.stream({}, ["n"], { batchSize: 100 })) {
        seen.push(row);
        if (row.id % 250 === 0)
          await db.item.update({ n: row.n + ROWS }, [row.id]);
        if (row.id === 300) await db.$transaction((tx) => tx.copy.insert(row));
      }
      assert.deepEqual(seen, expected);
      assert.deepEqual(
        [await db.item.count({ n: gt(ROWS) }), await db.copy.count()],
        [10, 1],
      );
      assert.equal(await db.copy.insertMany(db.item.stream()), ROWS);
    });

    test(`on ${name}: leaving early or failing frees the connection`, async () => {
      const made = await setUp();
      const db = made.connect(...(await source(made)));
      for (const round of range(12)) {
        for await (const row of db.item.stream({}, ["id"], { batchSize: 10 }))
          if (row.id === round) break;
      }
      await rejects(
        collect(db.item.stream(sql`no_such_column = 1`)),
        QueryError,
      );
      await db.item.update({ n: 2n ** 60n }, [1200]);
      await rejects(collect(db.item.stream()), ValueError);
      const stop = new AbortController();
      await rejects(async () => {
        for await (const row of db.item.stream({}, ["id"], {
          signal: stop.signal,
        }))
          if (row.id === 5) stop.abort();
      }, CancelledError);
      assert.equal(await db.$transaction((tx) => tx.item.count()), ROWS);
    });
  }

  test("the app can use its own connection inside the loop", async () => {
    const { connect, database } = await setUp();
    const own = await database.connection();
    const write = (text) =>
      engine.name === "sqlite" ? own.exec(text) : own.query(text);
    let count = 0;
    for await (const { id } of connect(own).item.stream()) {
      if (count++ % 1000 === 0)
        await write(`INSERT INTO copy (id) VALUES (${id})`);
      if (count === 2200) break;
    }
    assert.equal((await database.query("SELECT id FROM copy")).length, 3);
  });

  test("in a transaction it sees its writes, allows more, and ends with it", async () => {
    const { db } = await setUp();
    const escaped = await db.$transaction(async (tx) => {
      await tx.item.delete({ id: gt(2200) });
      let count = 0;
      for await (const row of tx.item.stream())
        if (++count % 1000 === 0) await tx.copy.insert(row);
      assert.equal(count, 2200);
      for await (const row of tx.item.stream({}, [], { lock: "update" }))
        if (row.id > 0) break;
      const unfinished = tx.item.stream();
      await unfinished.next();
      return unfinished;
    });
    await rejects(collect(escaped), TransactionError, /has ended/);
    assert.deepEqual([await db.item.count(), await db.copy.count()], [2200, 2]);
  });

  test("more streams than connections run side by side", async () => {
    const { connect, database } = await setUp();
    const db = connect(database.url, { poolSize: 2 });
    const streams = range(5).map(() => db.item.stream({}, ["id"]));
    for (const id of range(ROWS)) {
      for (const { value } of await Promise.all(
        streams.map((stream) => stream.next()),
      ))
        assert.equal(value.id, id);
    }
    for (const stream of streams)
      assert.equal((await stream.next()).done, true);
  });
});
