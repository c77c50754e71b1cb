import assert from "node:assert/strict";
import { forEachEngine } from "../support/engines.js";
import { readDdl } from "./read.js";

forEachEngine(
  "catalog",
  (test, engine) => {
    test("knows which keys are the rowid, and which can be NULL", async () => {
      const cases = {
        "(id INTEGER PRIMARY KEY)": "auto",
        "(id integer DEFAULT 5, PRIMARY KEY (id DESC))": "auto",
        "(id INTEGER PRIMARY KEY DESC)": "nullable",
        "(id INT PRIMARY KEY)": "nullable",
        "(id INTEGER, n INTEGER, PRIMARY KEY (id, n))": "nullable",
        "(id INTEGER PRIMARY KEY) WITHOUT ROWID": "",
        "(id TEXT PRIMARY KEY) STRICT": "",
      };
      const ddl = Object.keys(cases).map(
        (body, i) => `CREATE TABLE t${i} ${body}`,
      );
      const { model } = await readDdl(engine, ddl.join(";"));
      assert.deepEqual(
        model.tables.map(({ columns: [{ name, kind, type, ...flags }] }) =>
          Object.keys(flags).join(),
        ),
        Object.values(cases),
      );
    });

    test("gives defaults as expressions", async () => {
      const { each } = await readDdl(
        engine,
        `CREATE TABLE t (a DEFAULT "it's", b DEFAULT word, c DEFAULT NULL, d DEFAULT (1 + 2), e DEFAULT true, f DEFAULT x'00')`,
      );
      assert.deepEqual(each("t", "default"), {
        a: "'it''s'",
        b: "'word'",
        c: undefined,
        d: "1 + 2",
        e: "true",
        f: "x'00'",
      });
    });

    test("finds checks and collations among comments and odd quoting", async () => {
      const { each, table } = await readDdl(
        engine,
        `CREATE TABLE "t (x" ( -- CHECK (plain IN ('no')),
          [a b] TEXT CONSTRAINT c CHECK ("A B" in ('x', 'back\\')) /* , COLLATE NOCASE */,
          loose TEXT COLLATE nocase CHECK (loose IN ('x', 'y')), plain TEXT COLLATE BINARY DEFAULT 'COLLATE rtrim',
          n TEXT CHECK (n IN (1, 2)), UNIQUE (loose COLLATE BINARY), UNIQUE (plain COLLATE NOCASE));
        ALTER TABLE "t (x" ADD added INT CHECK (added IN (1, 2))`,
      );
      const none = {
        "a b": undefined,
        loose: undefined,
        plain: undefined,
        n: undefined,
        added: undefined,
      };
      assert.deepEqual(each("t (x", "labels"), {
        ...none,
        "a b": ["x", "back\\"],
        added: [1, 2],
      });
      assert.deepEqual(each("t (x", "collated"), { ...none, loose: true });
      assert.deepEqual(table("t (x").uniqueKeys, [["plain"]]);
    });

    test("does not take an untyped column for bytes, in a table or through a view", async () => {
      const { each } = await readDdl(
        engine,
        `CREATE TABLE t (a, n INT); CREATE TABLE s (b ANY) STRICT;
        CREATE VIEW v AS SELECT a, b, n, n + 1 AS sum FROM t, s;
        CREATE VIEW u AS SELECT n FROM t UNION SELECT 'text'`,
      );
      assert.deepEqual(each("s", "kind"), { b: "dynamic" });
      assert.deepEqual(each("v", "kind"), {
        a: "dynamic",
        b: "dynamic",
        n: "integer",
        sum: "dynamic",
      });
      assert.deepEqual(each("u", "kind"), { n: "dynamic" });
    });

    test("leaves out shadow and temporary tables, and warns of what is broken", async () => {
      const { names, table, warnings } = await readDdl(
        engine,
        `CREATE VIRTUAL TABLE words USING fts4(body); CREATE VIRTUAL TABLE boxes USING rtree(id, low, high);
        CREATE TABLE sqlitex (n REFERENCES gone, m REFERENCES words); CREATE TEMP TABLE sqlitex (other);
        CREATE VIEW stale AS SELECT * FROM gone; ANALYZE`,
      );
      assert.deepEqual(names, ["boxes", "sqlitex", "words"]);
      assert.deepEqual(
        table("words").columns.map((c) => c.name),
        ["body"],
      );
      assert.deepEqual(
        [table("sqlitex").columns.length, table("sqlitex").foreignKeys],
        [2, []],
      );
      assert.equal(warnings.length, 3);
      assert.match(warnings[2], /stale.*no such table/);
    });

    test("resolves a reference's names, also when its parent is not read", async () => {
      const { table } = await readDdl(
        engine,
        `CREATE TABLE Shelf (Aisle INT, Bay INT, PRIMARY KEY (bay, aisle));
        CREATE TABLE tag (a INT, b INT, FOREIGN KEY (B, A) REFERENCES SHELF ON DELETE SET NULL)`,
        { tables: ["tag"] },
      );
      assert.deepEqual(table("tag").foreignKeys, [
        {
          columns: ["b", "a"],
          references: { name: "Shelf" },
          referencedColumns: ["Bay", "Aisle"],
          onDelete: "set null",
        },
      ]);
    });
  },
  ["sqlite"],
);
