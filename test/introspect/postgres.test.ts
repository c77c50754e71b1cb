import assert from "node:assert/strict";
import { PGlite } from "@electric-sql/pglite";
import { forEachEngine } from "../support/engines.js";
import { trickySql } from "../tricky/suite.js";
import { read, readDdl, sourceAt } from "./read.js";

const PRINTED = String.raw`
  CREATE TYPE mood AS ENUM ('up', 'down');
  CREATE FUNCTION pick() RETURNS int LANGUAGE sql AS 'SELECT 1';
  CREATE TABLE printed (
    a mood DEFAULT 'up', b int DEFAULT pick(), c timestamptz DEFAULT '2024-01-02 03:04:05+00', d date DEFAULT '2024-01-02',
    e interval DEFAULT '1 day', f bytea DEFAULT '\x00', g text DEFAULT 'a\b' CHECK (g IN ('a\b', 'c')));`;

forEachEngine(
  "catalog",
  (test, engine) => {
    const columnsOf = async (types, setup = "") => {
      const list = types.map((type, i) => `c${i} ${type}`).join(", ");
      const { table } = await readDdl(
        engine,
        `${setup}; CREATE TABLE t (${list})`,
      );
      return table("t").columns.map(({ name, ...column }) => column);
    };

    test("names types briefly", async () => {
      const types = {
        integer: "integer",
        "double precision": "float",
        "numeric(4,2)": "decimal",
        "varchar(16)": "text",
        varchar: "text",
        "char(3)": "text",
        "timestamp(3)": "datetime",
        timestamptz: "instant",
        "timestamptz(0)": "instant",
        time: "time",
        "timetz(2)": "other",
        "bit(3)": "other",
        varbit: "other",
        "varchar(4)[]": "text",
        "interval day to second(2)": "other",
        int2vector: "other",
        point: "other",
        '"char"': "other",
        citext: "text",
        "citext[]": "text",
        'public."Odd type"': "enum",
        "public.date": "other",
      };
      const columns = await columnsOf(
        Object.keys(types),
        `CREATE EXTENSION citext; CREATE TYPE "Odd type" AS ENUM (); CREATE TYPE public.date AS (n int)`,
      );
      assert.deepEqual(
        columns.map((c) => [c.type, c.kind]),
        Object.entries(types),
      );
    });

    test("resolves domains over domains and arrays", async () => {
      const columns = await columnsOf(
        [
          "code",
          "subcode",
          "subcode DEFAULT NULL",
          "code[]",
          "grid",
          "grid[]",
          "box[]",
          "level CHECK (c7 IN (2, 3))",
        ],
        `CREATE DOMAIN code AS varchar(3) NOT NULL DEFAULT 'a' CHECK (VALUE IN ('a', 'b', 'c'));
        CREATE DOMAIN subcode AS code CHECK (VALUE IN ('a', 'b'));
        CREATE DOMAIN grid AS numeric(3,1)[][];
        CREATE DOMAIN level AS int CHECK (VALUE = ANY ('{1,2}'))`,
      );
      const code = { kind: "text", type: "varchar(3)" };
      const filled = { ...code, default: "'a'::character varying" };
      assert.deepEqual(columns, [
        { ...filled, labels: ["a", "b", "c"] },
        { ...filled, labels: ["a", "b"] },
        { ...code, labels: ["a", "b"] },
        {
          kind: "text",
          type: "varchar(3)[]",
          dimensions: 1,
          nullable: true,
          labels: ["a", "b", "c"],
        },
        {
          kind: "decimal",
          type: "numeric(3,1)[]",
          dimensions: 2,
          nullable: true,
        },
        { kind: "other", type: "public.grid[]", dimensions: 1, nullable: true },
        { kind: "other", type: "box[]", dimensions: 1, nullable: true },
        { kind: "integer", type: "integer", nullable: true, labels: [2] },
      ]);
    });

    test("marks an enum that is declared through a domain", async () => {
      const columns = await columnsOf(
        ["mood", "felt", "felt[]"],
        "CREATE TYPE mood AS ENUM ('up'); CREATE DOMAIN felt AS mood",
      );
      assert.deepEqual(
        columns.map((c) => [c.type, c.domain]),
        [
          ["public.mood", undefined],
          ["public.mood", true],
          ["public.mood[]", undefined],
        ],
      );
    });

    test("tells auto ids from defaults", async () => {
      const columns = await columnsOf(
        [
          "serial",
          "int GENERATED ALWAYS AS IDENTITY",
          "bigint DEFAULT nextval('s')",
          "int DEFAULT nextval('s') * 2",
          "int GENERATED ALWAYS AS (c0 + 1) STORED",
          "varchar(3) DEFAULT NULL",
          "bool DEFAULT (NULL::int IS NULL)",
        ],
        "CREATE SEQUENCE s",
      );
      assert.deepEqual(
        columns.map((c) =>
          ["auto", "generated", "default"].filter((f) => f in c).join(),
        ),
        [
          "auto",
          "auto,generated",
          "auto",
          "default",
          "generated",
          "",
          "default",
        ],
      );
    });

    test("marks loose collations, and takes no labels that a read could break", async () => {
      const columns = await columnsOf(
        [
          "citext CHECK (c0 IN ('a', 'b'))",
          "char(2) CHECK (c1 IN ('a', 'bb'))",
          "text COLLATE loose CHECK (c2 IN ('a', 'b'))",
          "text CHECK (c3::varchar(1) IN ('a', 'b'))",
          "text CHECK (c4::int IN (1, 2))",
        ],
        `CREATE EXTENSION citext; CREATE COLLATION loose (provider = icu, locale = 'und-u-ks-level2', deterministic = false)`,
      );
      assert.deepEqual(
        columns.map((c) => c.collated),
        [true, true, true, undefined, undefined],
      );
      assert.ok(columns.every((c) => !c.labels));
    });

    test("reads a check as a dump restores it, and none that rows may break", async () => {
      const { each } = await readDdl(
        engine,
        `CREATE TABLE t (a varchar CHECK ((a)::text = ANY (ARRAY[('x'::character varying)::text, ('y'::character varying)::text])),
          b text, c text CHECK (c IN ('x', 'y')) NO INHERIT);
        ALTER TABLE t ADD CHECK (b IN ('x', 'y')) NOT VALID`,
      );
      assert.deepEqual(each("t", "labels"), {
        a: ["x", "y"],
        b: undefined,
        c: undefined,
      });
    });

    test("takes only unique indexes that hold", async () => {
      const database = await engine.database(
        `CREATE TABLE t (a int, b int, c int, d int UNIQUE DEFERRABLE, e int, UNIQUE (e) INCLUDE (a));
        CREATE UNIQUE INDEX ON t (a) WHERE a > 0; CREATE UNIQUE INDEX ON t (b, abs(a));
        INSERT INTO t (c) VALUES (1), (1)`,
      );
      await assert.rejects(
        database.exec("CREATE UNIQUE INDEX CONCURRENTLY ON t (c)"),
      );
      assert.deepEqual(
        (await read("postgres", database)).table("t").uniqueKeys,
        [["d"], ["e"]],
      );
    });

    test("leaves out partitions, extensions' objects and temporary tables, unless named", async () => {
      const database = await engine.database(
        `CREATE TABLE whole (id int PRIMARY KEY) PARTITION BY HASH (id);
        CREATE TABLE part PARTITION OF whole FOR VALUES WITH (MODULUS 1, REMAINDER 0);
        CREATE TABLE child (whole_id int REFERENCES whole);
        CREATE EXTENSION pg_buffercache; CREATE TEMP TABLE passing (n int); CREATE TABLE bare ();
        CREATE FOREIGN DATA WRAPPER w; CREATE SERVER s FOREIGN DATA WRAPPER w; CREATE FOREIGN TABLE far (n int) SERVER s`,
      );
      const all = await read("postgres", database);
      assert.deepEqual(all.names, ["child", "far", "whole"]);
      assert.deepEqual(
        all.table("child").foreignKeys.map((k) => k.references.name),
        ["whole"],
      );
      assert.deepEqual(all.warnings, [
        "Skipped public.bare: it has no columns.",
      ]);
      const tables = ["part", "pg_buffercache"];
      assert.deepEqual(
        (await read("postgres", database, { tables })).names,
        tables,
      );
    });

    test("makes a view's columns nullable, whatever their domain says", async () => {
      const { table } = await readDdl(
        engine,
        `CREATE DOMAIN d AS int NOT NULL DEFAULT 1; CREATE TABLE t (n d); CREATE VIEW v AS SELECT n FROM t`,
      );
      assert.deepEqual(table("v").columns, [
        { name: "n", kind: "integer", type: "integer", nullable: true },
      ]);
    });

    test("keeps to what the role may read, and says what it skipped", async () => {
      const database = await engine.database("CREATE TABLE open (n int)");
      const url = await database.readerUrl();
      await database.exec(`CREATE TABLE shut (n int); CREATE SCHEMA vault; CREATE TABLE vault.gold (n int);
        CREATE TABLE ajar (id int PRIMARY KEY, name text UNIQUE); GRANT SELECT (name) ON ajar TO ${new URL(url).username}`);
      const { names, table, warnings } = await read(
        "postgres",
        await sourceAt(url),
        { schemas: ["public", "vault"] },
      );
      assert.deepEqual(names, ["ajar", "open"]);
      assert.deepEqual(
        [table("ajar").primaryKey, table("ajar").uniqueKeys],
        [[], [["name"]]],
      );
      assert.match(
        warnings.join("\n"),
        /schema vault.*\n.*public\.ajar.*: id\.\n.*public\.shut/,
      );
    });

    test("depends on no session setting, and changes none, also in a transaction", async () => {
      const database = await engine.database(PRINTED);
      const usual = await read("postgres", database);
      assert.equal(usual.column("printed", "a").default, "'up'::public.mood");
      assert.deepEqual(usual.column("printed", "g").labels, ["a\\b", "c"]);
      await database.exec(`SET search_path = ''; SET TimeZone = 'America/Lima'; SET DateStyle = German;
        SET IntervalStyle = iso_8601; SET bytea_output = escape; SET quote_all_identifiers = on;
        SET standard_conforming_strings = off; BEGIN READ ONLY`);
      const settings = () =>
        database.query("SELECT name, setting FROM pg_settings ORDER BY name");
      const before = await settings();
      assert.deepEqual((await read("postgres", database)).model, usual.model);
      assert.deepEqual(await settings(), before);
    });

    test("gives the same model on PGlite", async () => {
      const ddl = trickySql("postgres") + PRINTED;
      const lite = new PGlite();
      try {
        await lite.exec(ddl);
        const query = async (text, values) =>
          (await lite.query(text, values)).rows;
        assert.deepEqual(
          (await read("postgres", { query })).model,
          (await readDdl(engine, ddl)).model,
        );
      } finally {
        await lite.close();
      }
    });

    test("reads the constraints that PostgreSQL 18 added", async () => {
      const database = await engine.database();
      const [{ server_version_num }] = await database.query(
        "SHOW server_version_num",
      );
      const ddl = `CREATE TABLE t (a int, b int GENERATED ALWAYS AS (a) VIRTUAL, c int CHECK (c IN (1, 2)) NOT ENFORCED);
        ALTER TABLE t ADD NOT NULL a NOT VALID`;
      if (server_version_num < 180000)
        return assert.rejects(database.exec(ddl), /syntax error/);
      await database.exec(ddl);
      const { column } = await read("postgres", database);
      assert.deepEqual(
        [
          column("t", "a").nullable,
          column("t", "b").generated,
          column("t", "c").labels,
        ],
        [true, true, undefined],
      );
    });
  },
  ["postgres"],
);
