import assert from "node:assert/strict";
import { ValidationError } from "../../runtime/core/errors.js";
import { forEachEngine, rejects } from "../support/engines.js";
import { read, readDdl, sourceAt } from "./read.js";

forEachEngine(
  "catalog",
  (test, engine) => {
    const mariadb = engine.flavor === "mariadb";
    // Sequences and system versioning are MariaDB's own.
    const onMariadb = mariadb ? test : () => undefined;

    test("drops display widths and notes from types", async () => {
      const { table } = await readDdl(
        engine,
        `CREATE TABLE t (a INT(5) UNSIGNED, b BOOLEAN, c TINYINT(2), d YEAR, e TEXT ${mariadb ? "COMPRESSED" : ""}, f VARBINARY(3), g JSON,
          h LONGTEXT, i DECIMAL(4,2), j BIT(1), k INT INVISIBLE, l POINT)`,
      );
      assert.deepEqual(
        table("t").columns.map(
          (c) => `${c.type}: ${c.kind}${c.collated ? ", collated" : ""}`,
        ),
        [
          "int unsigned: integer",
          "tinyint(1): boolean",
          "tinyint: integer",
          "year: integer",
          "text: text, collated",
          "varbinary(3): bytes",
          mariadb ? "longtext: json" : "json: json",
          "longtext: text, collated",
          "decimal(4,2): decimal",
          "bit(1): boolean",
          "int: integer",
          "point: bytes",
        ],
      );
    });

    onMariadb(
      "gives defaults that name no database and depend on no session setting",
      async () => {
        const database = await engine.database(
          `SET time_zone = '+00:00'; CREATE SEQUENCE s;
        CREATE TABLE t (a BIGINT DEFAULT (NEXT VALUE FOR s), b VARCHAR(9) DEFAULT 'NULL', c INT DEFAULT NULL,
          d TIMESTAMP(3) DEFAULT '2001-09-09 01:46:40', e DATETIME DEFAULT NOW(), f TEXT DEFAULT '"q"',
          g INT DEFAULT (c + 1) CHECK (g IN (1, 2)))`,
        );
        const { each, model } = await read("mysql", database);
        assert.deepEqual(each("t", "default"), {
          a: "nextval(`s`)",
          b: "'NULL'",
          c: undefined,
          d: "from_unixtime(1000000000)",
          e: "current_timestamp()",
          f: `'"q"'`,
          g: "(`c` + 1)",
        });
        assert.equal(each("t", "auto").a, true);
        await database.exec(
          "SET time_zone = '-03:00', sql_mode = 'ANSI,NO_BACKSLASH_ESCAPES'",
        );
        assert.deepEqual((await read("mysql", database)).model, model);
      },
    );

    test("recovers the labels that the catalog shows as question marks", async () => {
      const { each, warnings } = await readDdl(
        engine,
        String.raw`CREATE TABLE t (e ENUM('?', 'a\nb\\', '🙂 ok', '🙃') COLLATE utf8mb4_bin NOT NULL, s SET('x', '🙂', 'why?'));
        CREATE VIEW v AS SELECT e, s FROM t`,
      );
      const labels = {
        e: ["?", "a\nb\\", "🙂 ok", "🙃"],
        s: ["x", "🙂", "why?"],
      };
      assert.deepEqual(
        [each("t", "labels"), each("v", "labels"), warnings],
        [labels, labels, []],
      );
    });

    onMariadb(
      "keys a system-versioned table as its current rows are keyed",
      async () => {
        const { model } = await readDdl(
          engine,
          `CREATE TABLE a (id INT PRIMARY KEY, x INT UNIQUE) WITH SYSTEM VERSIONING;
        CREATE TABLE b (id INT PRIMARY KEY, x INT UNIQUE, s TIMESTAMP(6) GENERATED ALWAYS AS ROW START,
          e TIMESTAMP(6) GENERATED ALWAYS AS ROW END, PERIOD FOR SYSTEM_TIME (s, e)) WITH SYSTEM VERSIONING`,
        );
        const keys = [["id"], [["x"]]];
        assert.deepEqual(
          model.tables.map((t) => [t.primaryKey, t.uniqueKeys]),
          [keys, keys],
        );
        assert.deepEqual(
          model.tables[1].columns.map((c) => c.generated),
          [undefined, undefined, true, true],
        );
      },
    );

    test("skips a broken view with a warning", async () => {
      const { names, warnings } = await readDdl(
        engine,
        "CREATE TABLE a (n INT); CREATE TABLE b (n INT); CREATE VIEW stale AS SELECT n FROM b; DROP TABLE b",
      );
      assert.deepEqual(names, ["a"]);
      assert.match(warnings.join(), /Skipped stale/);
    });

    test("reads JSON and checks with rights on single tables and columns", async () => {
      const database = await engine.database(
        `CREATE TABLE t (doc JSON, c TEXT CHECK (c IN ('a', 'b'))); CREATE TABLE ajar (id INT PRIMARY KEY, n INT CHECK (n IN (1, 2)));
        CREATE TABLE shut (n INT)`,
      );
      const url = await database.readerUrl();
      const user = new URL(url).username;
      await database.exec(`REVOKE ALL ON ${database.name}.* FROM ${user};
        GRANT SELECT ON t TO ${user}; GRANT SELECT (n) ON ajar TO ${user}`);
      const { names, table, warnings } = await read(
        "mysql",
        await sourceAt(url),
      );
      assert.deepEqual(names, ["ajar", "t"]);
      assert.deepEqual(table("t"), (await read("mysql", database)).table("t"));
      assert.deepEqual(
        [table("ajar").columns.length, table("ajar").primaryKey],
        [1, []],
      );
      // MySQL shows a table's checks to a role that can read any of its columns.
      if (mariadb) assert.match(warnings.join(), /ajar may be incomplete/);
      else
        assert.deepEqual(
          [table("ajar").columns[0].labels, warnings],
          [[1, 2], []],
        );
    });

    test("does not mistake another database's table for its own", async () => {
      const other = await engine.database(
        "CREATE TABLE pot (id INT PRIMARY KEY)",
      );
      const { table } = await readDdl(
        engine,
        `CREATE TABLE pot (id INT PRIMARY KEY, FOREIGN KEY (id) REFERENCES ${other.name}.pot (id))`,
      );
      assert.deepEqual(table("pot").foreignKeys[0].references, {
        schema: other.name,
        name: "pot",
      });
    });

    test("refuses a connection that names no database", async () => {
      const { url } = await engine.database();
      const source = await sourceAt(new URL("/", url).href);
      await rejects(
        read("mysql", source),
        ValidationError,
        /names no database/,
      );
    });
  },
  ["mysql"],
);
