import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { ValidationError, oneOf } from "storedhash-gen/runtime";
import { rejects } from "../support/engines.js";
import { trickySuite, valuesOf } from "./suite.js";

const range = (from, length) => Array.from({ length }, (_, i) => from + i);

trickySuite("filters", (test) => {
  test("a value of the wrong kind is an error, and never matches every row", async ({
    db,
  }) => {
    for (const token of [undefined, 0, false, { $ne: "" }, ["alpha"]]) {
      await rejects(
        db.filter_target.loadset({ token }),
        ValidationError,
        "token",
      );
      await rejects(
        db.filter_target.delete({ token }),
        ValidationError,
        "token",
      );
    }
    assert.equal(await db.filter_target.delete({ token: oneOf([]) }), 0);
    assert.equal(await db.filter_target.count(), 2);
  });

  test("null, limits and offsets work", async ({ db }) => {
    const ids = async (options) =>
      (await db.filter_target.loadset({}, ["id"], options)).map(({ id }) => id);
    assert.deepEqual(
      await valuesOf(db.filter_target, "id", { owner_id: null }),
      [2],
    );
    assert.deepEqual(await ids({ limit: 1 }), [1]);
    assert.deepEqual(await ids({ offset: 1 }), [2]);
    assert.deepEqual(await ids({ limit: 5, offset: 2 }), []);
  });

  test("a transaction that awaits and then fails leaves neither write", async ({
    db,
  }) => {
    const failing = db.$transaction(async (tx) => {
      await tx.filter_target.insert({ id: 3, token: "c" });
      await sleep(5);
      await tx.filter_target.insert({ id: 4, token: "d" });
      throw new RangeError("stop");
    });
    await rejects(failing, RangeError);
    assert.equal(await db.filter_target.count(), 2);
  });

  test("bulk calls work past the limit on parameters", async ({ db }) => {
    const rows = range(10, 23_000).map((id) => ({
      id,
      owner_id: id,
      token: "bulk",
    }));
    assert.equal(await db.filter_target.insertMany(rows), rows.length);
    assert.equal(
      await db.filter_target.saveMany(
        rows.map((row) => ({ ...row, token: "saved" })),
      ),
      rows.length,
    );
    assert.equal(
      await db.filter_target.delete({
        id: oneOf(range(10, 70_000)),
        token: "saved",
      }),
      rows.length,
    );
  });

  test.on("postgres")(
    "widening a column needs no reconnect",
    async ({ connect, database }) => {
      const db = connect(await database.connection());
      assert.equal((await db.filter_target.load([1])).token, "alpha");
      await database.exec(
        "ALTER TABLE filter_target ALTER token TYPE varchar(40)",
      );
      await db.filter_target.update({ token: "x".repeat(30) }, [1]);
      assert.equal((await db.filter_target.load([1])).token.length, 30);
    },
  );

  test.on("mysql")(
    "lists of many lengths do not pile up prepared statements",
    async ({ connect, database }) => {
      const connection = await database.connection();
      const db = connect(connection);
      for (const length of range(2, 600))
        assert.equal(
          await db.filter_target.count({ id: oneOf(range(1, length)) }),
          2,
        );
      const [rows] = await connection.query(
        "SHOW SESSION STATUS WHERE Variable_name IN ('Com_stmt_prepare', 'Com_stmt_close')",
      );
      const [closed, prepared] = rows.map(({ Value }) => Number(Value));
      assert.ok(
        prepared > 0 && prepared - closed <= 300,
        `${prepared - closed} statements are open`,
      );
    },
  );
});
