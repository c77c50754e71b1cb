/** What is particular to postgres.js. `npm run test:drivers` runs the common tests on it. */

import assert from "node:assert/strict";
import { once } from "node:events";
import { connect, createServer, type AddressInfo } from "node:net";
import {
  CancelledError,
  ConnectionError,
  QueryError,
  TransactionError,
  UniqueError,
  ValidationError,
} from "storedhash-gen/runtime";
import { postgresJs } from "../support/drivers/postgres-js.js";
import { forEachEngine, rejects, type Generated } from "../support/engines.js";
import { defer } from "../support/suite.js";

forEachEngine(
  "postgres.js",
  (test, engine) => {
    let generated: Generated;
    const open = (options = {}) => {
      const client = postgresJs(generated.database.url, options);
      return { client, db: generated.connect(client) };
    };
    const ids = async () =>
      (await generated.database.query("SELECT id FROM t ORDER BY id")).map(
        ({ id }) => id,
      );
    test.before(async () => {
      generated = await engine.generate(
        "CREATE TABLE t (id integer PRIMARY KEY, doc jsonb, data bytea, ratio float8, n integer)",
      );
    });
    test.before.each(() => generated.database.exec("TRUNCATE t"));

    test("keeps values exact, whatever the client's settings", async () => {
      const { client, db } = open({ connection: { extra_float_digits: 0 } });
      const data = new Uint8Array([0, 255]);
      const row = { id: 1, doc: { aB: "c" }, data, ratio: 0.1 + 0.2, n: null };
      assert.deepEqual(await db.t.create(row), row);
      for (let run = 0; run < 3; run++)
        assert.deepEqual(await db.t.load([1]), row);
      await db.$close();
      assert.match(String((await client`SELECT 1`)[0]), /spoilt/);
    });

    test("works in the app's transaction, which survives a failed savepoint", async () => {
      const { client } = open();
      let late;
      await client.begin(async (tx) => {
        const db = (late = generated.connect(tx));
        await db.t.insert({ id: 1 });
        await rejects(
          db.$transaction(async (inner) => {
            await inner.t.insert({ id: 2 });
            await inner.t.insert({ id: 1 });
          }),
          UniqueError,
        );
        await db.$transaction((inner) => inner.t.insert({ id: 3 }));
        assert.deepEqual(await ids(), []);
      });
      assert.deepEqual(await ids(), [1, 3]);
      await rejects(late.t.count(), TransactionError, /has ended/);

      const undone = client.begin(async (tx) => {
        await generated.connect(tx).$transaction((db) => db.t.deleteAll());
        throw new RangeError("undo");
      });
      await rejects(undone, RangeError);
      assert.deepEqual(await ids(), [1, 3]);
    });

    test("works on a reserved connection, in and out of the app's BEGIN", async () => {
      const reserved = await open().client.reserve();
      const db = generated.connect(reserved);
      await db.$transaction((tx) => tx.t.insert({ id: 1 }));
      void reserved`BEGIN`.execute();
      await db.$transaction((tx) => tx.t.insert({ id: 2 }));
      await reserved`ROLLBACK`;
      const seen = [];
      for await (const { id } of db.t.stream()) seen.push(id);
      assert.deepEqual(seen, [1]);
      reserved.release();
      await rejects(db.t.count(), TransactionError, /has ended/);
    });

    test("gives each of a transaction's calls its own outcome", async () => {
      let outcomes;
      const work = open().db.$transaction(async (tx) => {
        outcomes = await Promise.allSettled(
          [1, 2, 1, 3].map((id) => tx.t.insert({ id })),
        );
      });
      await rejects(work, TransactionError);
      assert.deepEqual(
        outcomes.map(({ value, reason }) => value ?? reason.constructor),
        [[1], [2], UniqueError, TransactionError],
      );
      assert.deepEqual(await ids(), []);
    });

    test("applies $settings, and leaves none behind", async () => {
      const { db } = open({ max: 1 });
      const org = async (on) =>
        (await on.$sql`SELECT current_setting('app.org', true) AS v`.all())[0]
          .v;
      const seven = db.$settings({ "app.org": "7" });
      assert.equal(await org(seven), "7");
      assert.deepEqual(
        await seven.$transaction((tx) =>
          Promise.all([tx, tx.$settings({ "app.org": "8" }), tx].map(org)),
        ),
        ["7", "8", "7"],
      );
      assert.equal(await org(db), "");
      await rejects(
        db.$settings({ role: "sh_nobody" }).t.count(),
        QueryError,
        /refused \$settings/,
      );
    });

    test("prepares statements unless told not to, and follows a widened column", async () => {
      const prepared = async (db) => {
        for (let run = 0; run < 3; run++) await db.t.count({ n: 1 });
        return (await db.$sql`SELECT 1 FROM pg_prepared_statements`.all())
          .length;
      };
      assert.equal(await prepared(open({ max: 1, prepare: false }).db), 0);
      const { db } = open({ max: 1 });
      assert.equal(await prepared(db), 1);

      const { database } = generated;
      await database.exec("ALTER TABLE t ALTER ratio TYPE real");
      await db.t.insert({ id: 1 });
      for (let run = 0; run < 3; run++) await db.t.update({ ratio: 1 }, [1]);
      await database.exec("ALTER TABLE t ALTER ratio TYPE float8");
      await db.t.update({ ratio: 0.1 + 0.2 }, [1]);
      assert.equal((await db.t.load([1])).ratio, 0.1 + 0.2);
    });

    test("stops a statement behind a pooler that drops a request whose sender has closed", async () => {
      const url = new URL(generated.database.url);
      const target = { host: url.hostname, port: Number(url.port) };
      const pooler = createServer((client) => {
        const server = connect(target);
        const end = () => [client, server].forEach((each) => each.destroy());
        for (const each of [client, server])
          each.on("error", end).on("end", end);
        server.pipe(client);
        client.once("data", (first) =>
          setTimeout(() => {
            server.write(first);
            client.on("data", (bytes) => server.write(bytes));
          }, 100),
        );
      });
      await once(pooler.listen(0, url.hostname), "listening");
      defer(() => void pooler.close());
      url.port = String((pooler.address() as AddressInfo).port);
      const db = generated.connect(postgresJs(url.href, { max: 1 }));
      const sleep = (on) => on.$sql`SELECT pg_sleep(30)`.all({ timeout: 50 });
      await rejects(sleep(db), CancelledError);
      await rejects(db.$transaction(sleep), CancelledError);
      assert.equal(await db.t.count(), 0);
    });

    test("stops a statement, and names what it cannot do", async () => {
      const { client, db } = open({ max: 1 });
      const slow = db.$sql`SELECT pg_sleep(30)`.all({ timeout: 50 });
      await rejects(slow, CancelledError);
      await rejects(db.$sql`COPY t FROM STDIN`.run(), ValidationError, /COPY/);
      await client`BEGIN`;
      await rejects(db.t.insert({ id: 1 }), TransactionError, /rolled back/);
      assert.equal(await db.t.count(), 0);
      await client.end();
      await rejects(db.t.count(), ConnectionError, /has ended/);

      const older = Object.assign(() => 0, { unsafe: () => ({}), typed: {} });
      await rejects(
        () => generated.connect(older),
        ValidationError,
        /version of postgres\.js/,
      );
    });
  },
  ["postgres"],
);
