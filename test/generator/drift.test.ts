import assert from "node:assert/strict";
import { check, generate } from "storedhash-gen";
import { forEachEngine, scratchFolder } from "../support/engines.js";

forEachEngine("drift", (test, engine) => {
  test("is told in the schema's terms", async () => {
    const before = await engine.database(`
      CREATE TABLE pen (id int NOT NULL PRIMARY KEY);
      CREATE TABLE gone (id int);
      CREATE TABLE animals (
        id int NOT NULL, name varchar(10) NOT NULL, legs int, tail int, pen_id int, size int DEFAULT 1,
        family varchar(10) CHECK (family IN ('bird', 'fish')),
        PRIMARY KEY (id), FOREIGN KEY (pen_id) REFERENCES pen (id))`);
    const after = await engine.database(`
      CREATE TABLE pen (id int NOT NULL PRIMARY KEY);
      CREATE VIEW pens AS SELECT id FROM pen;
      CREATE TABLE animals (
        id int NOT NULL, name varchar(20) NOT NULL, legs int NOT NULL, pen_id int, size int DEFAULT 2,
        family varchar(10) CHECK (family IN ('bird', 'mammal')), habitat int UNIQUE,
        PRIMARY KEY (id, name), FOREIGN KEY (pen_id) REFERENCES pen (id) ON DELETE CASCADE)`);
    const out = scratchFolder();
    await generate({ url: before.url, out, format: false });
    assert.equal((await check({ url: before.url, out })).ok, true);

    const { ok, changes } = await check({ url: after.url, out });
    assert.equal(ok, false);
    assert.deepEqual(
      changes.map(({ message }) =>
        message
          .replaceAll("character varying", "varchar")
          .replace(/restrict/, "no action"),
      ),
      [
        "animals: column name type changed from varchar(10) to varchar(20)",
        "animals: column legs is now NOT NULL",
        "animals: column size default changed from 1 to 2",
        'animals: column family label "mammal" added',
        'animals: column family label "fish" removed',
        "animals: column habitat added",
        "animals: column tail removed",
        "animals: primary key changed from (id) to (id, name)",
        "animals: unique key (habitat) added",
        "animals: foreign key (pen_id) to pen (id) changed on delete from no action to cascade",
        "pens: view added",
        "gone: table removed",
      ],
    );
  });

  test("is not caused by rows, another database name, or a table that is left out", async () => {
    const ddl = `CREATE TABLE pet (id ${engine.types.autoId}, name varchar(10));`;
    const out = scratchFolder();
    await generate({
      url: (await engine.database(ddl)).url,
      out,
      format: false,
    });
    const other = await engine.database(
      `${ddl} INSERT INTO pet (name) VALUES ('Rex'); CREATE TABLE log_1 (line int)`,
    );
    const result = await check({
      url: await other.readerUrl(),
      out,
      exclude: ["log_?"],
    });
    assert.deepEqual([result.ok, result.changes, result.files], [true, [], []]);
  });
});
