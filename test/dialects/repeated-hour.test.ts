import assert from "node:assert/strict";
import { gt, ValidationError } from "storedhash-gen/runtime";
import {
  defer,
  engineAt,
  forEachEngine,
  rejects,
  type Untyped,
} from "../support/engines.js";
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

      const many = (first: number): object[] =>
        Array.from({ length: 2000 }, (_, n) => ({
          id: first + n,
          at: PASSES[n % 2],
        }));
      await rejects(db.t.insertMany(many(100)), ValidationError, /time_zone=/);
      await fixed.t.insertMany(many(100));
      assert.equal(await db.t.count({ at: PASSES[refused] }), 1001);
      async function* changingZone(tx: Untyped): AsyncGenerator<object> {
        yield* many(3000);
        await tx.$sql`SET time_zone = 'SYSTEM'`.run();
      }
      await rejects(
        fixed.$transaction((tx: Untyped) => tx.t.insertMany(changingZone(tx))),
        ValidationError,
        /time_zone=/,
      );
    });
  },
  ["mysql"],
);
