/** A generated client on other runtimes, in a project that has no better-sqlite3. */

import assert from "node:assert/strict";
import { existsSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { buildSync } from "esbuild";
import { engines, ROOT } from "../support/engines.js";
import { installed, nodeFolder, programOf } from "../support/programs.js";
import {
  emptyProject,
  install,
  pinned,
  run,
  SCHEMA,
  write,
} from "./projects.js";

const BIN = "dist/generator/bin.js";
const QUERY = "SELECT name, id * 2 AS twice FROM pet WHERE id = :id";
/** As `.dump` prints a virtual table, and with a string in double quotes. */
const DUMP = `${SCHEMA};
  CREATE TABLE mood (name text CHECK (name <> "sad"));
  PRAGMA writable_schema = ON;
  INSERT INTO sqlite_schema VALUES ('table', 'box', 'box', 0, 'CREATE VIRTUAL TABLE box USING rtree(id, a, b)');
  CREATE TABLE box_rowid (rowid INTEGER PRIMARY KEY, nodeno);
  CREATE TABLE box_node (nodeno INTEGER PRIMARY KEY, data);
  CREATE TABLE box_parent (nodeno INTEGER PRIMARY KEY, parentnode);
  INSERT INTO box_node VALUES (1, zeroblob(820));
  PRAGMA writable_schema = OFF;`;

/** A write inside the loop makes the stream spill. */
const TOUR = `
  import { gt, UniqueError } from "storedhash-gen/runtime";
  import { connect } from "./db/index.ts";

  export async function tour(url: string): Promise<string> {
    const db = connect(url);
    try {
      await db.pet.deleteAll();
      await db.pet.insertMany([1, 2, 3, 4, 5, 6, 7].map((id) => ({ id, name: "Rex " + id })));
      await db.photo.deleteAll();
      await db.photo.insertMany([1, 2, 3, 4, 5, 6, 7].map((id) => ({ id, data: new Uint8Array([id, 255]) })));
      const duplicate = await db.pet.insert({ id: 1, name: "Rex" }).catch((error) => error instanceof UniqueError);
      await db.$transaction(async (tx) => {
        await tx.pet.deleteAll();
        throw new Error("roll back");
      }).catch(() => undefined);
      const streamed: number[] = [];
      await db.$transaction(async (tx) => {
        for await (const { id, data } of tx.photo.stream({}, ["id"], { batchSize: 2 })) {
          streamed.push(data[0] + data[1]);
          await tx.pet.update({ name: "Max " + id }, [id]);
        }
      });
      const names = (await db.pet.loadset({ id: gt(5) }, ["id"])).map((pet) => pet.name);
      return JSON.stringify([duplicate, streamed, names, await db.$queries.twice({ id: 2 }).one(), (await db.$verify()).ok]);
    } finally {
      await db.$close();
    }
  }`;
const TOUR_RESULT =
  '[true,[256,257,258,259,260,261,262],["Max 6","Max 7"],{"name":"Max 2","twice":4},true]\n';

/** It listens on loopback, and fetches nothing. */
const MINIFLARE = `
  const { Miniflare, convertV4MiniflareOptions } = require(process.argv[2]);
  const worker = new Miniflare(convertV4MiniflareOptions({
    host: "127.0.0.1",
    cf: false,
    telemetry: { enabled: false },
    modules: [{ type: "ESModule", path: require("node:path").resolve("worker.mjs") }],
    compatibilityDate: "2026-12-01",
    compatibilityFlags: ["nodejs_compat"],
    bindings: { DATABASE_URL: process.env.DATABASE_URL },
  }));
  worker.dispatchFetch("http://127.0.0.1/")
    .then(async (response) => console.log(await response.text()))
    .finally(() => worker.dispose());`;

const RUNTIMES = {
  "Node 22": () => [`${nodeFolder(22)}/node`, "--experimental-strip-types"],
  "Node 24": () => [`${nodeFolder(24)}/node`],
  Bun: () => [programOf("bun"), "--no-install"],
  Deno: () => [programOf("deno"), "run", "--allow-all", "--cached-only"],
};

function filesIn(folder) {
  return readdirSync(folder, { recursive: true, encoding: "utf8" })
    .filter((name) => /\.(ts|json)$/.test(name))
    .sort()
    .map((name) => [name, readFileSync(join(folder, name), "utf8")]);
}

export function testRuntimes(test, tarball) {
  const urls = {};
  let folder;

  const generate = (command, out, ...flags) =>
    run(folder, [
      ...command,
      ...["--out", out, "--queries", "queries", "--import-extension", ".ts"],
      ...flags,
    ]);
  const FROM_FILES = ["--sql", "dump.sql", "--dialect", "sqlite"];

  test.before(async () => {
    folder = emptyProject();
    install(folder, tarball(), pinned("pg"), pinned("mysql2"));
    assert.equal(
      existsSync(join(folder, "node_modules/better-sqlite3")),
      false,
    );
    write(folder, { "queries/twice.sql": QUERY, "dump.sql": DUMP });
    // The checkout's generator has better-sqlite3.
    const checkout = ["node", join(ROOT, BIN)];
    generate(checkout, "from-files", ...FROM_FILES);
    for (const engine of engines) {
      if (engine.flavor === "oracle") continue;
      const { name, types } = engine;
      const ddl = `${SCHEMA}; CREATE TABLE photo (id integer PRIMARY KEY, data ${types.bytes} NOT NULL)`;
      urls[name] = (await engine.database(ddl)).url;
      write(folder, {
        [`${name}/tour.ts`]: TOUR,
        [`${name}/main.ts`]:
          'import { tour } from "./tour.ts"; console.log(await tour(process.env.DATABASE_URL));',
      });
      generate(checkout, `${name}/db`, "--url", urls[name]);
    }
  });

  for (const [runtime, commandOf] of Object.entries(RUNTIMES)) {
    test(`${runtime} generates the same code with its own SQLite, and runs a client`, () => {
      const command = commandOf();
      for (const [expected, flags] of [
        ["from-files", FROM_FILES],
        ["sqlite/db", ["--url", urls.sqlite]],
      ]) {
        const before = filesIn(join(folder, expected));
        rmSync(join(folder, expected), { recursive: true });
        generate(
          [...command, `node_modules/storedhash-gen/${BIN}`],
          expected,
          ...flags,
        );
        assert.deepEqual(filesIn(join(folder, expected)), before);
      }
      for (const [name, DATABASE_URL] of Object.entries(urls))
        assert.equal(
          run(folder, [...command, `${name}/main.ts`], { DATABASE_URL }),
          TOUR_RESULT,
        );
    });
  }

  test("workerd runs a client over pg, and spills a stream into memory up to a limit", () => {
    write(folder, {
      "miniflare.cjs": MINIFLARE,
      "worker.ts": `
        import { tour } from "./postgres/tour.ts";
        import { connect } from "./postgres/db/index.ts";

        async function spillTooMuch(url: string): Promise<void> {
          const db = connect(url);
          await db.$transaction(async (tx) => {
            const rows = tx.$sql\`SELECT repeat('x', 1000000) AS text FROM generate_series(1, 70)\`;
            for await (const _ of rows.stream({ batchSize: 1 })) await tx.pet.count();
          }).finally(() => db.$close());
        }

        export default {
          fetch: async (_, { DATABASE_URL }) => new Response(
            await tour(DATABASE_URL).catch((error) => error.stack) + "\\n" + await spillTooMuch(DATABASE_URL).catch((error) => error.message)),
        };`,
    });
    // As Wrangler does, it takes the packages' workerd builds, and gives CommonJS a `require`.
    buildSync({
      absWorkingDir: folder,
      entryPoints: ["worker.ts"],
      outfile: "worker.mjs",
      bundle: true,
      format: "esm",
      platform: "node",
      conditions: ["workerd"],
      banner: {
        js: 'import { createRequire } from "node:module"; const require = createRequire("/");',
      },
    });
    const miniflare = join(installed("miniflare"), "miniflare");
    const output = run(
      folder,
      [`${nodeFolder(24)}/node`, "miniflare.cjs", miniflare],
      {
        DATABASE_URL: urls.postgres,
      },
    );
    assert.equal(output.slice(0, TOUR_RESULT.length), TOUR_RESULT, output);
    assert.match(output, /over 64 MB unread.*read with page/);
  });
}
