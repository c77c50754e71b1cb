import assert from "node:assert/strict";
import {
  copyFileSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
} from "node:fs";
import { join } from "node:path";
import { format } from "prettier";
import { check, generate } from "storedhash-gen";
import { StoredHashError } from "storedhash-gen/runtime";
import { commit } from "../../generator/output/commit.js";
import { describe, rejects } from "../support/engines.js";
import { GOLDEN } from "./golden.js";
import { Project } from "./project.js";

async function generated(settings = {}) {
  const project = new Project().exec(`
    CREATE TABLE pet (id INTEGER PRIMARY KEY, "nick name" TEXT, kind TEXT CHECK (kind IN ('it''s', 'cat')));
    CREATE TABLE toy (id INTEGER PRIMARY KEY, pet_id INTEGER REFERENCES pet);`);
  const config = {
    url: project.path("app.db"),
    out: project.path("src/db"),
    ...settings,
  };
  await generate(config);
  const problems = async (more = {}) =>
    (await check({ ...config, ...more })).files.map(
      ({ path, problem }) => `${path.split("src/db/")[1]} ${problem}`,
    );
  return { project, config, problems };
}

const names = (paths) => paths.map((path) => path.split("src/db/")[1]);

describe("the output folder", (test) => {
  test("keeps unchanged files untouched, and loses dropped tables", async () => {
    const { project, config } = await generated();
    const inode = () => statSync(project.path("src/db/tables/pet.ts")).ino;
    const before = inode();
    assert.deepEqual((await generate(config)).written, []);

    project.write("src/db/tables/mine.ts", "export {};").exec("DROP TABLE toy");
    const { written, removed } = await generate(config);
    assert.deepEqual(names(written), [
      "relations.ts",
      "index.ts",
      "schema.json",
    ]);
    assert.deepEqual(names(removed), ["tables/toy.ts"]);
    assert.deepEqual(readdirSync(project.path("src/db/tables")), [
      "mine.ts",
      "pet.ts",
    ]);
    assert.equal(inode(), before);
  });

  test("check names missing, edited and left-over files, and writes nothing", async () => {
    const { project, config, problems } = await generated();
    const original = project.files();
    const tables = project.path("src/db/tables");
    rmSync(project.path("src/db/index.ts"));
    copyFileSync(join(tables, "toy.ts"), join(tables, "toy copy.ts"));
    project.edit("src/db/tables/pet.ts", (text) =>
      text.replace("id: number", "id: string"),
    );
    project.edit("src/db/schema.json", (text) => `<<<<<<< ours\n${text}`);
    const damaged = project.files();
    assert.deepEqual(await problems(), [
      "tables/pet.ts edited",
      "index.ts missing",
      "schema.json edited",
      "tables/toy copy.ts left-over",
    ]);
    assert.deepEqual(project.files(), damaged);

    const { warnings } = await generate(config);
    assert.match(
      warnings.join("\n"),
      /pet\.ts had been edited[^]*toy copy\.ts .* was kept/,
    );
    assert.deepEqual(project.files(), {
      ...original,
      "tables/toy copy.ts": original["tables/toy.ts"],
    });
  });

  test("a changed setting is drift", async () => {
    const { problems } = await generated();
    assert.deepEqual(await problems({ importExtension: ".ts" }), [
      "index.ts outdated",
    ]);
    assert.deepEqual(await problems({ format: false }), []);
  });

  test("CRLF and another style are not drift", async () => {
    const { project, config, problems } = await generated({
      diagram: undefined,
    });
    const style = {
      singleQuote: true,
      semi: false,
      useTabs: true,
      printWidth: 40,
      quoteProps: "consistent",
    };
    for (const [name, text] of Object.entries(project.files())) {
      project.write(`src/db/${name}`, `\ufeff${text.replaceAll("\n", "\r\n")}`);
    }
    assert.deepEqual(await problems(), []);
    assert.deepEqual((await generate(config)).written, []);
    for (const [name, text] of Object.entries(project.files())) {
      project.write(
        `src/db/${name}`,
        await format(text, { ...style, filepath: name }),
      );
    }
    assert.deepEqual(await problems(), []);
  });

  test("follows the project's Prettier settings, also when they change", async () => {
    const { project, config } = await generated({ format: false });
    const style = { singleQuote: true, semi: false, endOfLine: "crlf" };
    const assertStyled = async (options) => {
      await generate({ ...config, format: true });
      for (const [name, text] of Object.entries(project.files())) {
        assert.equal(text, await format(text, { ...options, filepath: name }));
      }
    };
    await assertStyled({});
    project.write(".prettierrc", JSON.stringify(style));
    project.write(".editorconfig", "[*]\nindent_style = tab\n");
    await assertStyled({ ...style, useTabs: true });
  });

  test("a file that is not ours stops the run before any change", async () => {
    const { project, config, problems } = await generated();
    project.exec("CREATE TABLE vet (id INT); DROP TABLE toy");
    project.write("src/db/tables/vet.ts", "export const mine = 1;");
    const before = project.files();
    await rejects(
      generate(config),
      StoredHashError,
      /will not overwrite .*vet\.ts/,
    );
    assert.deepEqual(project.files(), before);
    assert.ok((await problems()).includes("tables/vet.ts foreign"));
  });

  test("a write that fails midway is undone", async () => {
    const project = new Project({ "out/a.ts": "a", "out/gone.ts": "gone" });
    mkdirSync(project.path("out/folder/inner"), { recursive: true });
    const write = (name, replaces) => ({
      path: project.path(name),
      text: "new",
      replaces,
    });
    const writes = [
      write("out/a.ts", true),
      write("out/new/b.ts", false),
      write("out/folder", false),
    ];
    await rejects(
      () => commit(writes, [project.path("out/gone.ts")]),
      StoredHashError,
      /nothing was changed/,
    );
    assert.deepEqual(project.files("out"), { "a.ts": "a", "gone.ts": "gone" });
    assert.deepEqual(readdirSync(project.path("out")), [
      "a.ts",
      "folder",
      "gone.ts",
    ]);
  });

  test("a schema.json of format 1 is understood", async () => {
    const project = new Project({
      "db/schema.json": readFileSync(join(GOLDEN, "schema-format-1.json")),
    }).exec("CREATE TABLE pet (id INTEGER PRIMARY KEY, name TEXT NOT NULL)");
    const { changes } = await check({
      url: project.path("app.db"),
      out: project.path("db"),
    });
    assert.deepEqual(changes, [
      {
        kind: "changed",
        subject: "column",
        table: "pet",
        column: "name",
        message: "pet: column name is now NOT NULL",
      },
    ]);
  });
});
