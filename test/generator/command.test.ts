import assert from "node:assert/strict";
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { withProgress } from "../../generator/cli/progress.js";
import { startProxy } from "../faults/proxy.js";
import {
  defer,
  describe,
  forEachEngine,
  ROOT,
  within,
} from "../support/engines.js";
import { COMMAND, Project } from "./project.js";

const DDL = "CREATE TABLE pet_toy (id INTEGER PRIMARY KEY)";

/** One text as different editors and shells save it. */
const SAVED_AS = {
  "UTF-8": (text) => text,
  "a byte-order mark and CRLF": (text) =>
    `\ufeff${text.replaceAll("\n", "\r\n")}`,
  "UTF-16": (text) => Buffer.from(`\ufeff${text}`, "utf16le"),
  "UTF-16, big-endian with no mark": (text) =>
    Buffer.from(text, "utf16le").swap16(),
};

async function assertGenerates(project, folder, ...args) {
  const { code, stderr } = await project.run("--no-format", ...args);
  assert.deepEqual([code, stderr], [0, ""]);
  return project.read(`${folder}/index.ts`);
}

describe("the command", (test) => {
  for (const [form, save] of Object.entries(SAVED_AS)) {
    test(`reads .env and config files saved with ${form}`, async () => {
      const env =
        "# local\nexport DATA = \"my däta\" # folder\nDATABASE_URL='${DATA}/app.db'\n";
      const project = new Project({
        ".env": save(env),
        "a.json": save('{\n"out": "a"\n}'),
        "b.ts": save(
          'const out: string = "b";\nexport default { out, url: process.env.DATABASE_URL };\n',
        ),
      }).exec(DDL, "my däta/app.db");
      await assertGenerates(project, "a", "--config", "a.json");
      await assertGenerates(project, "b", "--config", "b.ts");
    });
  }

  test("expands defaults in .env, and is not stopped by another encoding", async () => {
    const env =
      "# caf\xe9\nNAME=caf\xe9\nEMPTY=\nEND=.db\nDATABASE_URL=${EMPTY:-${UNSET-app}}${EMPTY-x}${END:+${END}}\n";
    const project = new Project({ ".env": Buffer.from(env, "latin1") }).exec(
      DDL,
    );
    const { code, stderr } = await project.run("--no-format");
    assert.equal(code, 0);
    assert.match(stderr, /^warning: \.env: NAME was left out.*\n$/);
  });

  test("says that --schemas means nothing to SQLite", async () => {
    const { stderr } = await new Project()
      .exec(DDL)
      .run("--url", "app.db", "--schemas", "depot", "--no-format");
    assert.match(stderr, /schemas: .* has no effect/);
  });

  test("finds a config in each language", async () => {
    const config = '{ "url": "app.db", "camelCase": true }';
    const texts = {
      ts: `import { defineConfig } from "storedhash-gen"; export default defineConfig(${config});`,
      mjs: `export default await Promise.resolve(${config});`,
      js: `module.exports = ${config};`,
      json: config,
    };
    for (const [ending, text] of Object.entries(texts)) {
      const project = new Project({
        [`storedhash.config.${ending}`]: text,
      }).exec(DDL);
      assert.match(
        await assertGenerates(project, "src/db"),
        /petToy: PetToyTable/,
      );
    }
  });

  test("starts a config's paths from its folder", async () => {
    for (const url of ["app.db", "file:./app.db", "sqlite:app.db"]) {
      const project = new Project({
        "50% db/c.json": JSON.stringify({ url, out: "../gen" }),
      });
      await assertGenerates(
        project.exec(DDL, "50% db/app.db"),
        "gen",
        "--config",
        "50% db/c.json",
      );
    }
  });

  test("lets flags beat the config, and the config beat the environment", async () => {
    const project = new Project({
      ".env": "DATABASE_URL=absent.db",
      "storedhash.config.json":
        '{ "url": "app.db", "camelCase": true, "out": "a" }',
      "other.sql": "CREATE TABLE other (id)",
    }).exec(DDL);
    const flags = ["--out", "x", "--out", "b", "--no-camel-case"];
    assert.match(
      await assertGenerates(project, "b", ...flags),
      /pet_toy: PetToyTable/,
    );
    const offline = ["--sql", "other.sql", "--dialect", "sqlite"];
    assert.match(
      await assertGenerates(project, "a", ...offline),
      /other: OtherTable/,
    );
  });

  test("does not create a mistyped database file", async () => {
    const project = new Project();
    const { code, stderr } = await project.run("--url", "ap.db");
    assert.deepEqual([code, existsSync(project.path("ap.db"))], [2, false]);
    assert.match(stderr, /ap\.db/);
  });

  test("exits with 0, 1 or 2 as a process", () => {
    const project = new Project().exec(DDL);
    const run = (...args) =>
      spawnSync(process.execPath, [...COMMAND, ...args], {
        cwd: project.folder,
        encoding: "utf8",
      });
    const { version } = JSON.parse(
      readFileSync(join(ROOT, "package.json"), "utf8"),
    );
    const shown = run("--version");
    assert.deepEqual([shown.status, shown.stdout], [0, `${version}\n`]);
    const drift = run("--url", "app.db", "--check", "--json");
    assert.deepEqual(
      [drift.status, JSON.parse(drift.stdout).ok, drift.stderr],
      [1, false, ""],
    );
    assert.equal(run("--nonsense").status, 2);
  });

  test("shows progress on a terminal and none in a pipe", async () => {
    const drawn = await Promise.all(
      [true, false].map(async (isTTY) => {
        let text = "";
        const work = async (progress) => {
          progress("Generating", 1, 2);
          await sleep(800);
        };
        process.env.TERM = "xterm";
        await withProgress(work, { isTTY, write: (more) => (text += more) });
        return text;
      }),
    );
    assert.deepEqual(drawn, ["\r\x1b[KGenerating 1/2\r\x1b[K", ""]);
  });
});

