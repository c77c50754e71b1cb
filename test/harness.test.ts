import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import {
  defer,
  describe,
  forEachEngine,
  rejects,
  scratchFolder,
} from "./support/engines.js";
import { HOST, reservePort } from "./support/servers/ports.js";

forEachEngine("test databases", (test, engine) => {
  test("are fresh, and take the portable types", async () => {
    const { autoId, bytes, json, datetime, instant } = engine.types;
    const ddl = `CREATE TABLE t (id ${autoId}, a ${bytes}, b ${json}, c ${datetime}, d ${instant}, n bigint);
      INSERT INTO t (n) VALUES (9007199254740993)`;
    await engine.database(ddl);
    const database = await engine.database(ddl);
    assert.deepEqual(await database.query("SELECT id, n FROM t"), [
      { id: 1, n: "9007199254740993" },
    ]);
  });
});

describe("ports for servers", (test) => {
  test("are not given twice, though nothing listens yet", async () => {
    const from = await reservePort();
    await rejects(reservePort({ from, count: 1 }), Error, "no port is free");
  });

  test("are not ones that something listens on", async () => {
    const listener = createServer().listen(0, HOST);
    defer(() => listener.close());
    await once(listener, "listening");
    const from = listener.address().port;
    await rejects(reservePort({ from, count: 1 }), Error, "no port is free");
  });
});

describe("the test runner", (test) => {
  function run(source, env = {}) {
    const folder = scratchFolder();
    writeFileSync(join(folder, "case.test.ts"), source);
    const { status, stdout } = spawnSync(
      process.execPath,
      [...process.execArgv, "test/run.ts"],
      {
        encoding: "utf8",
        env: {
          ...process.env,
          CI: "",
          STOREDHASH_TEST_ENGINES: "sqlite",
          STOREDHASH_TEST_FOLDER: folder,
          ...env,
        },
      },
    );
    return { status, stdout, last: stdout.trimEnd().split("\n").at(-1) };
  }
  const uvu = `import { test } from "uvu";`;

  test("counts passes and failures", () => {
    const { status, last } = run(
      `${uvu} test("a", () => {}); test("b", () => { throw new Error("no") }); test.run();`,
    );
    assert.deepEqual([status, last], [1, "1 passed, 1 failed"]);
  });

  test("fails a file that never runs its suite", () => {
    const { status, stdout } = run(`${uvu} test("a", () => {});`);
    assert.equal(status, 1);
    assert.match(stdout, /run\(\) is missing/);
  });

  test("fails a suite whose hook throws", () => {
    const { last } = run(
      `${uvu} test.before(() => { throw new Error("no") }); test("a", () => {}); test.run();`,
    );
    assert.equal(last, "0 passed, 1 failed");
  });

  test("ends a file that hangs", () => {
    const { status, stdout } = run(
      `${uvu} test("a", () => new Promise(() => setInterval(() => {}, 99))); test.run();`,
      { STOREDHASH_TEST_SILENCE_MS: "1000" },
    );
    assert.equal(status, 1);
    assert.match(stdout, /hung/);
  });

  test("fails a skip in CI alone", () => {
    const source = `${uvu} test("a", () => {}); test.skip("b", () => {}); test.run();`;
    assert.equal(run(source).last, "1 passed, 0 failed");
    assert.equal(run(source, { CI: "1" }).last, "1 passed, 1 failed");
  });

  test("rejects needs the right class and message", async () => {
    const fail = () => Promise.reject(new TypeError("bad kind"));
    assert.equal((await rejects(fail, TypeError, /kind/)).message, "bad kind");
    await assert.rejects(rejects(fail, RangeError), /expected RangeError/);
    await assert.rejects(rejects(fail, TypeError, "other"), /matching other/);
    await assert.rejects(
      rejects(() => 1, Error),
      /nothing was thrown/,
    );
  });
});
