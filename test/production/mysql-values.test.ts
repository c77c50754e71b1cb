import assert from "node:assert/strict";
import {
  gt,
  gte,
  lt,
  ne,
  not,
  oneOf,
  or,
  sql,
  ValidationError,
  ValueError,
} from "storedhash-gen/runtime";
import { forEachEngine, rejects, type Untyped } from "../support/engines.js";

const DDL = `
  CREATE TABLE plain (id int AUTO_INCREMENT PRIMARY KEY, s varchar(3) NOT NULL, n tinyint) ENGINE = MyISAM;
  CREATE TABLE keyless (doc json);
  CREATE TABLE notes (id int PRIMARY KEY, body longtext);
  CREATE TABLE bin (id int PRIMARY KEY, any_value varbinary(9), title varbinary(9), fixed binary(3));
  CREATE TABLE odd (id int PRIMARY KEY, b bit(64), y year, t time, at datetime(6), z decimal(8,2) zerofill,
    e enum('a','b'), KEY (t));
  CREATE TABLE odd_text (id int PRIMARY KEY, e enum('a','b'), n int);
  CREATE TABLE old (id int PRIMARY KEY, n varchar(9) CHARSET latin1 UNIQUE, three varchar(9) CHARSET utf8mb3,
    wide varchar(9));
  CREATE TABLE mood (id int PRIMARY KEY, d varchar(9) CHECK (d IN ('ok', '🙂')), q varchar(9) CHECK (q IN ('a', 'why?')),
    f varchar(9) CHECK (f IN ('é', 'e')));
  CREATE TABLE bits (id int PRIMARY KEY, b bit(8), lit bit(1));
  CREATE VIEW bit_view AS SELECT id, (SELECT b FROM bits i WHERE i.id = o.id) AS b,
    (SELECT lit FROM bits i WHERE i.id = o.id) AS lit FROM bits o;
  CREATE VIEW bit_or_int AS SELECT COALESCE(b, b) AS b FROM bits WHERE id = 1;
  INSERT INTO bits VALUES (1, 5, 1), (2, 49, 0), (3, 200, NULL);
  INSERT INTO old VALUES (1, 'é', 'Ж', 'Ж'), (2, '?', '?', '🙂'), (3, NULL, NULL, NULL);
  INSERT INTO odd (id, y, t, z) VALUES (1, 0, '01:00:00', 3.5), (2, 1999, '838:59:59', 0), (3, 2024, '00:00:00', NULL);
  INSERT IGNORE INTO odd_text VALUES (1, 'bad', 0)`;

const CONFIG = {
  columns: {
    "bin.any_value": { as: "dynamic" },
    "bin.title": { as: "string" },
    "bin.fixed": { as: "string" },
    "notes.body": { as: "json" },
    "odd_text.e": { as: "string" },
  },
};

