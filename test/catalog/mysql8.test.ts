/**
 * No Oracle MySQL server runs in these tests. The rows below are written after its manual's chapter on
 * INFORMATION_SCHEMA and, for escapes and hexadecimal defaults, which the manual omits, after public bug reports.
 */

import assert from "node:assert/strict";
import { describe } from "../support/engines.js";
import { read } from "./read.js";

function server(version, { columns, ...others }) {
  const blank = {
    nullable: "NO",
    default: null,
    epoch: null,
    extra: "",
    expression: "",
    charset: null,
    privileges: "select",
    comment: "",
  };
  const rows = {
    TABLES: [{ type: "BASE TABLE", comment: "" }],
    COLUMNS: columns.map((column) => ({
      ...blank,
      ...column,
      type: Buffer.from(column.type),
    })),
    ...others,
  };
  return {
    async query(text) {
      if (text.includes("VERSION()"))
        return [{ database: "shop", version, grants: 1 }];
      if (text.startsWith("SHOW CREATE"))
        return [{ "Create Table": rows.create }];
      const view = /information_schema\.(\w+)/.exec(text)?.[1];
      if (view === undefined) throw new Error("not supported");
      if (view === "CHECK_CONSTRAINTS") {
        assert.ok(rows[view], "this version has no such view");
        // The view has no TABLE_NAME, and lists checks that are not enforced.
        assert.match(
          text,
          /JOIN information_schema\.TABLE_CONSTRAINTS.*ENFORCED = 'YES'/s,
        );
      }
      return (rows[view] ?? []).map((row) => ({ table: "t", ...row }));
    },
  };
}

const mysql8 = (rows) =>
  read("mysql", server("8.4.3", { CHECK_CONSTRAINTS: [], ...rows }));
const text = (name, more = {}) => ({
  name,
  type: "varchar(9)",
  charset: "utf8mb4",
  ...more,
});

describe("MySQL 8 catalog", (test) => {
  test("turns defaults into SQL", async () => {
    const expression = "DEFAULT_GENERATED";
    const cases = [
      ["varchar(9)", "it's \\", "", "'it''s \\\\'"],
      ["varchar(9)", "NULL", "", "'NULL'"],
      ["varchar(9)", "", "", "''"],
      ["varchar(30)", "CURRENT_TIMESTAMP", "", "'CURRENT_TIMESTAMP'"],
      ["varchar(9)", null, "", undefined],
      ["int", "0", "", "0"],
      ["decimal(4,2)", "-1.50", "", "-1.50"],
      ["bit(3)", "b'101'", "", "b'101'"],
      ["varbinary(4)", "0x6162", "", "0x6162"],
      ["date", "2024-01-02", "", "'2024-01-02'"],
      ["enum('1','2')", "2", "", "'2'"],
      [
        "timestamp(3)",
        "CURRENT_TIMESTAMP(3)",
        `${expression} on update CURRENT_TIMESTAMP(3)`,
        "CURRENT_TIMESTAMP(3)",
      ],
      [
        "char(40)",
        String.raw`concat(_utf8mb4\'k-\',uuid())`,
        expression,
        "concat(_utf8mb4'k-',uuid())",
      ],
    ];
    const { table } = await mysql8({
      columns: cases.map(([type, value, extra], i) => ({
        name: `c${i}`,
        type,
        default: value,
        extra,
      })),
    });
    assert.deepEqual(
      table("t").columns.map((c) => c.default),
      cases.map((c) => c[3]),
    );
    assert.ok(table("t").columns.every((c) => !c.generated));
  });

  test("reads generated, invisible and JSON columns, and skips functional indexes", async () => {
    const { table } = await mysql8({
      columns: [
        {
          name: "my_row_id",
          type: "bigint unsigned",
          extra: "auto_increment INVISIBLE",
        },
        { name: "doc", type: "json", nullable: "YES" },
        {
          name: "n",
          type: "int",
          extra: "VIRTUAL GENERATED",
          expression: "json_length(`doc`)",
        },
      ],
      STATISTICS: [
        { index: "PRIMARY", column: "my_row_id" },
        { index: "functional", column: "n" },
        { index: "functional", column: null },
      ],
    });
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

  test("reads checks through their second layer of escapes", async () => {
    const { each } = await mysql8({
      columns: [text("c"), { name: "n", type: "int" }],
      CHECK_CONSTRAINTS: [
        {
          clause: "(`c` in " + String.raw`(_utf8mb4\'a\',_latin1\'it\\\'s\'))`,
        },
        { clause: "((`n` is null) or (`n` in (1,-(2))))" },
      ],
    });
    assert.deepEqual(each("t", "labels"), { c: ["a", "it's"], n: [1, -2] });
  });

  test("takes labels that are not ASCII from the table's definition", async () => {
    const { each } = await mysql8({
      columns: [text("c"), text("d")],
      CHECK_CONSTRAINTS: [
        { clause: "(`c` in " + String.raw`(_utf8mb4\'Ã©\',_utf8mb4\'e\'))` },
      ],
      create: `CREATE TABLE "t" ("c" varchar(9) NOT NULL, "d" varchar(9) NOT NULL,
        CONSTRAINT "t_chk_1" CHECK (("c" in (_utf8mb4'é',_utf8mb4'e'))),
        CONSTRAINT "t_chk_2" CHECK (("d" in (_utf8mb4'x',_utf8mb4'y'))) /*!80016 NOT ENFORCED */)`,
    });
    assert.deepEqual(each("t", "labels"), { c: ["é", "e"], d: undefined });
  });

  test("reads an enum as text when its labels cannot be recovered", async () => {
    const { column, warnings } = await mysql8({
      columns: [text("e", { type: "enum('a','?')" })],
    });
    assert.deepEqual(column("t", "e"), {
      name: "e",
      kind: "text",
      type: "enum",
      collated: true,
    });
    assert.match(warnings.join(), /t\.e is read as plain text/);
  });

  test("asks for no checks before 8.0.16", async () => {
    const { each } = await read(
      "mysql",
      server("8.0.15-log", { columns: [{ name: "n", type: "int(11)" }] }),
    );
    assert.deepEqual(each("t", "type"), { n: "int" });
  });
});
