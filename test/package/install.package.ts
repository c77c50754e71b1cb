/** Installs the package as users do, outside the checkout. `npm run test:package` runs it. */

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { readFileSync, rmSync } from "node:fs";
import { delimiter, join } from "node:path";
import { pathToFileURL } from "node:url";
import { describe, engines, ROOT } from "../support/engines.js";
import { nodeFolder } from "../support/programs.js";
import { testBuildTools } from "./build-tools.js";
import {
  CLEAN_ENV,
  copySqliteDriver,
  emptyProject,
  INSTALL,
  install,
  pack,
  pinned,
  run,
  SCHEMA,
  write,
} from "./projects.js";
import { testRuntimes } from "./runtimes.js";
import { testTutorial } from "./tutorial.js";

const OTHER_NODES = [22, 24] as const;
const TYPES = ["module", "commonjs"];
const DRIVERS = { sqlite: "better-sqlite3", postgres: "pg", mysql: "mysql2" };
const APP = `
  import { gt, UniqueError } from "storedhash-gen/runtime";
  import { connect } from "./db/index.js";

  async function main(): Promise<void> {
    const db = connect(process.env.DATABASE_URL);
    await db.pet.deleteAll();
    await db.pet.insert({ id: 1, name: "Rex" });
    const duplicate = await db.pet.insert({ id: 1, name: "Rex" }).catch((error: unknown) => error instanceof UniqueError);
    const names: string[] = (await db.pet.loadset({ id: gt(0) })).map((pet) => pet.name);
    console.log(JSON.stringify([names, duplicate, (await db.$verify()).ok]));
    await db.$close();
  }
  void main();`;
const APP_OUTPUT = '[["Rex"],true,true]\n';

const LIBRARY = readFileSync(join(ROOT, "test/package/library.ts.txt"), "utf8");

/** Each engine has a folder of its own, so that the compiler, which is the slow step, runs once. Returns each app's variables. */
async function generateCompileAndRun(
  folder,
  wanted,
  { env = {}, type = "module" } = {},
) {
  for (const name of ["src", "dist"])
    rmSync(join(folder, name), { recursive: true, force: true });
  const manifest = JSON.parse(
    readFileSync(join(folder, "package.json"), "utf8"),
  );
  // No driver's types are installed, and the package's own declarations are checked too.
  const compilerOptions = {
    strict: true,
    declaration: true,
    module: "nodenext",
    target: "es2022",
    types: ["node"],
    rootDir: "src",
    outDir: "dist",
    skipLibCheck: false,
  };
  write(folder, {
    "package.json": { ...manifest, type },
    "tsconfig.json": { compilerOptions, include: ["src"] },
  });
  const variables = {};
  for (const engine of wanted) {
    const { flavor } = engine;
    const { url } = await engine.database(SCHEMA);
    variables[flavor] = { ...env, DATABASE_URL: url };
    write(folder, {
      [`src/${flavor}/app.ts`]: APP,
      [`src/${flavor}/library.ts`]: LIBRARY,
    });
    const generate = [
      "node_modules/.bin/storedhash-gen",
      "--out",
      `src/${flavor}/db`,
    ];
    run(folder, generate, variables[flavor]);
    run(folder, [...generate, "--check"], variables[flavor]);
  }
  run(folder, ["node_modules/.bin/tsc"], env);
  for (const { flavor } of wanted) {
    const app = `dist/${flavor}/app.js`;
    assert.equal(run(folder, ["node", app], variables[flavor]), APP_OUTPUT);
    assert.equal(
      readFileSync(join(folder, app), "utf8").includes(
        'require("storedhash-gen/runtime")',
      ),
      type === "commonjs",
    );
  }
  return variables;
}

