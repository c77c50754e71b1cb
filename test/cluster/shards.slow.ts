import assert from "node:assert/strict";
import { ConnectionError, gte, UniqueError } from "storedhash-gen/runtime";
import { generateLasting, queryAt } from "../faults/servers.js";
import { describe, rejects, type Untyped } from "../support/engines.js";
import { HOST } from "../support/servers/ports.js";
import type { Server } from "../support/servers/process.js";
import { startDebianPostgres } from "./debian.js";

const [front, low, high] = await Promise.all([
  startDebianPostgres(),
  startDebianPostgres(),
  startDebianPostgres(),
]);
const COLUMNS =
  "id integer NOT NULL, name text, hits integer NOT NULL DEFAULT 0";

function partition(name: string, shard: Server, range: string): string {
  return `
    CREATE SERVER ${name} FOREIGN DATA WRAPPER postgres_fdw OPTIONS (host '${HOST}', port '${shard.port}', dbname 'postgres');
    CREATE USER MAPPING FOR postgres SERVER ${name} OPTIONS (user 'postgres', password '${new URL(shard.url).password}');
    CREATE FOREIGN TABLE item_${name} PARTITION OF item FOR VALUES ${range} SERVER ${name} OPTIONS (table_name 'item');`;
}

const idsOn = async (shard: Server) =>
  (await queryAt(shard.url, "SELECT id FROM item ORDER BY id")).map(
    ({ id }) => id,
  );

describe("a table partitioned over two other servers", (test) => {
  async function setUp() {
    for (const shard of [low, high])
      await queryAt(
        shard.url,
        `DROP TABLE IF EXISTS item; CREATE TABLE item (${COLUMNS}, PRIMARY KEY (id))`,
      );
    // A table with foreign partitions can have no primary key of its own.
    const { db } = await generateLasting(
      front,
      `CREATE EXTENSION postgres_fdw; CREATE TABLE item (${COLUMNS}) PARTITION BY RANGE (id);
       ${partition("low", low, "FROM (0) TO (1000)")} ${partition("high", high, "FROM (1000) TO (MAXVALUE)")}`,
      { tables: { item: { key: ["id"] } } },
    );
    return db;
  }

  test("is one persister, with every call by key", async () => {
    const db = await setUp();
    assert.deepEqual(
      db.$tables.map(({ name, pkey }: Untyped) => [name, pkey]),
      [["item", ["id"]]],
    );
    assert.deepEqual(await db.item.insert({ id: 1, name: "Rex" }), [1]);
    assert.deepEqual(await db.item.create({ id: 1001 }), {
      id: 1001,
      name: null,
      hits: 0,
    });
    assert.deepEqual(await db.item.save({ id: 1001, name: "Tom" }), {
      key: [1001],
      existed: true,
    });
    assert.deepEqual(await db.item.save({ id: 2, name: "Kit" }), {
      key: [2],
      existed: false,
    });
    assert.equal(await db.item.update({ hits: 5 }, [1]), true);
    await rejects(db.item.insert({ id: 1001 }), UniqueError);
    assert.deepEqual(
      await Promise.all([db.item.load([1]), db.item.load([1001])]),
      [
        { id: 1, name: "Rex", hits: 5 },
        { id: 1001, name: "Tom", hits: 0 },
      ],
    );
    assert.equal(await db.item.delete([2]), 1);
    assert.deepEqual([await idsOn(low), await idsOn(high)], [[1], [1001]]);
    assert.equal((await db.$verify()).ok, true);
  });

  test("takes bulk writes, pages and streams across both", async () => {
    const db = await setUp();
    const rows = Array.from({ length: 2500 }, (_, id) => ({
      id,
      name: `n${id}`,
      hits: 0,
    }));
    assert.equal(await db.item.insertMany(rows), 2500);
    assert.equal(
      await db.item.saveMany([999, 1000, 2500].map((id) => ({ id, hits: 1 }))),
      3,
    );
    assert.equal(await db.item.count({ hits: 1 }), 3);
    const first = await db.item.page({ id: gte(998) }, ["id"], { limit: 2 });
    const second = await db.item.page({ id: gte(998) }, ["id"], {
      limit: 2,
      after: first.next,
    });
    assert.deepEqual(
      [...first.rows, ...second.rows].map(({ id }) => id),
      [998, 999, 1000, 1001],
    );
    let next = 0;
    for await (const { id } of db.item.stream({}, ["id"]))
      assert.equal(id, next++);
    assert.deepEqual(
      [next, (await idsOn(low)).length, (await idsOn(high)).length],
      [2501, 1000, 1501],
    );
  });

  test("rolls back on both", async () => {
    const db = await setUp();
    await rejects(
      db.item.insertMany([{ id: 1 }, { id: 1001 }, { id: 1001 }]),
      UniqueError,
    );
    assert.deepEqual([await idsOn(low), await idsOn(high)], [[], []]);
  });

  test("serves one server's rows while the other is down, and both when it is back", async () => {
    const db = await setUp();
    await db.item.insertMany([{ id: 1 }, { id: 1001 }]);
    await high.halt();
    await rejects(db.item.load([1001]), ConnectionError);
    assert.equal((await db.item.load([1])).id, 1);
    await high.restart();
    assert.equal(await db.item.count(), 2);
  });
});
