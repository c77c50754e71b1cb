/** Compiles against dist/, so it needs a build. `npm run test:compilers` adds TypeScript 5 and 7. */

import assert from "node:assert/strict";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { generate } from "storedhash-gen";
import { engineAt, engines, describe, ROOT } from "../support/engines.js";
import { Project } from "./project.js";

const USE = `
import { connect } from "./sqlite/indexEXTENSION";

export async function label(id: number): Promise<string | undefined> {
  const db = connect();
  // @ts-expect-error The label is required.
  await db.rowid_inline.insert({});
  const row = await db.sheet.load([id], { with: { folder: true } });
  return row?.folder.name;
}
`;

/** The awkward schemas of every engine, in one project. */
async function awkwardProject(urls, config = {}) {
  const { importExtension = ".js" } = config;
  const project = new Project({
    "src/use.ts": USE.replace("EXTENSION", importExtension.replace("none", "")),
  });
  for (const [name, url] of urls) {
    await generate({
      url,
      out: project.path(`src/${name}`),
      format: false,
      ...config,
    });
  }
  return project;
}

const BUNDLER = { module: "esnext", moduleResolution: "bundler" };
const COMMONJS = { verbatimModuleSyntax: false };

describe("generated code compiles", (test) => {
  const urls = new Map();
  test.before(async () => {
    // The program above uses the SQLite tables, whichever engines this run is for.
    const others = engines.filter(({ name }) => name !== "sqlite");
    for (const engine of [engineAt("sqlite"), ...others]) {
      const ddl = readFileSync(
        join(ROOT, `test/tricky/${engine.name}.sql`),
        "utf8",
      );
      urls.set(engine.name, (await engine.database(ddl)).url);
    }
  });

  test("as ES modules, with declarations", async () => {
    const project = await awkwardProject(urls);
    assert.equal(project.compile({ declaration: true }), "");
  });

  test("as CommonJS", async () => {
    const project = await awkwardProject(urls);
    assert.equal(project.compile(COMMONJS, { type: "commonjs" }), "");
  });

  test("for a bundler, with no extensions", async () => {
    const project = await awkwardProject(urls, { importExtension: "none" });
    assert.equal(project.compile(BUNDLER), "");
  });

  test("with .ts imports and every setting that changes types", async () => {
    const settings = {
      camelCase: true,
      brands: true,
      int64: "bigint",
      timestamps: "date",
    };
    const project = await awkwardProject(urls, {
      importExtension: ".ts",
      ...settings,
    });
    project.write("src/use.ts", "export {};");
    assert.equal(project.compile({ allowImportingTsExtensions: true }), "");
  });

  for (const version of ["5.0", "5.9", "7"]) {
    const compiler = join(
      ROOT,
      `test/generator/compilers/node_modules/typescript-${version}`,
    );
    if (!existsSync(compiler)) continue;
    test(`on TypeScript ${version}`, async () => {
      const project = await awkwardProject(urls);
      const old = version === "5.0";
      const flags = old ? { erasableSyntaxOnly: undefined } : {};
      assert.equal(project.compile(flags, { compiler }), "");
      assert.equal(project.compile({ ...flags, ...BUNDLER }, { compiler }), "");
      // Before 5.8, nodenext does not know that Node can require an ES module.
      const required = old
        ? { module: "commonjs", moduleResolution: "node" }
        : {};
      assert.equal(
        project.compile(
          { ...flags, ...COMMONJS, ...required },
          { compiler, type: "commonjs" },
        ),
        "",
      );
    });
  }
});
