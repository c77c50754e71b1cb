import assert from "node:assert/strict";
import { once } from "node:events";
import { join } from "node:path";
import { ConnectionError, QueryError } from "storedhash-gen/runtime";
import { backends, until, withParts } from "../faults/servers.js";
import {
  forEachEngine,
  rejects,
  scratchFolder,
  type Untyped,
} from "../support/engines.js";
import { reservePort } from "../support/servers/ports.js";

forEachEngine("replicas", (test, engine) => {
  /** Each database stands in for a server, and says which it is. */
  const ddl = (place: string) =>
    `CREATE TABLE item (id integer PRIMARY KEY, place varchar(20)); INSERT INTO item VALUES (1, '${place}')`;

  async function setUp() {
    const { database, connect } = await engine.generate(ddl("primary"));
    const [a, b] = [
      await engine.database(ddl("a")),
      await engine.database(ddl("b")),
    ];
    const dead =
      engine.name === "sqlite"
        ? join(scratchFolder(), "gone.db")
        : withParts(database.url, {
            hostname: "127.0.0.1",
            port: String(await reservePort()),
          });
    return {
      database,
      a,
      b,
      dead,
      over: (...replicas: unknown[]) => connect(database.url, { replicas }),
    };
  }
  const placeOf = async (db: Untyped) => (await db.item.load([1])).place;

  test("take the reads in turn", async () => {
    const { a, b, over } = await setUp();
    const db = over(a.url, b.pool());
    const places = [];
    for (let round = 0; round < 6; round++) places.push(await placeOf(db));
    assert.deepEqual(places.sort(), ["a", "a", "a", "b", "b", "b"]);
  });

  test("take every kind of read", async () => {
    const { a, over } = await setUp();
    const { item } = over(a.url);
    const rows = [{ id: 1, place: "a" }];
    assert.deepEqual(await Promise.all([item.load([1]), item.load([2])]), [
      rows[0],
      undefined,
    ]);
    assert.deepEqual(await item.loadset(), rows);
    assert.deepEqual((await item.page({}, ["id"], { limit: 5 })).rows, rows);
    assert.deepEqual(
      [await item.count({ place: "a" }), await item.exists({ place: "a" })],
      [1, true],
    );
    const streamed = [];
    for await (const row of item.stream()) streamed.push(row);
    assert.deepEqual(streamed, rows);
  });

  test("take no write, no read of a write, no transaction and no plain SQL", async () => {
    const { database, a, over } = await setUp();
    const db = over(a.url);
    await a.exec("INSERT INTO item VALUES (2, 'a'), (3, 'a'), (4, 'a')");
    assert.deepEqual(await db.item.create({ id: 2, place: "new" }), {
      id: 2,
      place: "new",
    });
    assert.deepEqual(await db.item.save({ id: 3 }), {
      key: [3],
      existed: false,
    });
    assert.equal(await db.item.update({}, [4]), false);
    assert.deepEqual(await db.item.createMany([{ id: 4, place: "new" }]), [
      { id: 4, place: "new" },
    ]);
    assert.equal(await db.item.saveMany([{ id: 4 }, { id: 5 }]), 2);
    assert.deepEqual(
      [
        await placeOf(db.$primary),
        await db.$transaction(placeOf),
        ...(await db.$sql`SELECT place FROM item WHERE id = 1`.column()),
      ],
      ["primary", "primary", "primary"],
    );
    assert.equal((await database.query("SELECT * FROM item")).length, 5);
    assert.deepEqual(await a.query("SELECT DISTINCT place FROM item"), [
      { place: "a" },
    ]);
  });

  test("are passed over when dead, with a warning", async () => {
    const { a, dead, over } = await setUp();
    const db = over(a.url, dead);
    const warned = once(process, "warning");
    for (let round = 0; round < 4; round++)
      assert.equal(await placeOf(db), "a");
    assert.match((await warned)[0].message, /replicas\[1\] is passed over/);
    assert.equal(await placeOf(over(dead)), "primary");
    for await (const row of over(dead).item.stream())
      assert.equal(row.place, "primary");
  });

  test("do not hide an error in the statement", async () => {
    const { a, over } = await setUp();
    await a.exec("DROP TABLE item");
    await rejects(placeOf(over(a.url)), QueryError);
  });

  test("are closed with the primary", async () => {
    const { a, over } = await setUp();
    const db = over(a.url);
    await placeOf(db);
    await db.$primary.$close();
    await rejects(placeOf(db), ConnectionError, "$close");
    if (engine.name !== "sqlite")
      await until(
        "no connection is left",
        async () => (await backends(engine, a)).length === 0,
      );
  });
});
