import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import type { Analyzer } from "../../../../generator/queries/analysis/types.js";
import { forEachEngine, type TestDatabase } from "../../../support/engines.js";
import { analyzerFor } from "./analyzer.js";

const read = (name: string): string =>
  readFileSync(new URL(name, import.meta.url), "utf8");

const MORE = {
  postgres: `
    CREATE FUNCTION initcap(varchar) RETURNS text LANGUAGE sql AS 'SELECT NULL';
    CREATE FOREIGN DATA WRAPPER nowhere;
    CREATE SERVER nowhere FOREIGN DATA WRAPPER nowhere;
    CREATE FOREIGN TABLE remote (id integer NOT NULL) SERVER nowhere;
    CREATE TABLE parent (id integer NOT NULL);
    CREATE FOREIGN TABLE heir () INHERITS (parent) SERVER nowhere;
    CREATE VIEW named_track AS SELECT * FROM track WHERE composer IS NOT NULL;`,
  mysql: `CREATE FUNCTION nothing(x text) RETURNS text DETERMINISTIC RETURN NULL;`,
  sqlite: `CREATE TABLE loose_key (code text PRIMARY KEY);`,
};

forEachEngine("the analysis", (test, engine) => {
  let database: TestDatabase;
  let analyze: Analyzer;

  test.before(async () => {
    database = await engine.database(
      read(`corpus/schema.${engine.name}.sql`) + MORE[engine.name],
    );
    analyze = await analyzerFor(database.url);
  });

  test("proves what it can, and no more", async () => {
    const wrong = [];
    for (const line of read("cases.txt").split("\n")) {
      const [, engines, marks, sql = ""] =
        /^(\w+) +(\S+) +(.*)/.exec(line) ?? [];
      if (!engines?.includes(engine.flavor.charAt(0))) continue;
      const found = analyze(sql).columns?.map(({ nullable }) =>
        nullable ? "?" : "!",
      );
      if ((found?.join("") ?? "-") !== marks)
        wrong.push(`${found?.join("")} for ${line}`);
      // The case must be one that the engine accepts. The foreign tables have no server.
      if (!/:ids|remote|parent/.test(sql)) await database.query(sql);
    }
    assert.deepEqual(wrong, []);
  });

  test("types parameters by their use", () => {
    const uses = (sql: string): string[] =>
      [...analyze(sql).parameters]
        .map(([name, use]) =>
          [
            name,
            use.type?.kind,
            use.source?.column.name,
            use.list && "list",
            use.assigned && "assigned",
            use.nullable && "null",
          ]
            .filter(Boolean)
            .join(" "),
        )
        .sort();
    assert.deepEqual(
      uses(`SELECT 1 FROM track WHERE (:a IS NULL OR genre_id = :a) AND (name, track_id) > (:b, :c)
        AND composer LIKE :d AND album_id NOT IN (:e) AND rating BETWEEN :f AND 5 AND :g LIMIT :h`),
      [
        "a integer genre_id null",
        "b text name",
        "c integer track_id",
        "d text",
        "e integer album_id list",
        "f float rating",
        "g boolean",
        "h integer",
      ],
    );
    assert.deepEqual(
      uses(
        "INSERT INTO artist (name, country) SELECT :a, :b FROM genre WHERE name <> :c",
      ),
      ["a text name assigned", "b text country assigned null", "c text name"],
    );
    assert.deepEqual(
      uses(
        "UPDATE track SET composer = :a, name = :b, milliseconds = milliseconds + :c WHERE composer <> :a OR :b IS NULL",
      ),
      ["a text composer assigned", "b text name assigned", "c integer"],
    );
  });

  test("a column follows the nullability of its parameter", () => {
    const nullable = (sql: string, declared?: boolean): unknown =>
      analyze(sql, new Map(declared ? [["x", { nullable: true }]] : []))
        .columns?.[0]?.nullable;
    assert.equal(nullable("SELECT :x + 1"), false);
    assert.equal(nullable("SELECT :x + 1", true), true);
    assert.equal(nullable("SELECT :x + 1, :x IS NULL"), true);
  });

  test("a column has a source only while its values are that column's", () => {
    const { columns } = analyze(`
      SELECT x.n, max(x.n), lower(x.n), x.either FROM (
        SELECT name AS n, name AS either FROM track UNION ALL SELECT name, composer FROM track) x GROUP BY x.n, x.either`);
    assert.deepEqual(
      columns?.map(({ source }) => source?.column.name),
      ["name", "name", undefined, undefined],
    );
  });

  test("text that it cannot follow is no failure", () => {
    for (const sql of [
      "",
      "CALL p()",
      `SELECT ${"(".repeat(20_000)}`,
      "SELECT * FROM missing",
    ])
      assert.equal(analyze(sql).columns, undefined);
    assert.equal(analyze("SELECT 'open").columns?.[0]?.nullable, true);
  });
});
