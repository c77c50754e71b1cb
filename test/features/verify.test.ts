import assert from "node:assert/strict";
import { forEachEngine } from "../support/engines.js";

/** The columns of table t before and after a migration, and the problems that it causes. */
const CHANGES = [
  ["a int", "a int, b int, c int NOT NULL DEFAULT 1"],
  ["a int NOT NULL", "a bigint NOT NULL DEFAULT 1 UNIQUE"],
  ["a varchar(5), b decimal(4,2)", "b decimal(6,3), a text"],
  ["a int, b int", "a int", /^b: is gone/],
  ["a int", "a int, b int NOT NULL", /^b: is new and required/],
  ["a int", "a text", /^a: changed from int\w* to text$/],
  [
    "a varchar(9)",
    "a varchar(5)",
    /^a: was narrowed from varchar\(9\) to varchar\(5\)$/,
  ],
  ["a text", "a varchar(5)", /narrowed/],
  ["a decimal(4,2)", "a decimal(4,3)", /narrowed/],
  ["a decimal(4,2)", "a decimal(9,1)", /narrowed/],
  ["a int NOT NULL", "a int", /^a: can now be null$/],
  ["a int", "a int NOT NULL DEFAULT 1", /^a: no longer takes null$/],
  ["a int NOT NULL DEFAULT 1", "a int NOT NULL", /^a: is now required/],
  [
    "a int, b int",
    "a int, b int GENERATED ALWAYS AS (a) STORED",
    /^b: is now generated/,
  ],
  [
    "a int NOT NULL PRIMARY KEY",
    "a int NOT NULL",
    /^primary key \(a\) is gone$/,
  ],
  [
    "a int NOT NULL PRIMARY KEY, b int NOT NULL",
    "a int NOT NULL, b int NOT NULL, PRIMARY KEY (a, b)",
    /changed from \(a\) to \(a, b\)$/,
  ],
  ["a int UNIQUE", "a int", /^\(a\) is no longer unique$/],
  ["a int, b int, UNIQUE (a, b)", "a int UNIQUE, b int"],
  ["a int CHECK (a IN (1, 2))", "a int CHECK (a IN (2, 1))"],
  [
    "a int CHECK (a IN (1, 2))",
    "a int CHECK (a IN (1, 3))",
    /^a: no longer allows 2\na: now also allows 3/,
  ],
  ["a int CHECK (a IN (1, 2))", "a int", /now allows any value/],
  ["a text", "a text CHECK (a IN ('x', 'y'))", /now allows only "x", "y"/],
];

const ON_SERVERS = [
  ["a bigint", "a int", /narrowed/],
  ["a double precision", "a float(9)", /narrowed/],
  ["a time(6)", "a time(0)", /narrowed/],
];

const OWN = {
  sqlite: [["a double", "a real"]],
  postgres: [
    ...ON_SERVERS,
    ["a int", "a int[]", /changed from integer to integer\[\]/],
    ["a inet", "a point", /changed from inet to point/],
    ["a serial", "a int NOT NULL", /no longer given an id/],
  ],
  mysql: [
    ...ON_SERVERS,
    ["a int", "a bigint unsigned", /narrowed/],
    ["a json", "a longtext", /changed from json to (long)?text/],
    ["a enum('x')", "a enum('x', 'y')", /also allows "y"/],
  ],
};

forEachEngine("$verify", (test, engine) => {
  const changes = [...CHANGES, ...OWN[engine.name]];
  let report;
  test.before(async () => {
    const ddl = (side) =>
      changes
        .map((change, i) => `CREATE TABLE t${i} (${change[side]});`)
        .join("");
    const { db, database } = await engine.generate(ddl(0));
    assert.deepEqual(await db.$verify(), { ok: true, problems: [] });
    await database.exec(
      changes.map((_, i) => `DROP TABLE t${i};`).join("") + ddl(1),
    );
    report = await db.$verify();
  });

  for (const [i, [before, after, expected]] of changes.entries())
    test(`${before} → ${after}`, () => {
      const found = report.problems
        .filter(({ table }) => table === `t${i}`)
        .map(({ column, message }) =>
          column ? `${column}: ${message}` : message,
        );
      assert.match(found.join("\n"), expected ?? /^$/);
    });

  test("reports a table that is gone or has become a view, and not a new one", async () => {
    const { db, database } = await engine.generate(
      "CREATE TABLE a (n int); CREATE TABLE b (n int)",
    );
    await database.exec(
      "DROP TABLE a; DROP TABLE b; CREATE TABLE c (n int); CREATE VIEW b AS SELECT n FROM c",
    );
    assert.deepEqual(await db.$verify(), {
      ok: false,
      problems: [
        { table: "a", message: "is gone, or the role may not read it" },
        { table: "b", message: "is now a view" },
      ],
    });
  });

  test("finds NULL in a redefined view when asked to read the rows", async () => {
    const { db, database } = await engine.generate(
      `CREATE TABLE t (id int NOT NULL, the_n int NOT NULL); INSERT INTO t VALUES (1, 1);
      CREATE VIEW v AS SELECT id, the_n FROM t; CREATE VIEW w AS SELECT id FROM t`,
      { camelCase: true },
    );
    assert.equal((await db.$verify({ viewRows: true })).ok, true);
    await database.exec(
      "DROP VIEW w; DROP VIEW v; CREATE VIEW v AS SELECT t.id, u.the_n FROM t LEFT JOIN t u ON u.id = 0",
    );
    assert.deepEqual((await db.$verify({ viewRows: true })).problems, [
      { table: "w", message: "is gone, or the role may not read it" },
      { table: "v", column: "the_n", message: "now holds NULL" },
    ]);
  });

  test("does not take settings for changes", async () => {
    const { db } = await engine.generate(
      `CREATE TABLE log_line (line_no bigint NOT NULL, the_slug text NOT NULL, level int CHECK (level IN (1, 2)), doc ${engine.types.json});
      CREATE VIEW log_view AS SELECT line_no FROM log_line`,
      {
        camelCase: true,
        int64: "bigint",
        tables: {
          log_line: { key: ["line_no"] },
          log_view: { key: ["line_no"] },
        },
        columns: {
          "log_line.the_slug": { optional: true },
          "log_line.level": { as: "string" },
          "log_line.doc": { as: "string" },
        },
      },
    );
    assert.deepEqual(await db.$verify(), { ok: true, problems: [] });
  });
});
