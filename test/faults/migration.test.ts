import assert from "node:assert/strict";
import { engines, type Untyped } from "../support/engines.js";
import { forEach, ownEngines } from "./servers.js";

const all = [
  ...engines.filter(({ name }) => name === "sqlite"),
  ...(await ownEngines()),
];

const MIGRATIONS = {
  postgres: [
    "ALTER TABLE item ADD COLUMN extra integer DEFAULT 7",
    "ALTER TABLE item ALTER COLUMN name TYPE varchar(40)",
    "ALTER TABLE item ALTER COLUMN name TYPE text",
    "ALTER TABLE item ALTER COLUMN id TYPE bigint, ALTER COLUMN hits TYPE bigint",
  ],
  mysql: [
    "ALTER TABLE item ADD COLUMN extra integer DEFAULT 7 FIRST",
    "ALTER TABLE item MODIFY name varchar(40)",
    "ALTER TABLE item MODIFY name text",
    "ALTER TABLE item MODIFY id bigint, MODIFY hits bigint",
  ],
  sqlite: [
    "ALTER TABLE item ADD COLUMN extra integer DEFAULT 7",
    `CREATE TABLE wider (extra integer DEFAULT 7, id integer PRIMARY KEY, name text, hits bigint);
     INSERT INTO wider SELECT extra, id, name, hits FROM item; DROP TABLE item; ALTER TABLE wider RENAME TO item`,
  ],
};

forEach(all, "a migration under a running app", (test, engine) => {
  async function setUp() {
    const { database, connect } = await engine.generate(
      "CREATE TABLE item (id integer PRIMARY KEY, name varchar(10), hits integer)",
    );
    return { database, db: connect(database.url, { poolSize: 1 }) };
  }

  let id = 0;
  /** Often enough for every statement to be prepared. */
  async function useEveryCall(db: Untyped) {
    for (let round = 0; round < 3; round++) {
      const row = { id: ++id, name: "Rex", hits: 1 };
      assert.deepEqual(await db.item.create(row), row);
      assert.equal(await db.item.update({ hits: 2 }, [id]), true);
      assert.deepEqual(await db.item.save(row), { key: [id], existed: true });
      assert.deepEqual(await db.item.load([id]), row);
      assert.deepEqual(await db.item.loadset({ name: "Rex" }), [row]);
      for await (const streamed of db.item.stream())
        assert.deepEqual(streamed, row);
      assert.equal(await db.item.delete([id]), 1);
    }
  }

  const connectionOf = (db: Untyped) =>
    ({
      postgres: db.$sql`SELECT pg_backend_pid()`,
      mysql: db.$sql`SELECT CONNECTION_ID()`,
      sqlite: db.$sql`SELECT 1`,
    })[engine.name].column();

  for (const first of ["outside", "inside"]) {
    test(`needs no reconnect, when first met ${first} a transaction`, async () => {
      const { database, db } = await setUp();
      const before = await connectionOf(db);
      await useEveryCall(db);
      await db.$transaction(useEveryCall);
      for (const migration of MIGRATIONS[engine.name]) {
        await database.exec(migration);
        if (first === "outside") await useEveryCall(db);
        await db.$transaction(useEveryCall);
        await useEveryCall(db);
      }
      assert.deepEqual(await connectionOf(db), before);
    });
  }

  test("shows a new column to a SELECT * that ran before it", async () => {
    const { database, db } = await setUp();
    await db.item.insert({ id: 1, name: "Rex" });
    const read = () => db.$sql`SELECT * FROM item WHERE id = ${1}`.one();
    for (let round = 0; round < 3; round++) await read();
    for (const migration of MIGRATIONS[engine.name])
      await database.exec(migration);
    assert.deepEqual(await read(), {
      id: 1,
      name: "Rex",
      hits: null,
      extra: 7,
    });
  });

  if (engine.name === "postgres") {
    test("survives DISCARD ALL", async () => {
      const { db } = await setUp();
      await useEveryCall(db);
      await db.$sql`DISCARD ALL`.run();
      await useEveryCall(db);
    });
  }

  if (engine.name === "mysql") {
    test("makes room when the server has no more for prepared statements", async () => {
      const { database, db } = await setUp();
      await database.exec("SET GLOBAL max_prepared_stmt_count = 3");
      await useEveryCall(db);
      await db.$transaction(useEveryCall);
    });
  }
});