describe("the package", (test) => {
  const tools = [pinned("typescript"), pinned("@types/node")];
  const engineNamed = (wanted) => engines.find(({ name }) => name === wanted);
  let tarball;
  let files;

  test.before(() => {
    ({ tarball, files } = pack());
  });

  test("holds only built code, its types and the README", () => {
    assert.deepEqual(
      files
        .filter(
          (path) =>
            !/^dist\/(cjs\/runtime|runtime|generator|templates)\/.*\.(js|d\.ts)$/.test(
              path,
            ),
        )
        .sort(),
      ["README.md", "dist/cjs/package.json", "package.json"],
    );
  });

  test("passes publint and arethetypeswrong", () => {
    run(ROOT, ["npx", "--no", "--", "publint", "run", tarball, "--strict"]);
    // CommonJS loads the generator, and all declarations, through require(esm), which that rule does not know of.
    run(ROOT, [
      "npx",
      "--no",
      "--",
      "attw",
      tarball,
      "--ignore-rules",
      "cjs-resolves-to-esm",
    ]);
  });

  test("from the tarball, generates, compiles and runs, from ES modules and from CommonJS", async () => {
    const folder = emptyProject();
    install(folder, tarball, ...tools, pinned("pg"), pinned("mysql2"));
    copySqliteDriver(folder);
    for (const type of TYPES)
      await generateCompileAndRun(folder, engines, { type });
  });

  test("an app loads no generator library and no driver but its own, and a missing one is named", async () => {
    const folder = emptyProject();
    install(folder, tarball, ...tools, pinned("pg"));
    const { postgres: env } = await generateCompileAndRun(folder, [
      engineNamed("postgres"),
    ]);
    const generatorOnly = [
      "storedhash-gen/dist/generator",
      "storedhash-gen/dist/templates",
      ...Object.keys(
        JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"))
          .dependencies,
      ),
    ];
    const hasSqlite = process.getBuiltinModule("node:sqlite") !== undefined;
    for (const name of hasSqlite ? ["mysql"] : ["mysql", "sqlite"]) {
      const url = (await engineNamed(name).database(SCHEMA)).url;
      const { status, stderr } = spawnSync(
        "npx",
        ["--no", "--", "storedhash-gen", "--url", url],
        { cwd: folder, encoding: "utf8", env: CLEAN_ENV },
      );
      assert.deepEqual(
        [status, stderr.includes(`npm install ${DRIVERS[name]}`)],
        [2, true],
        stderr,
      );
    }
    for (const name of generatorOnly)
      rmSync(join(folder, "node_modules", name), { recursive: true });
    assert.equal(
      run(folder, ["node", "dist/postgres/app.js"], env),
      APP_OUTPUT,
    );
  });

  testBuildTools(test, () => tarball);

  testRuntimes(test, () => tarball);

  testTutorial(test, () => tarball);

  test("from a git URL, builds itself without a C compiler, and runs", async () => {
    const folder = emptyProject();
    run(
      folder,
      [...INSTALL, `git+${pathToFileURL(ROOT).href}`, ...tools, pinned("pg")],
      { CC: "false", CXX: "false" },
    );
    await generateCompileAndRun(folder, [engineNamed("postgres")]);
  });

  for (const version of OTHER_NODES) {
    test(`runs on Node ${version}, from ES modules and from CommonJS`, async () => {
      const env = {
        PATH: `${nodeFolder(version)}${delimiter}${process.env.PATH}`,
      };
      const folder = emptyProject();
      assert.match(
        run(folder, ["node", "--version"], env),
        new RegExp(`^v${version}\\.`),
      );
      const drivers = [pinned("pg"), pinned("mysql2"), "better-sqlite3@13"];
      run(folder, [...INSTALL, tarball, ...tools, ...drivers], env);
      // If it could not load, the built-in SQLite would stand in unseen.
      run(
        folder,
        ["node", "-e", 'new (require("better-sqlite3"))(":memory:")'],
        env,
      );
      for (const type of TYPES)
        await generateCompileAndRun(folder, engines, { env, type });
    });
  }
});
