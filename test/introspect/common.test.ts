import assert from "node:assert/strict";
import { forEachEngine } from "../support/engines.js";
import { trickySql } from "../tricky/suite.js";
import { read, readDdl, sourceAt } from "./read.js";

forEachEngine("catalog", (test, engine) => {
  const schema = engine.name === "postgres" ? { schema: "public" } : {};

  test("gives columns and keys in their own order", async () => {
    const { table } = await readDdl(
      engine,
      `CREATE TABLE shelf (aisle int NOT NULL, bay int NOT NULL, PRIMARY KEY (bay, aisle), UNIQUE (aisle, bay));
      CREATE TABLE tag (id ${engine.types.autoId}, z int NOT NULL DEFAULT 7, a int, UNIQUE (z, a), UNIQUE (a),
        FOREIGN KEY (z, a) REFERENCES shelf (bay, aisle) ON DELETE CASCADE);
      CREATE UNIQUE INDEX again ON tag (a)`,
    );
    assert.deepEqual(table("shelf").primaryKey, ["bay", "aisle"]);
    assert.deepEqual(table("shelf").uniqueKeys, []);
    const { columns, ...tag } = table("tag");
    assert.deepEqual(
      columns.map(({ type, ...column }) => column),
      [
        { name: "id", kind: "integer", auto: true },
        { name: "z", kind: "integer", default: "7" },
        { name: "a", kind: "integer", nullable: true },
      ],
    );
    assert.deepEqual(tag, {
      ...schema,
      ...(engine.name === "postgres" && { beforeInsert: "nothing" }),
      ...(engine.name !== "mysql" && { afterWrite: "nothing" }),
      name: "tag",
      primaryKey: ["id"],
      uniqueKeys: [["a"], ["z", "a"]],
      foreignKeys: [
        {
          columns: ["z", "a"],
          references: { ...schema, name: "shelf" },
          referencedColumns: ["bay", "aisle"],
          onDelete: "cascade",
        },
      ],
    });
  });

  test("sorts tables by code unit, and reads only those asked for", async () => {
    const database = await engine.database(
      ["b", "é", "Z", "_a"]
        .map((name) => `CREATE TABLE ${engine.quote(name)} (n int)`)
        .join(";"),
    );
    const names = async (tables) =>
      (await read(engine.name, database, { tables })).names;
    assert.deepEqual(await names(undefined), ["Z", "_a", "b", "é"]);
    assert.deepEqual(await names(["é", "b", "none"]), ["b", "é"]);
    assert.deepEqual(await names([]), []);
  });

  test("gives the same bytes for another database with the same schema", async () => {
    const first = await readDdl(engine, trickySql(engine.name));
    const second = await readDdl(engine, trickySql(engine.name));
    assert.ok(first.names.length > 25);
    assert.equal(JSON.stringify(first.model), JSON.stringify(second.model));
  });

  const CHECKS = [
    ["varchar(9)", "c IN ('b', 'a', 'b')", ["b", "a"]],
    [
      "text",
      "c IN ('it''s', '', 'x,y)', 'é🙂', '?')",
      // MySQL's catalog garbles the emoji.
      engine.flavor === "oracle" ? undefined : ["it's", "", "x,y)", "é🙂", "?"],
    ],
    ["text", "c IN ('it''s', '', 'x,y)', 'é')", ["it's", "", "x,y)", "é"]],
    ["text", "c IN ('a', '?')", ["a", "?"]],
    ["text", "c IN ('only')", ["only"]],
    ["text", "c IS NULL OR c IN ('a', 'b')", ["a", "b"]],
    ["text", "c = 'a' OR (c = 'b')", ["a", "b"]],
    ["text", "c IN ('a', 'b') AND n > 0", ["a", "b"]],
    ["text", "c IN ('a', 'b', 'c') AND c IN ('c', 'b', 'z')", ["b", "c"]],
    ["char(2)", "c IN ('de', 'fr')", ["de", "fr"]],
    ["int", "c IN (3, -1, 0)", [3, -1, 0]],
    ["smallint", "c IN (1, 2)", [1, 2]],
    ["bigint", "c IN (1, 5000000000)", [1, 5000000000]],
    ["bigint", "c IN (1, 9007199254740993)"],
    ["int", "c IN (1, 2.5)"],
    ["int", "c IN (1, n)"],
    ["int", "c + 1 IN (1, 2)"],
    ["int", "c = 1 + n"],
    ["int", "c = 1 OR c > 5"],
    ["int", "CASE WHEN n > 0 AND c IN (1, 2) AND n < 9 THEN 1 ELSE 2 END = n"],
    ["decimal(4,0)", "c IN (1, 2)"],
    ["text", "c IN ('a', NULL)"],
    ["text", "c NOT IN ('a', 'b')"],
    ["text", "NOT (c IN ('a', 'b'))"],
    ["text", "c IN ('a', 'b') OR n = 1"],
    ["text", "c IN ('a', 'b') AND n = 1 OR n = 2"],
    ["text", "(c IN ('a', 'b')) = (n = 1)"],
    ["text", "lower(c) IN ('a', 'b')"],
    ["text", "c IS NOT NULL OR c IN ('a', 'b')"],
    ["text", "c <> 'CHECK (c IN (''a''))'"],
  ];
  test("takes labels from the checks that it understands, and no others", async () => {
    const ddl = CHECKS.map(
      ([type, check], i) =>
        `CREATE TABLE t${i} (n int, c ${type}, CHECK (${check}))`,
    );
    const { each } = await readDdl(engine, ddl.join(";"));
    for (const [i, [, check, labels]] of CHECKS.entries())
      assert.deepEqual(
        { check, ...each(`t${i}`, "labels") },
        { check, n: undefined, c: labels },
      );
  });

  if (engine.name === "sqlite") return;

  test("gives a role with only SELECT the owner's model", async () => {
    const database = await engine.database(`${trickySql(engine.name)}
      CREATE TABLE ruled (a int, b int, c text CHECK (c IN ('x', 'y')),
        FOREIGN KEY (a) REFERENCES pot (id) ON DELETE SET NULL, FOREIGN KEY (b) REFERENCES pot (id) ON DELETE CASCADE)`);
    const reader = await read(
      engine.name,
      await sourceAt(await database.readerUrl()),
    );
    assert.deepEqual(reader.model, (await read(engine.name, database)).model);
    assert.deepEqual(reader.warnings, []);
    assert.deepEqual(
      reader.table("ruled").foreignKeys.map((key) => key.onDelete),
      ["set null", "cascade"],
    );
  });

  test("takes as many statements for 30 tables as for one", async () => {
    const count = async (length) => {
      const ddl = Array.from(
        { length },
        (_, i) =>
          `CREATE TABLE t${i} (id int PRIMARY KEY, up int, FOREIGN KEY (up) REFERENCES t0 (id))`,
      );
      return (await readDdl(engine, ddl.join(";"))).statements.length;
    };
    assert.equal(await count(30), await count(1));
  });
});
