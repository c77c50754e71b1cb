/** Settings and stored bytes under which a driver gives less than the database holds. */

import assert from "node:assert/strict";
import {
  replicate,
  sql,
  ValidationError,
  ValueError,
} from "storedhash-gen/runtime";
import { forEachEngine, rejects } from "../support/engines.js";

const NUMBER = 0.1 + 0.2;

forEachEngine(
  "a server that rounds floats",
  (test, engine) => {
    const row = {
      id: 1,
      one: NUMBER,
      small: 1.2345678,
      many: [NUMBER],
      spot: `(${NUMBER},1)`,
    };

    for (const source of ["url", "pool", "connection"]) {
      test(`gives every digit through a ${source}, whose setting stays`, async () => {
        const { connect, database } = await engine.generate(
          "CREATE TABLE t (id integer PRIMARY KEY, one float8, small float4, many float8[], spot point)",
        );
        await database.exec(
          `ALTER DATABASE ${database.name} SET extra_float_digits = 0`,
        );
        const db = connect(
          source === "url" ? database.url : await database[source](),
        );
        await db.$transaction(async (tx) => {
          assert.deepEqual(await tx.t.create(row), row);
          assert.deepEqual(await tx.t.load([1]), row);
        });
        // Statements get names from their second run on.
        for (let run = 0; run < 3; run++) {
          assert.deepEqual(await db.t.load([1]), row);
          assert.equal(await db.t.update(row), true);
        }
        const select = db.$sql`/* all */ SELECT * FROM t`;
        assert.deepEqual(await select.all(), [row]);
        for (const rows of [db.t.stream(), select.stream()]) {
          const streamed = [];
          for await (const each of rows) streamed.push(each);
          assert.deepEqual(streamed, [row]);
        }
        assert.equal(await db.t.count(sql`one = 0.1::float8 + 0.2::float8`), 1);
        assert.deepEqual(await db.$sql`SHOW extra_float_digits`.column(), [
          "0",
        ]);
      });
    }
  },
  ["postgres"],
);

forEachEngine(
  "text that is not UTF-8",
  (test, engine) => {
    const TABLE =
      "CREATE TABLE t (id integer PRIMARY KEY, name text, n integer)";
    const ROWS =
      "INSERT INTO t VALUES (1, 'really \ufffd', 0), (2, CAST(X'636166E9' AS TEXT), 0)";

    test("keeps its bytes when it is written back, and can be replaced", async () => {
      const { db, database } = await engine.generate(`${TABLE}; ${ROWS}`);
      const stored = () =>
        database.query("SELECT hex(name) AS bytes, n FROM t WHERE id = 2");
      const row = await db.t.load([2]);
      assert.equal(row.name, "caf\ufffd");
      assert.equal(await db.t.update({ name: row.name }, [2]), true);
      await db.t.save({ ...row, n: 1 });
      await db.t.saveMany([{ ...row, n: 2 }]);
      assert.deepEqual(await stored(), [{ bytes: "636166E9", n: 2 }]);
      await db.t.update({ name: "\ufffd" }, [2]);
      assert.deepEqual(await stored(), [{ bytes: "EFBFBD", n: 2 }]);
      assert.equal(await db.t.update({ name: "\ufffd" }, [3]), false);
    });

    test("stops a copy, with its row's key", async () => {
      const source = await engine.generate(`${TABLE}; ${ROWS}`);
      const target = await engine.generate(TABLE);
      await rejects(
        replicate(source.db.t, target.db.t),
        ValueError,
        "t.name, in the row with id = 2: holds text that is not UTF-8",
      );
      await source.db.t.delete([2]);
      await replicate(source.db.t, target.db.t);
      assert.deepEqual(await target.db.t.loadset(), [
        { id: 1, name: "really \ufffd", n: 0 },
      ]);
    });
  },
  ["sqlite"],
);

forEachEngine(
  "a session that takes empty text for NULL",
  (test, engine) => {
    test("is given none to store", async () => {
      const { connect, database } = await engine.generate(
        "CREATE TABLE t (id integer PRIMARY KEY, name text)",
      );
      const own = await database.connection();
      await own.query(
        "SET sql_mode = 'STRICT_ALL_TABLES,EMPTY_STRING_IS_NULL'",
      );
      const db = connect(own);
      await rejects(
        db.t.insert({ id: 1, name: "" }),
        ValidationError,
        "EMPTY_STRING_IS_NULL",
      );
      await db.t.insert({ id: 2, name: null });
      assert.deepEqual(await db.t.loadset(), [{ id: 2, name: null }]);
    });
  },
  // MySQL has no such mode.
  ["mariadb"],
);
