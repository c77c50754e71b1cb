import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { statSync } from "node:fs";
import { setTimeout } from "node:timers/promises";
import { defer, forEachEngine, ROOT } from "../../support/engines.js";
import { assertSame, command, rowsOf, SYNC_ARGS, tuples } from "./support.js";

forEachEngine("the sync command", (test, engine) => {
  test("killed midway, it changes nothing, and a second run ends the work", async () => {
    const ddl =
      "CREATE TABLE t (id int PRIMARY KEY, next int, pad text, FOREIGN KEY (next) REFERENCES t (id));";
    const count = 400;
    const a =
      await engine.database(`CREATE TABLE t (id int PRIMARY KEY, next int, pad text);
      INSERT INTO t VALUES ${tuples(count, (n) => `${n}, ${(n % count) + 1}, 'row ${n}'`)}`);
    const b = await engine.database(
      `${ddl} INSERT INTO t VALUES (1, NULL, 'old'), (-1, NULL, 'extra')`,
    );
    const before = await rowsOf(b, "t");
    /** Whether the child has rows written and not committed. */
    const writing = {
      sqlite: async () =>
        statSync(`${b.url}-journal`, { throwIfNoEntry: false }) !== undefined,
      postgres: async () =>
        (
          await b.query(
            "SELECT 1 FROM pg_stat_activity WHERE datname = current_database() AND query LIKE 'INSERT%'",
          )
        ).length > 0,
      mysql: async () => {
        await b.exec("SET TRANSACTION ISOLATION LEVEL READ UNCOMMITTED");
        return (await b.query("SELECT 1 FROM t WHERE id = 5")).length > 0;
      },
    }[engine.name];
    const args = ["--from", a.url, "--to", b.url, "--prune"];
    const child = spawn(
      process.execPath,
      [...SYNC_ARGS, ...args, "--batch-size", "1"],
      { cwd: ROOT, stdio: "ignore" },
    );
    defer(() => child.kill("SIGKILL"));
    const exit = once(child, "exit");
    while (child.exitCode === null && !(await writing())) await setTimeout(2);
    child.kill("SIGKILL");
    assert.deepEqual(await exit, [null, "SIGKILL"]);
    assert.deepEqual(await rowsOf(b, "t"), before);

    const { status, stdout, stderr } = command(...args, "--json");
    assert.equal(status, 0, stderr);
    assert.deepEqual(JSON.parse(stdout), {
      format: 1,
      dryRun: false,
      tables: [
        {
          table: "t",
          inserted: count - 1,
          updated: 1,
          unchanged: 0,
          deleted: 1,
        },
      ],
      warnings: [],
    });
    await assertSame(a, b, "t");
  });
});

forEachEngine(
  "the sync command's output",
  (test, engine) => {
    const ddl =
      "CREATE TABLE pet (id int PRIMARY KEY, a int, b int); CREATE TABLE log (n int);";

    test("is a table of counts, or each misfit and then one message", async () => {
      const a = await engine.database(
        `${ddl} INSERT INTO pet VALUES (1, 1, 1)`,
      );
      const b = await engine.database("CREATE TABLE pet (id int PRIMARY KEY)");
      const ends = ["--from", a.url, "--to", b.url];
      const refused = command(...ends);
      assert.equal(refused.status, 2);
      assert.match(
        refused.stderr,
        /^pet.a: the target has no such column.*\npet.b: .*\nstoredhash-gen: .*nothing was copied\n$/,
      );
      const dry = command(
        ...ends,
        "--dry-run",
        "--omit",
        "a",
        "--omit",
        "pet.b",
        "pet",
        "log",
      );
      assert.deepEqual(
        [dry.status, dry.stderr, dry.stdout.split("\n")],
        [
          0,
          "warning: Skipped log: it has no primary key in the source.\n",
          [
            "table  inserted  updated  unchanged",
            "pet           1        0          0",
            "total         1        0          0",
            "This was a dry run, so nothing was written.",
            "",
          ],
        ],
      );
      assert.match(command(...ends, "pets").stderr, /did you mean "pet"/);
    });

    test("is a refusal where an argument is in doubt, and nothing is pruned that was not named", async () => {
      const tables = ["cats", "logs", "users"];
      const made = tables.map(
        (name) => `CREATE TABLE ${name} (id int PRIMARY KEY);`,
      );
      const filled = tables.map((name) => `INSERT INTO ${name} VALUES (1);`);
      const a = await engine.database(made.join(""));
      const b = await engine.database([...made, ...filled].join(""));
      const prune = ["--from", a.url, "--to", b.url, "--prune"];
      const unsure = command(...prune, "--dry-run=1");
      assert.equal(unsure.status, 2);
      assert.match(unsure.stderr, /--dry-run/);
      const both = command(...prune, "--exclude", "logs", "users");
      assert.equal(both.status, 2);
      assert.match(both.stderr, /repeat --exclude/);
      assert.equal(command(...prune, "--", "cats").status, 0);
      assert.deepEqual(
        await Promise.all(tables.map((name) => rowsOf(b, name))),
        [[], [[1]], [[1]]],
      );
    });
  },
  ["sqlite"],
);

forEachEngine(
  "the sync command's errors",
  (test, engine) => {
    test("name the end at fault, and show no password", async () => {
      const a = await engine.database("CREATE TABLE t (id int PRIMARY KEY)");
      const wrong = Object.assign(new URL(a.url), { password: "hunter2" }).href;
      const login = command("--from", a.url, "--to", wrong);
      assert.match(login.stderr, /the target: .*refused the login/);
      const misplaced = command(
        "--from",
        a.url,
        "--to",
        (await engine.database("CREATE TABLE t (id int)")).url,
        wrong.replace("hunter2", "hunter2".repeat(20)),
      );
      for (const { status, stderr } of [login, misplaced]) {
        assert.equal(status, 2);
        assert.doesNotMatch(
          stderr,
          new RegExp(`hunter2|${new URL(a.url).password}`),
        );
      }
    });
  },
  ["postgres", "mysql"],
);
