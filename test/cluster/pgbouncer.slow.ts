import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { text } from "node:stream/consumers";
import { CancelledError, QueryError, sql } from "storedhash-gen/runtime";
import { inWorkers } from "../faults/bank.js";
import { isRunning, sleeping, withParts } from "../faults/servers.js";
import {
  defer,
  describe,
  engineAt,
  rejects,
  ROOT,
  type Untyped,
} from "../support/engines.js";
import { endOnExit } from "../support/servers/process.js";
import { startDebianPostgres } from "./debian.js";
import { startPgbouncer } from "./pgbouncer.js";

const server = await startDebianPostgres();
const bouncer = await startPgbouncer(server);
defer(() => bouncer.stop());
const engine = engineAt("postgres", server.url);

describe("PgBouncer in transaction mode", (test) => {
  async function setUp() {
    const { database, connect } = await engine.generate(
      "CREATE TABLE item (id integer PRIMARY KEY, hits integer NOT NULL); INSERT INTO item SELECT n, 0 FROM generate_series(0, 9) n",
    );
    return {
      database,
      connect,
      url: withParts(database.url, { port: String(bouncer.port) }),
    };
  }

  test("passes the core suite", async () => {
    const suite = spawn(
      process.execPath,
      [
        "--import",
        "tsx",
        "test/run.ts",
        "test/core/",
        // The other files there need start-up options or database settings, which a pooler does not pass on.
        "test/dialects/every-type",
        "test/dialects/unordered-types",
        "test/features/plain-sql",
        "test/production/round-trips",
        "test/production/schemas",
        "test/production/settings",
      ],
      {
        cwd: ROOT,
        stdio: ["ignore", "pipe", "inherit"],
        env: {
          ...process.env,
          STOREDHASH_TEST_SUFFIX: undefined,
          STOREDHASH_TEST_ENGINES: "postgres",
          STOREDHASH_TEST_POSTGRES_URL: bouncer.url,
        },
      },
    );
    const [output, [code]] = await Promise.all([
      text(suite.stdout),
      once(endOnExit(suite, "SIGTERM"), "close"),
    ]);
    assert.equal(code, 0, output);
    console.log(
      `The core suite through PgBouncer: ${output.trim().split("\n").at(-1)}`,
    );
  });

  test("runs each write once while clients swap server connections", async () => {
    const { database, connect, url } = await setUp();
    const apps = Array.from({ length: 4 }, () => connect(url));
    await inWorkers(32, 2000, async (ticket, worker) => {
      const { item } = apps[worker % apps.length];
      await item.update({ hits: sql`hits + 1` }, [ticket % 10]);
      assert.deepEqual(
        await item.loadset({ id: ticket % 10 }, [], { attrs: ["id"] }),
        [{ id: ticket % 10 }],
      );
    });
    assert.deepEqual(await database.query("SELECT DISTINCT hits FROM item"), [
      { hits: 200 },
    ]);
  });

  test("shows no client the $settings of another", async () => {
    const { connect, url } = await setUp();
    const apps = Array.from({ length: 4 }, () => connect(url));
    await inWorkers(32, 1000, async (ticket, worker) => {
      const app = apps[worker % apps.length];
      const id = ticket % 10;
      const db = id ? app.$settings({ "app.org": String(id) }) : app;
      const own = sql`id = coalesce(nullif(current_setting('app.org', true), ''), '0')::integer`;
      const load = (on: Untyped) => on.item.loadset(own, [], { attrs: ["id"] });
      assert.deepEqual(await (ticket % 3 ? load(db) : db.$transaction(load)), [
        { id },
      ]);
    });
  });

  test("streams on the app's own Client, and leaves no cursor behind", async () => {
    const { database, connect, url } = await setUp();
    await database.exec(
      "INSERT INTO item SELECT n, 0 FROM generate_series(10, 19999) n",
    );
    const [client, other] = [
      await database.connection({ connectionString: url }),
      await database.connection({ connectionString: url }),
    ];
    const db = connect(client);
    let next = 0;
    for await (const { id } of db.item.stream({}, ["id"], { batchSize: 50 })) {
      assert.equal(id, next++);
      // Takes the server's connection that was used last.
      if (id === 0) await other.query("BEGIN");
      if (id === 60) await client.query("SELECT 1");
    }
    assert.equal(next, 20_000);
    assert.deepEqual(
      (await other.query("SELECT name FROM pg_cursors")).rows,
      [],
    );
    await other.query("COMMIT");

    const failing = db.$sql`SELECT 1 / (15000 - id) AS n FROM item`.stream();
    await rejects(
      async () => {
        for await (const row of failing) assert.ok("n" in row);
      },
      QueryError,
      "division by zero",
    );
    for await (const row of db.item.stream()) if (row) break;
    assert.equal(await db.item.count(), 20_000);
  });

  test("passes a timeout on to the server", async () => {
    const { database, connect, url } = await setUp();
    const db = connect(url);
    await rejects(
      sleeping(engine, db, 60).run({ timeout: 100 }),
      CancelledError,
    );
    assert.equal(await isRunning(engine, database, /sleep/), false);
    assert.equal(await db.item.count(), 10);
  });
});
