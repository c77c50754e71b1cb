/** A value of each column type goes in and comes out of a query as it does through the persister. */

import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { forEachEngine, scratchFolder } from "../../support/engines.js";

type Sample = readonly [type: string, value: unknown, settings?: object];

const UUID = "0b9e6f1c-52d4-4f0a-9a57-3f1c2d4e5a6b";
const AT = "2024-10-27T00:30:00.123456Z";

const SAMPLES: Record<string, readonly Sample[]> = {
  postgres: [
    ["real", 0.1],
    ["numeric", "12345678901234567890.5"],
    ["numeric(4,1)", 1.5, { as: "number" }],
    ["bigint", "9007199254740993", { as: "string" }],
    ["uuid", UUID],
    ["timestamptz", AT],
    ["timestamp", "2024-03-31 02:30:00.5"],
    ["date", "2024-02-29"],
    ["time", "01:02:03.5"],
    ["interval", "1 day"],
    ["mood", "calm"],
    ["mood[]", ["calm", null]],
    ["integer[][]", [[1], [2]]],
    ["positive", 7],
    ["jsonb", [1, { a: null }]],
    ["bytea", "é", { as: "string" }],
  ],
  mysql: [
    ["double", 0.1],
    ["decimal(30,10)", "12345678901234567890.0000000001"],
    ["bigint unsigned", "18446744073709551615", { as: "string" }],
    ["timestamp(6)", AT],
    ["datetime(1)", "2024-03-31 02:30:00.5"],
    ["date", "2024-02-29"],
    ["time(1)", "100:02:03.5"],
    ["year", 2024],
    ["bit(1)", true],
    ["bit(4)", "0101"],
    ["set('a','b','c')", ["a", "c"]],
    ["enum('2','1')", "1"],
    ["varbinary(4)", new Uint8Array([0, 255])],
    ["tinyint(1)", 2, { as: "number" }],
  ],
  sqlite: [
    ["real", 0.1],
    ["decimal(6,2)", "1.50"],
    ["integer", "9007199254740993", { as: "string" }],
    ["text", "007"],
    ["", 7],
    ["integer", new Date(1e12), { stored: "unix-ms", as: "date" }],
    ["text", true, { stored: "t/f" }],
    ["text", { a: 1 }, { as: "json" }],
    ["date", "2024-02-29"],
    ["blob", new Uint8Array([0, 255])],
  ],
};

forEachEngine("column types in queries", (test, engine) => {
  test("are written, compared and read as by the persister", async () => {
    const samples = SAMPLES[engine.name]!.map(
      ([type, value, settings], at) => ({
        name: `c${at}`,
        type,
        value,
        settings,
      }),
    );
    const all = (text: (name: string) => string): string =>
      samples.map(({ name }) => text(name)).join(", ");
    const inList = samples.filter(({ type }) => !type.endsWith("]"));
    // An expression of type BIT is refused on MariaDB.
    const windowed = ({ name, type }: (typeof samples)[number]): string =>
      engine.flavor === "mariadb" && type.startsWith("bit")
        ? name
        : `first_value(${name}) OVER (ORDER BY id) AS ${name}`;
    const file = join(scratchFolder(), "types.sql");
    writeFileSync(
      file,
      [
        `-- name: add\nINSERT INTO sample VALUES (1, ${all((name) => `:${name}`)})`,
        `-- name: plain\nSELECT ${all(String)} FROM sample`,
        `-- name: joined\nSELECT ${all(String)} FROM sample UNION ALL SELECT ${all(String)} FROM sample WHERE id = 0`,
        `-- name: windowed\nSELECT ${samples.map(windowed).join(", ")} FROM sample`,
        ...samples.map(
          ({ name }) =>
            `-- name: ${name}\nSELECT id FROM sample WHERE ${name} = :value`,
        ),
        ...inList.map(
          ({ name }) =>
            `-- name: in_${name}\nSELECT id FROM sample WHERE ${name} IN (:values)`,
        ),
      ].join(";\n"),
    );
    const { db } = await engine.generate(
      (engine.name === "postgres"
        ? "CREATE TYPE mood AS ENUM ('calm'); CREATE DOMAIN positive AS integer CHECK (VALUE > 0);"
        : "") +
        `CREATE TABLE sample (id integer PRIMARY KEY, ${samples.map(({ name, type }) => `${name} ${type} NOT NULL`).join(", ")})`,
      {
        queries: file,
        columns: Object.fromEntries(
          samples.map(({ name, settings = {} }) => [
            `sample.${name}`,
            settings,
          ]),
        ),
      },
    );
    const row = Object.fromEntries(
      samples.map(({ name, value }) => [name, value]),
    );
    await db.$queries.add(row).run();
    assert.deepEqual(await db.sample.load([1]), { id: 1, ...row });
    for (const query of ["plain", "joined", "windowed"])
      assert.deepEqual(
        { [query]: await db.$queries[query]().one() },
        { [query]: row },
      );
    for (const { name, type, value } of samples)
      assert.deepEqual(await db.$queries[name]({ value }).column(), [1], type);
    for (const { name, type, value } of inList)
      assert.deepEqual(
        await db.$queries[`in_${name}`]({ values: [value, value] }).column(),
        [1],
        `list of ${type}`,
      );
  });
});