forEachEngine(
  "older MySQL tables",
  (test, engine) => {
    let db: Untyped, database: Untyped, result: Untyped, connect: Untyped;
    test.before(async () => {
      ({ db, database, result, connect } = await engine.generate(DDL, CONFIG));
    });
    const ids = async (table, filter) =>
      (await db[table].loadset(filter, ["id"])).map((row) => row.id);

    for (const mode of ["STRICT_TRANS_TABLES", "", "TRADITIONAL", "ANSI"])
      test(`no write cuts a value in a table with no rollback (sql_mode '${mode}')`, async () => {
        const connection = await database.connection();
        await connection.query(`SET sql_mode = '${mode}'`);
        const { plain } = connect(connection);
        await database.exec(
          "DELETE FROM plain; INSERT INTO plain VALUES (1, '', 1), (2, 'b', 100)",
        );
        for (const write of [
          () => plain.insertMany([{ s: "c" }, { s: "abcdef" }]),
          () =>
            plain.saveMany([
              { id: 1, s: "a" },
              { id: 2, s: "abcdef" },
            ]),
          () => plain.saveMany([{ s: "d" }, { s: "abcdef" }]),
          () =>
            plain.updateWhere({ s: sql`REPEAT('x', id * 2)` }, { id: lt(3) }),
          () => plain.updateWhere({ n: sql`n + 100` }, { id: lt(3) }),
          () => plain.insert({ s: "abcdef" }),
          () => plain.update({ s: "abcdef" }, [2]),
        ])
          await rejects(write, ValidationError, /too long|outside its column/);
        assert.deepEqual(
          await database.query(
            "SELECT s, n FROM plain WHERE id > 1 ORDER BY id",
          ),
          [
            { s: "b", n: 100 },
            { s: "c", n: null },
            { s: "d", n: null },
          ],
        );
      });

    test("writes stay strict after plain SQL changes the mode", async () => {
      const connection = await database.connection();
      await connection.query("SET sql_mode = 'TRADITIONAL'");
      const own = connect(connection);
      await own.$sql`SET SESSION sql_mode = ''`.run();
      await rejects(
        own.plain.insert({ s: "abcdef" }),
        ValidationError,
        /too long/,
      );
    });

    if (engine.flavor === "mariadb")
      test("MariaDB is known by any form of its version", async () => {
        for (const version of [
          "10.6.8-4-MariaDB-enterprise-log",
          "5.5.5-10.6.8-MariaDB",
        ]) {
          const { connection } = await database.connection();
          const query = connection.query.bind(connection);
          query("SET sql_mode = ''");
          connection.query = (options, done) =>
            query(
              {
                ...options,
                sql: options.sql.replace("VERSION()", `'${version}'`),
              },
              done,
            );
          const own = connect(connection);
          await rejects(
            own.plain.insert({ s: "abcdef" }),
            ValidationError,
            /too long/,
          );
          // Only RETURNING can give back a row that has no key.
          assert.deepEqual(await own.keyless.create({ doc: [1] }), {
            doc: [1],
          });
          assert.equal(await own.keyless.delete({ doc: [1] }), 1);
        }
      });

    test("JSON in a text column is compared as a document", async () => {
      await db.notes.insertMany([
        { id: 1, body: { a: 1, b: [1, 2] } },
        { id: 2, body: { a: 1, b: [2, 1] } },
      ]);
      assert.deepEqual(await ids("notes", { body: { b: [1, 2], a: 1 } }), [1]);
      assert.deepEqual(
        await ids("notes", { body: ne({ b: [1, 2], a: 1 }) }),
        [2],
      );
    });

    test("the generator names the tables that have no rollback", () => {
      assert.match(
        result.warnings.join("\n"),
        /No rollback in plain \(MyISAM\):/,
      );
    });

    test("bytes read as dynamic or as text are written back unchanged", async () => {
      await database.exec(
        "INSERT INTO bin VALUES (1, x'ff41', x'efbbbfc3a9', 'abc'), (2, 'né', '', NULL)",
      );
      const rows = await db.bin.loadset({}, ["id"]);
      assert.deepEqual(rows, [
        {
          id: 1,
          any_value: Uint8Array.of(0xff, 0x41),
          title: "\ufeffé",
          fixed: "abc",
        },
        { id: 2, any_value: "né", title: "", fixed: null },
      ]);
      await db.bin.save(rows[0]);
      await db.bin.saveMany(rows);
      assert.deepEqual(
        await database.query(
          "SELECT HEX(any_value) AS a, HEX(title) AS t FROM bin ORDER BY id",
        ),
        [
          { a: "FF41", t: "EFBBBFC3A9" },
          { a: "6EC3A9", t: "" },
        ],
      );
      assert.deepEqual(
        await ids("bin", { title: "\ufeffé", any_value: rows[0].any_value }),
        [1],
      );
      await rejects(
        db.bin.update({ fixed: "é" }, [1]),
        ValidationError,
        /exactly 3 bytes/,
      );
      await database.exec("UPDATE bin SET title = x'ff' WHERE id = 2");
      await rejects(
        db.bin.load([2]),
        ValueError,
        /bin\.title holds bytes that are not UTF-8/,
      );
    });

    test("BIT(64) keeps its top bit", async () => {
      const [all, top] = ["1".repeat(64), `1${"0".repeat(62)}1`];
      await db.odd.update({ b: all }, [1]);
      await db.odd.saveMany([
        { id: 2, b: top },
        { id: 3, b: "1" },
      ]);
      assert.equal((await db.odd.load([2])).b, top);
      assert.deepEqual(await ids("odd", { b: all }), [1]);
      assert.deepEqual(await ids("odd", { b: oneOf([top, "1"]) }), [2, 3]);
      assert.deepEqual(await ids("odd", { b: gt(top) }), [1]);
    });

    test("a view's expression of type BIT keeps its bits", async () => {
      const rows = await db.bits.loadset({}, ["id"]);
      const view = db.$view(
        sql`SELECT id, COALESCE(b, b) AS b, (SELECT lit FROM bits i WHERE i.id = bits.id) AS lit FROM bits`,
      );
      assert.deepEqual(await view.loadset({}, ["id"]), rows);
      assert.deepEqual(await db.bit_view.loadset({}, ["id"]), rows);
      // MySQL's catalog calls this column an integer.
      if (engine.flavor === "oracle")
        await rejects(db.bit_or_int.loadset(), ValueError, /type BIT.*CAST/);
      else assert.deepEqual(await db.bit_or_int.loadset(), [{ b: rows[0].b }]);
      for (const from of [db.bits, db.bit_view]) {
        assert.deepEqual(await from.aggregate({}, { min: ["b", "lit"] }), [
          { min: { b: "00000101", lit: false } },
        ]);
        const groups = await from.aggregate({}, { by: ["b"] });
        assert.deepEqual(
          groups.map(({ b }) => b).sort(),
          rows.map(({ b }) => b),
        );
      }
    });

    test("plain SQL reads an expression of type BIT exactly, or refuses it", async () => {
      assert.deepEqual(
        await db.$sql`SELECT MAX(b), MAX(lit), MIN(lit) FROM bits`.arrays(),
        [["11001000", true, false]],
      );
      assert.deepEqual(
        await db.$sql`SELECT b, COALESCE(b, b) FROM bits WHERE id = 2`.arrays(),
        [["00110001", "00110001"]],
      );
      await rejects(
        db.$sql`SELECT COALESCE(b, b) AS mask FROM bits WHERE id = 1`.all(),
        ValueError,
        /mask is an expression of type BIT.*CAST/,
      );
    });

    test("a filter on YEAR takes its number as it is", async () => {
      assert.deepEqual(await ids("odd", { y: oneOf([0, 1999]) }), [1, 2]);
      assert.deepEqual(await ids("odd", { y: 0 }), [1]);
      assert.deepEqual(await ids("odd", { y: oneOf([24, 99]) }), []);
      assert.deepEqual(await ids("odd", { y: gt(24) }), [2, 3]);
    });

    test("a filter on a time is not rounded to its column", async () => {
      assert.deepEqual(await ids("odd", { t: "01:00:00.4" }), []);
      assert.deepEqual(await ids("odd", { t: oneOf(["01:00:00.4"]) }), []);
      assert.deepEqual(
        await ids("odd", { t: oneOf(["01:00:00.4", "00:00:00"]) }),
        [3],
      );
      assert.deepEqual(await ids("odd", { t: gte("01:00:00.4") }), [2]);
      await rejects(
        db.odd.count({ t: "900:00:00" }),
        ValidationError,
        /838:59:59/,
      );
      await rejects(
        db.odd.count({ at: "2020-01-01 00:00:00.0000001" }),
        ValidationError,
        /6 digits/,
      );
    });

    test("ZEROFILL pads no decimal", async () => {
      assert.deepEqual(
        (await db.odd.loadset({}, ["id"])).map((row) => row.z),
        ["3.50", "0.00", null],
      );
      assert.deepEqual(await db.$sql`SELECT z FROM odd WHERE id = 1`.all(), [
        { z: "3.50" },
      ]);
    });

    test("an enum that holds '' gets advice that works", async () => {
      await database.exec("INSERT IGNORE INTO odd (id, e) VALUES (9, 'bad')");
      await rejects(
        db.odd.load([9]),
        ValueError,
        /odd\.e holds the empty text.*as: "string"/,
      );
      await db.odd.delete([9]);
      const row = await db.odd_text.load([1]);
      await db.odd_text.save({ ...row, n: 1 });
      await db.odd_text.saveMany([{ ...row, n: 2 }]);
      assert.deepEqual(await db.odd_text.loadset(), [{ id: 1, e: "", n: 2 }]);
      await rejects(
        db.odd_text.update({ e: "bad" }, [1]),
        ValidationError,
        /e: .*not valid/,
      );
    });

    test("no row equals text that its column's character set lacks", async () => {
      assert.deepEqual(
        await Promise.all([db.old.load({ n: "Ж" }), db.old.load({ n: "É" })]),
        [undefined, { id: 1, n: "é", three: "Ж", wide: "Ж" }],
      );
      assert.equal(await db.old.load({ n: "Ж" }), undefined);
      assert.deepEqual(await ids("old", { three: "🙂" }), []);
      assert.deepEqual(
        await ids("old", { n: oneOf(["Ж", "é", "Ю", "x"]) }),
        [1],
      );
      assert.deepEqual(
        await ids("old", { n: ne("Ж") }),
        await ids("old", { n: ne("x") }),
      );
      assert.deepEqual(
        await ids("old", not({ n: "Ж" })),
        await ids("old", not({ n: "x" })),
      );
      assert.deepEqual(await ids("old", or({ n: "Ж" }, { three: "Ж" })), [1]);
      for await (const row of db.old.stream({ n: "Ж" })) assert.fail(row.n);
      assert.equal(await db.old.updateWhere({ wide: "Ю" }, { n: "Ж" }), 0);
      assert.equal(await db.old.delete({ n: "Ж" }), 0);
    });

    test("such text is refused where it would be stored or ordered", async () => {
      const before = await database.query("SELECT * FROM old");
      for (const call of [
        () =>
          db.old.updateWhere(
            { wide: sql`(SELECT 'a' FROM DUAL WHERE 1)`, n: "Ж" },
            { n: "é" },
          ),
        () => db.old.saveMany([{ id: 4, n: "Ж" }], { by: ["n"] }),
        () => db.old.count({ n: gt("Ж") }),
      ])
        await rejects(call, ValidationError, /character set|not valid/);
      assert.deepEqual(await database.query("SELECT * FROM old"), before);
    });

    test("a check gives no labels that the catalog has garbled", async () => {
      const row = { id: 1, d: "🙂", q: "why?", f: "é" };
      assert.deepEqual(await db.mood.create(row), row);
      await rejects(
        db.mood.update({ q: "b" }, [1]),
        ValidationError,
        /one of "a", "why\?"/,
      );
      await rejects(
        db.mood.update({ f: "b" }, [1]),
        ValidationError,
        /one of "é", "e"/,
      );
    });
  },
  ["mysql"],
);
