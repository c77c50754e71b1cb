/** Expressions whose values an engine holds or sends in a form other than the one it describes. */

import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { ValueError } from "storedhash-gen/runtime";
import {
  forEachEngine,
  rejects,
  scratchFolder,
} from "../../support/engines.js";

function fileOf(queries: Record<string, string>): string {
  const file = join(scratchFolder(), "q.sql");
  writeFileSync(
    file,
    Object.entries(queries)
      .map(([name, sql]) => `-- name: ${name}\n${sql};\n`)
      .join(""),
  );
  return file;
}

forEachEngine("expressions in queries", (test, engine) => {
  if (engine.name === "sqlite")
    test("read part of a blob as bytes, and name a remedy that a query has", async () => {
      const { db } = await engine.generate(
        "CREATE TABLE t (b blob NOT NULL, is_on boolean); INSERT INTO t VALUES (x'ff00', 2)",
        {
          camelCase: true,
          queries: fileOf({
            part: "SELECT substr(b, 1, 1) AS b FROM t",
            flag: "SELECT is_on FROM t",
            remedied: "-- @column is_on: number | null\nSELECT is_on FROM t",
          }),
        },
      );
      assert.deepEqual([...(await db.$queries.part().one()).b], [255]);
      await rejects(
        db.$queries.flag().all(),
        ValueError,
        /; add "-- @column is_on: number \| null" to the query$/,
      );
      assert.deepEqual(await db.$queries.remedied().all(), [{ isOn: 2 }]);
    });

  if (engine.name === "postgres")
    test("count the dimensions of an array of arrays", async () => {
      const { db } = await engine.generate(
        "CREATE TABLE t (a int[] NOT NULL); INSERT INTO t VALUES ('{1}')",
        {
          queries: fileOf({
            nested:
              "SELECT array_agg(a) AS a, ARRAY[[1]] AS b, ARRAY(SELECT a FROM t) AS c FROM t",
          }),
        },
      );
      assert.deepEqual(await db.$queries.nested().one(), {
        a: [[1]],
        b: [[1]],
        c: [[1]],
      });
    });

  if (engine.name !== "mysql") return;

  const DDL = `
    CREATE TABLE t (id int PRIMARY KEY, at timestamp NOT NULL, doc json NOT NULL, f float NOT NULL, b bit(8) NOT NULL);
    INSERT INTO t VALUES (1, FROM_UNIXTIME(1e9), '{"a":"x"}', 1.1, 5)`;
  const day = (days: number): Date => new Date(1e12 + days * 864e5);
  const MATCHES: readonly (readonly [string, unknown])[] = [
    ["at + INTERVAL 1 DAY = :v", day(1)],
    ["at = :v - INTERVAL 1 DAY", day(1)],
    ["at = DATE_ADD(:v, INTERVAL 1 DAY)", day(-1)],
    ["ADDDATE(at, 1) = :v", day(1)],
    ["COALESCE(at, NOW()) = :v", day(0)],
    ["FROM_UNIXTIME(1000000000) = :v", day(0)],
    ["TIMESTAMPDIFF(MINUTE, at, :v) = 0", day(0)],
    ["TIMESTAMPDIFF(HOUR, NOW(), :v) = 0", new Date()],
    ["TIMESTAMPDIFF(HOUR, UTC_TIMESTAMP(), :v) = 0", new Date()],
    ["doc = :v", { a: "x" }],
    ["JSON_EXTRACT(doc, '$.a') = :v", "x"],
    ["f = :v", 1.1],
    ["f IN (:v)", [1.1, 2]],
  ];

  // The servers' zone is +05:45.
  test("compare a parameter with a time in the session's zone, with JSON and with a FLOAT", async () => {
    const { db } = await engine.generate(DDL, {
      timestamps: "date",
      queries: fileOf({
        ...Object.fromEntries(
          MATCHES.map(([test], at) => [
            `q${at}`,
            `SELECT id FROM t WHERE ${test}`,
          ]),
        ),
        parts:
          "SELECT 1 AS n EXCEPT SELECT * FROM (SELECT 2 UNION SELECT 3) AS part",
        later: `SELECT at + INTERVAL 1 DAY AS local, CONVERT_TZ(at + INTERVAL 1 DAY, @@time_zone, '+00:00') AS utc,
          CAST((SELECT max(b) FROM t) AS UNSIGNED) AS bits FROM t`,
      }),
    });
    for (const [at, [test, v]] of MATCHES.entries())
      assert.deepEqual(await db.$queries[`q${at}`]({ v }).column(), [1], test);
    assert.deepEqual(await db.$queries.parts().column(), [1]);
    assert.deepEqual(await db.$queries.later().one(), {
      local: "2001-09-10 07:31:40",
      utc: day(1),
      bits: 5,
    });
  });

  test("are refused where they would be misread", async () => {
    const refused = (sql: string, message: RegExp): Promise<void> =>
      assert.rejects(
        engine.generate(DDL, { queries: fileOf({ sql }) }),
        message,
      );
    await refused(
      "-- @column n: Date\nSELECT NOW() AS n",
      /session's zone.*CONVERT_TZ/,
    );
    await refused("SELECT 1 AS __proto__", /rename it with AS/);
    if (engine.flavor === "mariadb")
      await refused("SELECT max(b) AS b FROM t", /type BIT.*AS UNSIGNED/);
    else
      await refused(
        "SELECT 1 AS n EXCEPT (SELECT 2 UNION SELECT 3)",
        /can crash Oracle MySQL.*\(… UNION …\) AS part/,
      );
  });
});
