/** Where the SQLite drivers differ, and a caller must not notice. `npm run test:drivers` runs it on each. */

import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import {
  ConnectionError,
  QueryError,
  StoredHashError,
  ValidationError,
} from "storedhash-gen/runtime";
import { open } from "storedhash-gen/sqlite";
import {
  forEachEngine,
  rejects,
  scratchFolder,
  type Untyped,
} from "../support/engines.js";

const DDL = `
  CREATE TABLE note (id INTEGER PRIMARY KEY, body TEXT, n INTEGER, data BLOB, price REAL);
  INSERT INTO note (id, body, n, price) VALUES (1, 'one', 1, 1), (2, 'two', 2, 2)`;

async function collect(rows: AsyncIterable<unknown>): Promise<unknown[]> {
  const all = [];
  for await (const row of rows) all.push(row);
  return all;
}

forEachEngine(
  "an SQLite driver",
  (test, engine) => {
    test("never reads a dropped column as its own name", async () => {
      const { db, database } = await engine.generate(DDL);
      assert.equal((await db.note.load([1])).body, "one");
      await database.exec("ALTER TABLE note DROP COLUMN body");
      await rejects(db.note.load([1]), QueryError, "body");
      await rejects(
        db.$sql`DELETE FROM note WHERE "body" <> ''`.run(),
        QueryError,
        "body",
      );
      assert.deepEqual(
        await db.$sql`SELECT count("n"), '"a"' AS "b""c" FROM note`.all(),
        [{ 'count("n")': 2, 'b"c': '"a"' }],
      );
    });

    test("refuses a second statement, and a placeholder with no value", async () => {
      const { db, database } = await engine.generate(DDL);
      await rejects(
        db.$sql`DELETE FROM note; SELECT 1`.run(),
        QueryError,
        "more than one statement",
      );
      await rejects(
        db.$sql`UPDATE note SET body = ?`.run(),
        QueryError,
        "Too few",
      );
      await rejects(db.$sql`-- nothing`.run(), QueryError, "no statements");
      await db.$sql`CREATE TRIGGER mark AFTER UPDATE OF n ON note BEGIN UPDATE note SET body = '?;'; SELECT 1; END; -- done;`.run();
      assert.equal(
        await db.$sql`UPDATE note SET n = 5 WHERE id = ${1};`.run(),
        1,
      );
      assert.deepEqual(await database.query("SELECT DISTINCT body FROM note"), [
        { body: "?;" },
      ]);
    });

    test("counts no rows for a statement that writes none", async () => {
      const { db } = await engine.generate(DDL);
      assert.equal(await db.$sql`/* all */ UPDATE note SET n = 0`.run(), 2);
      assert.equal(await db.$sql`CREATE TABLE other (id)`.run(), 0);
      assert.equal(
        await db.$sql`WITH a AS (SELECT 1) DELETE FROM note`.run(),
        2,
      );
      assert.equal(await db.$sql`PRAGMA user_version = 3`.run(), 0);
    });

    test("keeps text with a NUL whole, or on Node 22 refuses it", async () => {
      const { db, database } = await engine.generate(DDL);
      await database.exec(
        "UPDATE note SET body = 'a' || char(0) || 'b' WHERE id = 1",
      );
      const reads: (() => Promise<Untyped>)[] = [
        () => db.note.load([1]),
        async () => (await db.note.loadset({}, ["id"]))[0],
        async () => (await collect(db.note.stream({ id: 1 })))[0],
        () => db.note.update({ n: 9 }, [1], { returning: true }),
        async () => (await db.$sql`SELECT * FROM note ORDER BY id`.all())[0],
        async () =>
          (
            await db.$sql`SELECT body || '' AS body FROM note WHERE id = 1`.all()
          )[0],
        () =>
          db.$sql`UPDATE note SET n = 8 WHERE id = 1 RETURNING max(n, 1), *`.one(),
        () =>
          db.$sql`UPDATE note SET n = 7 WHERE id = 1 RETURNING (SELECT name FROM sqlite_schema) AS name, "body" body`.one(),
        () => db.note.create({ body: "a\0b" }),
      ];
      const refuses = engine.driver === "node-sqlite-22";
      for (const read of reads)
        if (refuses) await rejects(read, ValidationError, /NUL.*Node.js 24/);
        else assert.equal((await read()).body, "a\0b");
      if (refuses)
        assert.deepEqual(await database.query("SELECT n FROM note"), [
          { n: 1 },
          { n: 2 },
        ]);
    });

    test("follows a star through a change of the table", async () => {
      const { db, database } = await engine.generate(
        "CREATE TABLE note (a TEXT); INSERT INTO note VALUES ('a')",
      );
      const read = (): Promise<unknown> => db.$sql`SELECT * FROM note`.all();
      assert.deepEqual(await read(), [{ a: "a" }]);
      await database.exec("ALTER TABLE note ADD b TEXT DEFAULT 'b'");
      assert.deepEqual(await read(), [{ a: "a", b: "b" }]);
    });

    test("stores empty bytes, and names the column of an integer past 2^53", async () => {
      const { db, database } = await engine.generate(DDL);
      await db.note.update({ data: new Uint8Array(new ArrayBuffer(0)) }, [1]);
      assert.deepEqual((await db.note.load([1])).data, new Uint8Array());
      await database.exec("UPDATE note SET n = 9007199254740993");
      for (const read of [
        () => db.note.load([1]),
        () => db.note.loadset(),
        () => collect(db.note.stream()),
        () => db.note.update({ body: "" }, [1], { returning: true }),
      ])
        await rejects(read, StoredHashError, /note\.n.*2\^53/);
    });

    test("divides a whole float as a float in a typed query", async () => {
      const queries = scratchFolder();
      writeFileSync(
        join(queries, "half.sql"),
        "SELECT :x / 2 AS half FROM note WHERE id = 1 AND price < :x",
      );
      const { db } = await engine.generate(DDL, { queries });
      const row = await db.$queries.half({ x: 3 }).one();
      assert.deepEqual(row, { half: 1.5 });
    });

    test("stops every write in a read-only transaction", async () => {
      const { db } = await engine.generate(DDL);
      await db.$transaction(
        async (tx: Untyped) => {
          for (const write of [
            tx.$sql`WITH one AS (SELECT 1) DELETE FROM note RETURNING id`,
            tx.$sql`CREATE TEMP TABLE other (id)`,
            tx.$sql`PRAGMA user_version = 1`,
          ])
            await rejects(write.run(), QueryError, "read-only");
          assert.equal(await tx.note.count(), 2);
        },
        { readOnly: true },
      );
    });

    test("neither relies on the handle's settings nor changes them", async () => {
      const { connect, database } = await engine.generate(DDL);
      const builtIn = (name: string): Untyped => process.getBuiltinModule(name);
      const handle = !engine.driver
        ? database.pool().defaultSafeIntegers()
        : process.versions.bun
          ? new (builtIn("bun:sqlite").Database)(database.url, {
              safeIntegers: true,
              strict: true,
            })
          : new (builtIn("node:sqlite").DatabaseSync)(database.url, {
              readBigInts: true,
              enableForeignKeyConstraints: false,
              enableDoubleQuotedStringLiterals: true,
            });
      const settings = (): unknown =>
        handle
          .prepare(
            "SELECT * FROM pragma_foreign_keys, pragma_busy_timeout, pragma_query_only",
          )
          .all();
      const before = settings();
      const db = connect(handle);
      assert.deepEqual(await db.note.insert({ n: 3 }), [3]);
      assert.equal((await db.note.load([3])).n, 3);
      await rejects(
        db.$sql`SELECT "nothing" FROM note`.all(),
        QueryError,
        "no such column",
      );
      await db.$close();
      assert.deepEqual(settings(), before);

      handle.close();
      await rejects(
        connect(handle).note.load([3]),
        ConnectionError,
        "not open",
      );
    });

    test("refuses a version that is too old, by name", async () => {
      const prepare = (): object => ({});
      for (const [handle, message] of [
        [{ prepare, exec() {}, createSession() {} }, /node:sqlite.*22\.16/],
        [{ prepare, query() {}, fileControl() {} }, /bun:sqlite.*Bun 1\.5/],
      ] as const)
        await rejects(
          open(handle).$sql`SELECT 1`.run(),
          ValidationError,
          message,
        );
    });
  },
  ["sqlite"],
);