/** Starts --watch, and gives a function that waits for its next matching output. */
function watching(project, ...args) {
  const child = spawn(
    process.execPath,
    [...COMMAND, "--watch", "--no-format", ...args],
    { cwd: project.folder },
  );
  const ended = once(child, "close");
  defer(() => (child.kill(), ended));
  let output = "";
  for (const stream of [child.stdout, child.stderr])
    stream.on("data", (text) => (output += text));
  const printed = (pattern) =>
    within(60_000, `waiting for ${pattern}`, async () => {
      while (!pattern.test(output)) {
        assert.equal(child.exitCode ?? child.signalCode, null, output);
        await sleep(20);
      }
      output = "";
    });
  printed.last = async () => {
    assert.deepEqual(await ended, [2, null]);
    return output;
  };
  return printed;
}

describe("--watch", (test) => {
  test("follows SQL files and the config, and outlives an error", async () => {
    const project = new Project({
      "m/1.sql": DDL,
      "q/toys.sql": "SELECT 1 AS n",
      "storedhash.config.json": "{}",
    });
    const printed = watching(
      project,
      "--sql",
      "m",
      "--dialect",
      "sqlite",
      "--queries",
      "q",
    );
    await printed(/Watching/);
    project.write("m/2.sql", "ALTER TABLE nothing_here ADD a");
    await printed(/m\/2\.sql:1: no such table/);
    project.write("m/2.sql", "ALTER TABLE pet_toy ADD made_of");
    await printed(/column made_of added/);
    project.write("q/toys.sql", "SELECT made_of FROM pet_toy");
    await printed(/query toys: column made_of added/);
    project.write("storedhash.config.json", '{ "camelCase": true }');
    await printed(/files written/);
    assert.match(project.read("src/db/tables/pet_toy.ts"), /madeOf/);
  });
});

forEachEngine("--watch", (test, engine) => {
  test("follows a live database", async () => {
    const database = await engine.database(DDL);
    const project = new Project({ "toys.sql": "SELECT 1 AS n" });
    const printed = watching(
      project,
      "--url",
      database.url,
      "--queries",
      "toys.sql",
    );
    await printed(/Watching/);
    project.write("toys.sql", "SELECT nothing_here FROM pet_toy");
    await printed(/toys\.sql:1: query toys: .*nothing_here/);
    project.write("toys.sql", "SELECT 2 AS n");
    await printed(/query toys: SQL changed/);
    await database.exec("ALTER TABLE pet_toy ADD size int");
    await printed(/pet_toy: column size added/);
    assert.match(
      project.read("src/db/tables/pet_toy.ts"),
      /size: number \| null/,
    );
  });
});

forEachEngine(
  "--watch",
  (test, engine) => {
    test("ends when a query may have crashed the server", async () => {
      const proxy = await startProxy((await engine.database(DDL)).url);
      const project = new Project({ "toys.sql": "SELECT 1 AS n" });
      const printed = watching(
        project,
        "--url",
        proxy.url,
        "--queries",
        "toys.sql",
      );
      await printed(/Watching/);
      proxy.loseAnswerTo(/deadly/);
      project.write("toys.sql", "SELECT 1 AS deadly");
      assert.match(
        await printed.last(),
        /toys\.sql:1: query toys: the connection was lost while/,
      );
    });
  },
  ["mysql"],
);

forEachEngine(
  "the command",
  (test, engine) => {
    test("tells of a wrong password without showing it", async () => {
      const url = new URL((await engine.database(DDL)).url);
      url.password = "hunter2";
      const { code, stderr } = await new Project().run("--url", url.href);
      assert.equal(code, 2);
      assert.match(stderr, /^storedhash-gen: .*password.*\n$/);
      assert.doesNotMatch(stderr, /hunter2/);
    });
  },
  ["postgres", "mysql"],
);
