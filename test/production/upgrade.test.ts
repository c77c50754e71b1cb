import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { check, generate } from "storedhash-gen";
import { Project } from "../generator/project.js";
import { forEachEngine, type TestDatabase } from "../support/engines.js";
import { SCHEMAS } from "./older-output/schemas.js";

const NEWER = /The schema is the same; a newer release .* differently/;

/** A project whose output folder is as 1.0.0 left it. */
function olderProject(name: string): Project {
  const text = readFileSync(
    new URL(`older-output/${name}.json`, import.meta.url),
    "utf8",
  );
  const project = new Project();
  for (const [path, content] of Object.entries<string>(JSON.parse(text)))
    project.write(`src/db/${path}`, content);
  return project;
}

const configOf = ({ url }: TestDatabase, project: Project) => ({
  url,
  out: project.path("src/db"),
  format: false,
});

async function changesOf(
  database: TestDatabase,
  project: Project,
): Promise<string[]> {
  return (await check(configOf(database, project))).changes.map(
    ({ message }) => message,
  );
}

/** Changes to the facts that 1.0.0 did not record, or misread. */
const LATER: Record<string, [string, string[]]> = {
  sqlite: [
    "DROP TABLE pet; CREATE TABLE pet (id TEXT NOT NULL PRIMARY KEY, name TEXT, tame BOOLEAN DEFAULT 1)",
    [
      "pet: ON CONFLICT REPLACE removed",
      "pet: triggers or rules on insert changed",
      "pet: column id is now NOT NULL",
    ],
  ],
  postgres: [
    `ALTER TABLE cat NO INHERIT pet;
     ALTER TABLE pet DROP CONSTRAINT mother, DROP CONSTRAINT pet_tenant_id_key, ADD UNIQUE (tenant, id),
       ADD FOREIGN KEY (tenant, mother) REFERENCES pet (tenant, id) ON DELETE SET NULL;
     CREATE RULE skip AS ON INSERT TO cat DO INSTEAD NOTHING`,
    [
      "cat: triggers or rules on insert changed",
      "cat: AFTER triggers or rules changed",
      "cat: rules, deferrable or exclusion constraints, or storage engine changed",
      "pet: is no longer inherited by other tables",
      "pet: column name is now NOT NULL",
      "pet: unique key (tenant, id) is no longer NULLS NOT DISTINCT",
      "pet: foreign key (tenant, mother) to pet (tenant, id) changed on delete from set null (mother) to set null",
    ],
  ],
  mysql: [
    "ALTER TABLE pet ADD CHECK (name IN ('Rex', 'Tom'))",
    [
      'pet: column name label "Rex" added',
      'pet: column name label "Tom" added',
    ],
  ],
};

forEachEngine("over the output of 1.0.0", (test, engine) => {
  test("an unchanged database is no change of the schema, and a later change is one", async () => {
    const database = await engine.database(SCHEMAS[engine.name]);
    const project = olderProject(engine.flavor);
    const config = configOf(database, project);
    const checked = await check(config);
    assert.deepEqual(
      [checked.ok, checked.changes, checked.upgraded],
      [false, [], true],
    );
    const { code, stdout } = await project.run(
      "--check",
      "--url",
      database.url,
    );
    assert.equal(code, 1);
    assert.match(stdout, NEWER);
    assert.doesNotMatch(stdout, /has changed/);

    const generated = await generate(config);
    assert.deepEqual([generated.changes, generated.upgraded], [[], true]);
    assert.equal((await check(config)).ok, true);

    const [ddl, messages] = LATER[engine.name];
    await database.exec(ddl);
    assert.deepEqual(await changesOf(database, project), messages);
    assert.equal((await check(config)).upgraded, undefined);
  });

  test("a change that comes with the upgrade is reported", async () => {
    const database = await engine.database(
      `${SCHEMAS[engine.name]}; ALTER TABLE pet RENAME COLUMN name TO title`,
    );
    const changes = await changesOf(database, olderProject(engine.flavor));
    assert.deepEqual(
      changes.filter((message) => !message.startsWith("cat: column ")),
      ["pet: column title added", "pet: column name removed"],
    );
  });

  if (engine.name === "sqlite")
    test("only the files that gain a fact are written again", async () => {
      const database = await engine.database(SCHEMAS.plain);
      const config = configOf(database, olderProject("plain"));
      const { written, changes } = await generate(config);
      assert.deepEqual(changes, []);
      assert.match(written.join(), /^[^,]*pet\.ts,[^,]*schema\.json$/);
    });

  if (engine.name === "mysql")
    test("output that would be the same passes the check", async () => {
      const project = new Project();
      const config = configOf(await engine.database(SCHEMAS.plain), project);
      await generate(config);
      const file = "src/db/schema.json";
      const text = readFileSync(project.path(file), "utf8");
      project.write(file, text.replace(/ *"revision": \d+,\n/, ""));
      assert.equal((await check(config)).ok, true);
      const { written } = await generate(config);
      assert.match(written.join(), /^[^,]*schema\.json$/);
    });
});
