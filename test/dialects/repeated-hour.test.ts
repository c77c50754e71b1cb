import assert from "node:assert/strict";
import { gt, ValidationError } from "storedhash-gen/runtime";
import { defer, engineAt, forEachEngine, rejects } from "../support/engines.js";
import { startMariadb } from "../support/servers/index.js";

/** Both are 02:30 in Berlin, whose zone the test's process has and its server inherits. */
const PASSES = ["2024-10-27T00:30:00Z", "2024-10-27T01:30:00Z"];

forEachEngine(
  "a session zone with daylight saving",
  (test) => {
    test("never takes one pass of the repeated hour for the other", async () => {
      const server = await startMariadb({
        args: ["--default-time-zone=SYSTEM"],
      });
      defer(() => server.stop());
      const { db, connect, database } = await engineAt(
        "mariadb",
        server.url,
      ).generate(
        "CREATE TABLE t (id integer PRIMARY KEY, at timestamp NULL, n integer, KEY (at))",
      );
      const fixed = connect(`${database.url}?time_zone=%2B00:00`);
      await fixed.t.insertMany(PASSES.map((at, id) => ({ id, at })));
      assert.equal(
        (await database.query("SELECT DISTINCT CAST(at AS char) FROM t"))
          .length,
        1,
      );

      for (const row of await db.t.loadset()) await db.t.save({ ...row, n: 1 });
      await db.t.saveMany(await db.t.loadset());
      assert.deepEqual(
        await db.t.loadset({}, ["id"]),
        PASSES.map((at, id) => ({ id, at, n: 1 })),
      );
      assert.deepEqual(
        [
          await db.t.count({ at: PASSES[1] }),
          await db.t.count({ at: gt(PASSES[0]) }),
        ],
        [1, 1],
      );

      const outcomes = await Promise.allSettled(
        PASSES.map((at, id) => db.t.create({ id: id + 10, at })),
      );
      const refused = outcomes.findIndex(({ status }) => status === "rejected");
      assert.equal(outcomes[1 - refused].value.at, PASSES[1 - refused]);
      await rejects(
        db.t.update({ at: PASSES[refused] }, [1 - refused]),
        ValidationError,
        /t\.at: .*time_zone=/,
      );
    });
  },
  ["mysql"],
);
