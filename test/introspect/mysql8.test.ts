import assert from "node:assert/strict";
import { forEachEngine } from "../support/engines.js";
import { read, readDdl } from "./read.js";

forEachEngine(
  "MySQL's catalog",
  (test, engine) => {
    test("turns defaults into SQL", async () => {
      const cases = [
        ["varchar(9) DEFAULT 'it''s \\\\'", "'it''s \\\\'"],
        ["varchar(9) DEFAULT 'NULL'", "'NULL'"],
        ["varchar(9) DEFAULT ''", "''"],
        ["varchar(30) DEFAULT 'CURRENT_TIMESTAMP'", "'CURRENT_TIMESTAMP'"],
        ["varchar(9) DEFAULT NULL", undefined],
        ["int DEFAULT 0", "0"],
        ["decimal(4,2) DEFAULT -1.5", "-1.50"],
        ["bit(3) DEFAULT 5", "b'101'"],
        ["varbinary(4) DEFAULT 'ab'", "0x6162"],
        ["date DEFAULT '2024-01-02'", "'2024-01-02'"],
        ["enum('1','2') DEFAULT '2'", "'2'"],
        [
          "timestamp(3) DEFAULT NOW(3) ON UPDATE NOW(3)",
          "CURRENT_TIMESTAMP(3)",
        ],
        [
          "char(40) DEFAULT (concat('k-', uuid()))",
          "concat(_utf8mb4'k-',uuid())",
        ],
      ];
      const { table } = await readDdl(
        engine,
        `CREATE TABLE t (${cases.map(([column], i) => `c${i} ${column}`).join()})`,
      );
      assert.deepEqual(
        table("t").columns.map((c) => c.default),
        cases.map(([, expected]) => expected),
      );
      assert.ok(table("t").columns.every((c) => !c.generated));
    });

    test("reads generated, invisible and JSON columns, and skips functional indexes", async () => {
      const { table } = await readDdl(
        engine,
        `CREATE TABLE t (my_row_id bigint unsigned AUTO_INCREMENT INVISIBLE PRIMARY KEY, doc json,
          n int AS (json_length(doc)) NOT NULL, UNIQUE (n, (n + 1)))`,
      );
      assert.deepEqual(table("t"), {
        name: "t",
        columns: [
          {
            name: "my_row_id",
            kind: "integer",
            type: "bigint unsigned",
            auto: true,
          },
          { name: "doc", kind: "json", type: "json", nullable: true },
          { name: "n", kind: "integer", type: "int", generated: true },
        ],
        primaryKey: ["my_row_id"],
        uniqueKeys: [],
        foreignKeys: [],
      });
    });

    test("takes labels from enforced checks, in ASCII or not", async () => {
      const columns = `d varchar(9), CHECK (d IN ('x', 'y')) NOT ENFORCED, n int CHECK (n IS NULL OR n IN (1, -2))`;
      const { each } = await readDdl(
        engine,
        `CREATE TABLE a (c varchar(9) CHECK (c IN ('a', _latin1'it''s')), ${columns});
        CREATE TABLE b (c varchar(9) CHECK (c IN ('é', 'e')), ${columns})`,
      );
      const others = { d: undefined, n: [1, -2] };
      assert.deepEqual(each("a", "labels"), { c: ["a", "it's"], ...others });
      assert.deepEqual(each("b", "labels"), { c: ["é", "e"], ...others });
    });

    test("reads an enum as text when its labels cannot be recovered", async () => {
      const database = await engine.database(
        "CREATE TABLE t (e enum('a', '🙂') NOT NULL)",
      );
      await database.exec("SET cte_max_recursion_depth = 0");
      const { column, warnings } = await read("mysql", database);
      assert.deepEqual(column("t", "e"), {
        name: "e",
        kind: "text",
        type: "enum",
        collated: true,
      });
      assert.match(warnings.join(), /t\.e is read as plain text/);
    });

    test("asks for no checks before 8.0.16", async () => {
      const database = await engine.database("CREATE TABLE t (n int)");
      const { names, statements } = await read("mysql", {
        query: (text, values) =>
          database.query(text.replace("VERSION()", "'8.0.15-log'"), values),
      });
      assert.deepEqual(names, ["t"]);
      assert.doesNotMatch(statements.join(), /CHECK_CONSTRAINTS/);
    });
  },
  ["oracle"],
);
