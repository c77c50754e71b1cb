import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { cpSync, existsSync, mkdtempSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, relative } from "node:path";
import { pathToFileURL } from "node:url";
import {
  ConnectionError,
  QueryError,
  ValidationError,
} from "storedhash-gen/runtime";
import { open } from "storedhash-gen/sqlite";
import {
  defer,
  describe,
  rejects,
  ROOT,
  scratchFolder,
} from "../support/engines.js";
import { reservePort } from "../support/servers/ports.js";
import { removeOnExit } from "../support/servers/process.js";

function opened(...args: Parameters<typeof open>) {
  const db = open(...args);
  defer(() => db.$close());
  return db;
}

describe("an SQLite file", (test) => {
  async function made(name = "the zoo.db") {
    const path = join(scratchFolder(), name);
    await opened(path, { create: true })
      .$sql`CREATE TABLE item AS SELECT 7 AS id`.run();
    return path;
  }

  test("is found by a path or by the URLs of other tools", async () => {
    const path = await made();
    const near = relative(process.cwd(), path);
    const url = pathToFileURL(path);
    for (const source of [
      path,
      near,
      url,
      url.href,
      `${url.href}?mode=rw`,
      `file:${path}`,
      `file:./${near}?connection_limit=1`,
      `sqlite:${near}`,
      `sqlite://${near}`,
      `sqlite://${path}`,
      `sqlite:///${near}`,
      `sqlite:///${path}`,
      `sqlite3:${encodeURI(path)}`,
      `sqlite+pysqlite:///${path}`,
      `jdbc:sqlite:${path}`,
    ])
      assert.deepEqual(
        await opened(source).$sql`SELECT id FROM item`.column(),
        [7],
        String(source),
      );
  });

  test("may be in memory", async () => {
    for (const source of [
      ":memory:",
      "sqlite::memory:",
      "sqlite:///:memory:",
      "file::memory:",
      "file:x?mode=memory",
    ])
      assert.deepEqual(
        await opened(source)
          .$sql`SELECT file FROM pragma_database_list`.column(),
        [""],
      );
  });

  test("is not created unless that is asked for", async () => {
    const path = join(scratchFolder(), "typo.db");
    const db = opened(path);
    await rejects(
      db.$sql`SELECT 1`.run(),
      ConnectionError,
      `no SQLite file at ${path}`,
    );
    assert.equal(existsSync(path), false);
    await opened(`file:${path}?mode=rwc`).$sql`CREATE TABLE item (id)`.run();
    assert.deepEqual(await db.$sql`SELECT * FROM item`.all(), []);
  });

  test("can be opened for reading only", async () => {
    const path = await made();
    for (const db of [
      opened(path, { readOnly: true }),
      opened(`file:${path}?mode=ro`),
      opened(`file:${path}?mode=ro`, { readOnly: false }),
      opened(`file:${path}?immutable=1`),
      opened(`file:${path}?cache=shared&_query_only=true`),
    ])
      await rejects(db.$sql`DELETE FROM item`.run(), QueryError, "read-only");
  });

  test("is not opened in a way that its URL does not mean", async () => {
    const path = await made();
    for (const query of ["mode=readonly", "key=hunter2"]) {
      const error = await rejects(
        () => opened(`file:${path}?${query}`),
        ValidationError,
        `URL's ${query.split("=")[0]}`,
      );
      assert.doesNotMatch(error.message, /hunter2/);
    }
    const db = opened(`file:${path}?immutable=0&_foreign_keys=on`);
    await db.$sql`DELETE FROM item`.run();
  });

  test("is refused as a Database of libsql", async () => {
    // Its methods are better-sqlite3's, and some of its own.
    const handle = { prepare() {}, pragma() {}, sync() {} };
    await rejects(() => opened(handle as never), ValidationError, "libsql");
  });

  test("is refused as a database of another package, by name", async () => {
    for (const [method, name] of [
      ["parallelize", "sqlite3 package"],
      ["executeMultiple", "@libsql/client"],
      ["getRowsModified", "sql.js"],
    ] as const)
      await rejects(
        () => opened({ [method]() {} } as never),
        ValidationError,
        name,
      );
  });

  test("that is something else is named as such", async () => {
    const folder = scratchFolder();
    writeFileSync(join(folder, "notes.txt"), "not a database ".repeat(100));
    const error = await rejects(
      opened(join(folder, "notes.txt")).$sql`SELECT * FROM item`.run(),
      ConnectionError,
      "not an SQLite database",
    );
    assert.equal(error.outcomeUnknown, false);
    await rejects(
      opened(folder).$sql`SELECT 1`.run(),
      ConnectionError,
      "cannot open",
    );
  });
});

describe("a missing driver", (test) => {
  test("gives the command that installs it", async () => {
    // Outside the checkout, where no driver can be found.
    const folder = removeOnExit(
      mkdtempSync(join(tmpdir(), "storedhash-bare-")),
    );
    cpSync(join(ROOT, "runtime"), folder, { recursive: true });
    writeFileSync(join(folder, "package.json"), '{ "type": "module" }');
    const place = `me:hunter2@127.0.0.1:${await reservePort()}/db`;
    writeFileSync(
      join(folder, "app.ts"),
      `for (const [name, source] of [["postgres", "postgres://${place}"], ["mysql", "mysql://${place}"], ["sqlite", ":memory:"]])
         await (await import(\`./\${name}.ts\`)).open(source).$sql\`SELECT 1\`.run().catch(console.log);`,
    );
    const output = execFileSync(
      process.execPath,
      [...process.execArgv, join(folder, "app.ts")],
      { cwd: ROOT, encoding: "utf8" },
    );
    const hasSqlite = process.getBuiltinModule("node:sqlite") !== undefined;
    assert.equal(/or use Node.js 22\.16/.test(output), !hasSqlite, output);
    for (const driver of [
      "pg",
      "mysql2",
      ...(hasSqlite ? [] : ["better-sqlite3"]),
    ])
      assert.ok(
        output.includes(
          `the ${driver} driver is not installed; run: npm install ${driver}`,
        ),
        output,
      );
    assert.doesNotMatch(output, /hunter2/);
  });
});
