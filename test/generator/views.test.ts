import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { check } from "storedhash-gen";
import { not, ValueError } from "storedhash-gen/runtime";
import { compileErrors } from "../support/compile.js";
import {
  forEachEngine,
  generateFor,
  rejects,
  type Generated,
} from "../support/engines.js";

const PROGRAM = `
  import { not } from "storedhash-gen/runtime";
  import { connect } from "./db/index.js";
  const db = connect("");
  const rows: { id: number; name: string; pet: string | null }[] = await db.roster.loadset({ name: null, id: not(null) });
  // @ts-expect-error a table's NOT NULL column takes no null
  await db.owner.loadset({ name: null });
  // @ts-expect-error the outer join can make it null
  const pets: string[] = (await db.roster.loadset()).map(({ pet }) => pet);
  export { rows, pets };`;

forEachEngine("a view's nullability", (test, engine) => {
  const roster = (name: string): string =>
    `CREATE VIEW roster AS SELECT o.id, ${name} AS name, p.name AS pet, o.doc FROM owner o LEFT JOIN pet p ON p.owner = o.id;`;
  const ddl = `
    CREATE TABLE owner (id integer PRIMARY KEY, name varchar(9) NOT NULL, nick varchar(9), doc ${engine.types.json} NOT NULL);
    CREATE TABLE pet (id integer PRIMARY KEY, name varchar(9) NOT NULL, owner integer NOT NULL);
    INSERT INTO owner VALUES (1, 'Ann', NULL, 'null');
    ${roster("o.name")}
    CREATE VIEW with_pet AS SELECT name, pet FROM roster WHERE pet IS NOT NULL;`;
  const nullable = ({ out }: Generated, view: string): string[] =>
    JSON.parse(readFileSync(join(out, "schema.json"), "utf8"))
      .tables.find(({ name }) => name === view)
      .columns.filter((column) => column.nullable)
      .map(({ name }) => name);
  let shared: Generated;

  test.before(async () => {
    shared = await engine.generate(ddl);
  });

  test("comes from its definition, through other views too", async () => {
    assert.deepEqual(
      [nullable(shared, "roster"), nullable(shared, "with_pet")],
      [["pet"], []],
    );
    const { db } = shared;
    assert.deepEqual(await db.roster.loadset({}, [], { omit: ["doc"] }), [
      { id: 1, name: "Ann", pet: null },
    ]);
    // JSON's null is not NULL.
    assert.equal((await db.roster.loadset()).length, 1);
    assert.deepEqual(await db.roster.aggregate({ id: 2 }, { min: ["name"] }), [
      { min: { name: null } },
    ]);
    assert.deepEqual(await db.$verify(), { ok: true, problems: [] });
  });

  test("leaves a filter by null working", async () => {
    const { db, out } = shared;
    assert.deepEqual(
      [
        await db.roster.count({ name: null }),
        await db.roster.count({ name: not(null) }),
      ],
      [0, 1],
    );
    if (engine.name !== "sqlite") return;
    writeFileSync(join(dirname(out), "program.ts"), PROGRAM);
    assert.equal(compileErrors(dirname(out)).join("\n"), "");
  });

  test("is no change of the schema after an upgrade", async () => {
    const { out, database } = await generateFor(shared.database);
    const path = join(out, "schema.json");
    const stored = JSON.parse(readFileSync(path, "utf8"));
    for (const { view, columns } of stored.tables)
      if (view) for (const column of columns) column.nullable = true;
    writeFileSync(path, JSON.stringify({ ...stored, revision: 2 }));
    const { changes, upgraded } = await check({
      url: database.url,
      out,
      importExtension: ".js",
    });
    assert.deepEqual({ changes, upgraded }, { changes: [], upgraded: true });
  });

  test("is checked in each row, unless a setting lets the column hold NULL", async () => {
    const { db, database, out } = await engine.generate(ddl);
    const lenient = await generateFor(database, {
      columns: { "roster.name": { nullable: true } },
    });
    await database.exec(
      `DROP VIEW with_pet; DROP VIEW roster; ${roster("o.nick")}`,
    );
    await rejects(
      db.roster.loadset(),
      ValueError,
      /roster\.name is NULL.*nullable: true/,
    );
    assert.equal((await lenient.db.roster.loadset())[0].name, null);
    const { changes } = await check({
      url: database.url,
      out,
      importExtension: ".js",
    });
    assert.ok(
      changes.some(({ message }) =>
        /roster.*name is now nullable/.test(message),
      ),
    );
  });

  test("is not assumed of a writable view", async () => {
    const { db } = await generateFor(shared.database, {
      tables: { with_pet: { writable: true } },
    });
    assert.equal(db.with_pet.fields[1].nullable, true);
    assert.deepEqual(await db.$verify(), { ok: true, problems: [] });
  });

  if (engine.name === "sqlite") return;

  test("does not take a comparison with ALL to be non-null", async () => {
    const { db } = await engine.generate(`${ddl}
      CREATE VIEW topmost AS SELECT id > ALL (SELECT nullif(id, 1) FROM owner) AS top FROM owner`);
    assert.equal((await db.topmost.loadset()).length, 1);
    assert.equal(db.topmost.fields[0].nullable, true);
  });

  if (engine.name === "postgres")
    test("does not suggest a key for a materialized view", async () => {
      const { result } = await engine.generate(`${ddl}
        CREATE MATERIALIZED VIEW ids AS SELECT id FROM owner; CREATE UNIQUE INDEX ON ids (id)`);
      assert.doesNotMatch(result.warnings.join(), /No primary key/);
    });

  test("for a role that may read only the view", async () => {
    const url = await shared.database.roleUrl(["SELECT ON roster"]);
    const narrow = await generateFor(shared.database, { url });
    assert.deepEqual(nullable(narrow, "roster"), ["pet"]);
    if (engine.name === "mysql")
      assert.match(narrow.result.warnings.join(), /lacks SHOW VIEW on roster/);
  });
});
