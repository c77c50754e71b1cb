/** A generated client under the tools that apps are built with: one driver installed, and no special settings. */

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { existsSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { engines } from "../support/engines.js";
import {
  CLEAN_ENV,
  copySqliteDriver,
  emptyProject,
  install,
  pinned,
  run,
  SCHEMA,
  write,
} from "./projects.js";

const ESBUILD = "esbuild@0.28.2";
const JEST = ["jest@30.5.2", "ts-jest@29.4.15", "@types/jest@30.0.0"];
const NEXT = [
  "next@16.5.2",
  "react@19.3.1",
  "react-dom@19.3.1",
  "@types/react@19.3.4",
];
const TYPESCRIPT = [pinned("typescript"), pinned("@types/node")];
/** Each version is made for one version of PGlite. */
const PGVECTOR = "@electric-sql/pglite-pgvector@0.0.18";

/** StoredHash can open any engine, and so leads a bundler to every driver. */
const TOUR = `
  import { gt, StoredHash, UniqueError } from "storedhash-gen/runtime";
  import { connect } from "./db";

  export async function tour(): Promise<string> {
    const db = connect(process.env.DATABASE_URL);
    try {
      await db.pet.deleteAll();
      await db.pet.insert({ id: 1, name: "Rex" });
      const duplicate = await db.pet.insert({ id: 1, name: "Rex" }).catch((error: unknown) => error instanceof UniqueError);
      const names = (await db.pet.loadset({ id: gt(0) })).map((pet) => pet.name);
      const count = await new StoredHash({ table: "pet", dbh: db }).count();
      return JSON.stringify([names, duplicate, count, (await db.$verify()).ok]);
    } finally {
      await db.$close();
    }
  }`;
const TOUR_RESULT = '[["Rex"],true,1,true]';

/** Returns the variables that the app needs. */
async function generateIn(folder, dialect, compilerOptions, ddl = SCHEMA) {
  const engine = engines.find(({ name }) => name === dialect);
  const env = { DATABASE_URL: (await engine.database(ddl)).url };
  write(folder, {
    "tsconfig.json": {
      compilerOptions: {
        strict: true,
        skipLibCheck: true,
        target: "es2022",
        ...compilerOptions,
      },
    },
    "src/tour.ts": TOUR,
  });
  run(folder, ["npx", "--no", "storedhash-gen"], env);
  return env;
}

const BUNDLER = {
  module: "esnext",
  moduleResolution: "bundler",
  noEmit: true,
  types: ["node"],
};

export function testBuildTools(test, tarball) {
  const tool = (folder, line, env = {}) =>
    run(folder, ["npx", "--no", "--", ...line.split(" ")], env);

  test("esbuild bundles it with any one driver, or the error names the flag", async () => {
    for (const [dialect, driver] of [
      ["postgres", "pg"],
      ["mysql", "mysql2"],
      ["sqlite", undefined],
    ]) {
      const folder = emptyProject();
      install(folder, tarball(), ESBUILD, ...(driver ? [pinned(driver)] : []));
      if (!driver) copySqliteDriver(folder);
      const env = await generateIn(folder, dialect, BUNDLER);
      write(folder, {
        "src/main.ts":
          'import { tour } from "./tour"; void tour().then(console.log, (error) => console.log(error.message));',
      });
      const bundled = (file, flags = "") => {
        tool(
          folder,
          `esbuild src/main.ts --bundle --minify --platform=node --outfile=${file}${flags}`,
        );
        return run(folder, ["node", file], env).trim();
      };
      assert.equal(bundled("out.cjs"), TOUR_RESULT);
      let output = bundled("out.mjs", " --format=esm");
      if (driver) {
        assert.match(output, new RegExp(`--external:${driver}\\)`));
        output = bundled("out.mjs", ` --format=esm --external:${driver}`);
      }
      assert.equal(output, TOUR_RESULT);
    }
  });

  test("Jest runs it with ts-jest, and Node itself loads one copy", async () => {
    const folder = emptyProject("commonjs");
    install(folder, tarball(), ...JEST, ...TYPESCRIPT, pinned("pg"));
    const env = await generateIn(
      folder,
      "postgres",
      { module: "nodenext", isolatedModules: true, types: ["node", "jest"] },
      `${SCHEMA}; CREATE TABLE visit (id integer PRIMARY KEY, at timestamptz, photo bytea, notes jsonb)`,
    );
    write(folder, {
      "src/tour.test.ts": `
        import { connect } from "./db";
        import { tour } from "./tour";

        test("runs", async () => expect(await tour()).toBe('${TOUR_RESULT}'), 60_000);

        test("takes values that Node made", async () => {
          const db = connect(process.env.DATABASE_URL);
          const row = structuredClone({ id: 1, at: new Date(0), photo: new Uint8Array([1]), notes: { a: [1] } });
          await db.visit.insert(row);
          expect(await db.visit.count({ at: row.at, photo: row.photo })).toBe(1);
          await db.$close();
        }, 60_000);`,
      "one-copy.cjs":
        'import("storedhash-gen/runtime").then(({ sql }) => console.log(sql === require("storedhash-gen/runtime").sql));',
    });
    tool(folder, "jest --preset ts-jest --no-watchman --no-cache", env);
    tool(folder, "tsc --noEmit --module node16");
    assert.equal(run(folder, ["node", "one-copy.cjs"]), "true\n");
  });

  test("Next.js builds and runs it, under Turbopack and webpack", async () => {
    const folder = emptyProject();
    // A Next.js app states no module type.
    write(folder, { "package.json": { private: true } });
    install(folder, tarball(), ...NEXT, ...TYPESCRIPT, pinned("pg"));
    const env = await generateIn(folder, "postgres", BUNDLER);
    // A static route runs during the build, so no server is needed.
    write(folder, {
      "app/tour/route.ts": `
        import { tour } from "../../src/tour";
        export const dynamic = "force-static";
        export const GET = async () => new Response(await tour());`,
    });
    for (const bundler of ["--turbopack", "--webpack"]) {
      rmSync(join(folder, ".next"), { recursive: true, force: true });
      tool(folder, `next build ${bundler}`, env);
      assert.equal(
        readFileSync(join(folder, ".next/server/app/tour.body"), "utf8"),
        TOUR_RESULT,
      );
    }
  });

  test("--sql takes pgvector from its package, and names that when it is missing", () => {
    const folder = emptyProject();
    install(folder, tarball(), pinned("@electric-sql/pglite"));
    write(folder, {
      "a.sql": `CREATE EXTENSION vector; CREATE TABLE note (id int PRIMARY KEY, embedding vector(3));
        CREATE INDEX ON note USING hnsw (embedding vector_cosine_ops)`,
    });
    const line = "storedhash-gen --sql a.sql --dialect postgres";
    const { status, stderr } = spawnSync(
      "npx",
      ["--no", "--", ...line.split(" ")],
      { cwd: folder, encoding: "utf8", env: CLEAN_ENV },
    );
    assert.equal(status, 2);
    assert.match(
      stderr,
      /a\.sql:1: .*npm install --save-dev @electric-sql\/pglite-pgvector/,
    );
    install(folder, PGVECTOR);
    tool(folder, line);
    assert.ok(existsSync(join(folder, "src/db/tables/note.ts")));
  });
}
