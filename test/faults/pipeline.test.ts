/** Failures among the calls of a transaction that share a round trip. */

import assert from "node:assert/strict";
import {
  CancelledError,
  ConnectionError,
  QueryError,
  TransactionError,
  UniqueError,
  ValidationError,
} from "storedhash-gen/runtime";
import {
  forEachEngine,
  rejects,
  type Generated,
  type Untyped,
} from "../support/engines.js";
import { startProxy, type Proxy } from "./proxy.js";
import { backends, kill, sleeping, until, untilRunning } from "./servers.js";

/** `ok`, or the class of the error, for each call. */
async function outcomes(calls: Promise<unknown>[]): Promise<unknown[]> {
  return (await Promise.allSettled(calls)).map((each) =>
    each.status === "fulfilled" ? "ok" : each.reason.constructor,
  );
}

forEachEngine(
  "a pipeline",
  (test, engine) => {
    let shared: Generated;
    let proxy: Proxy;
    const stored = async () =>
      (await shared.database.query("SELECT id FROM item ORDER BY id")).map(
        ({ id }) => id,
      );
    const add = (db: Untyped, id: number, options?: object) =>
      db.item.insert({ id, body: "marked" }, options);

    test.before(async () => {
      shared = await engine.generate(
        "CREATE TABLE item (id integer PRIMARY KEY, body text)",
      );
      proxy = await startProxy(shared.database.url);
    });
    test.before.each(() => shared.database.exec("DELETE FROM item"));

    for (const pipeline of [false, true]) {
      const on = pipeline ? "with pipeline: true" : "on a pool";
      const connect = (options?: object) =>
        shared.connect(
          shared.database.pool({
            connectionString: proxy.url,
            max: 1,
            pipeline,
          }),
          options,
        );

      test(`${on}, each caller has its own result or error, and nothing commits after a failure`, async () => {
        const db = connect();
        let seen: unknown;
        await rejects(
          db.$transaction(async (tx: Untyped) => {
            seen = await outcomes([
              add(tx, 1),
              tx.item.insert({ id: "x" }),
              tx.item.count().then((n: number) => assert.equal(n, 1)),
              add(tx, 1),
              add(tx, 2),
            ]);
          }),
          TransactionError,
          "rolled this transaction back",
        );
        assert.deepEqual(seen, [
          "ok",
          ValidationError,
          "ok",
          UniqueError,
          TransactionError,
        ]);
        assert.deepEqual(await stored(), []);
      });

      test(`${on}, a failure under a savepoint undoes only that savepoint`, async () => {
        await connect().$transaction(async (tx: Untyped) => {
          const nested = (...ids: number[]) =>
            tx.$transaction((inner: Untyped) =>
              Promise.all(ids.map((id) => add(inner, id))),
            );
          assert.deepEqual(
            await outcomes([
              nested(1, 2),
              nested(3, 1, 4),
              nested(),
              add(tx, 5),
              nested(6),
            ]),
            ["ok", UniqueError, "ok", "ok", "ok"],
          );
        });
        assert.deepEqual(await stored(), [1, 2, 5, 6]);
      });

      test(`${on}, nothing commits alone after a failure at the start, or after plain COMMIT`, async () => {
        const db = connect();
        let seen: unknown;
        await rejects(
          db
            .$settings({ role: "nobody_at_all" })
            .$transaction(async (tx: Untyped) => {
              seen = await outcomes([add(tx, 1), add(tx, 2)]);
              await add(tx, 3);
            }),
          TransactionError,
          "refused $settings",
        );
        assert.deepEqual(seen, [QueryError, TransactionError]);
        await rejects(
          db.$transaction((tx: Untyped) =>
            Promise.all([add(tx, 4), tx.$sql`COMMIT`.run(), add(tx, 5)]),
          ),
          TransactionError,
          "ended this transaction early",
        );
        assert.deepEqual(await stored(), [4]);
      });

      test(`${on}, a lost answer is unknown only where something may have committed`, async () => {
        const db = connect();
        const unknown = async (work: Promise<unknown>) =>
          (await rejects(work, ConnectionError)).outcomeUnknown;
        const three = (tx: Untyped) => [1, 2, 3].map((id) => add(tx, id));
        let seen: unknown;
        proxy.loseAnswerTo(/marked/);
        const swallowed = db.$transaction(async (tx: Untyped) => {
          seen = await Promise.all(three(tx).map(unknown));
        });
        assert.equal(await unknown(swallowed), false);
        assert.deepEqual(seen, [false, false, false]);
        assert.deepEqual(await stored(), []);

        proxy.loseAnswerTo(/COMMIT/);
        const committed = db.$transaction((tx: Untyped) =>
          tx.$transaction((inner: Untyped) => Promise.all(three(inner))),
        );
        assert.equal(await unknown(committed), true);
        await until("it commits", async () => (await stored()).length === 3);

        const mine = db.$settings({ "app.org": "7" });
        proxy.loseAnswerTo(/marked/, 2);
        assert.equal(await unknown(mine.item.count({ body: "marked" })), false);
        assert.equal(await unknown(add(mine, 4)), true);
        await until("it commits", async () => (await stored()).length === 4);
      });

      test(`${on}, a call is answered while a later one runs, and a kill then fails the rest`, async () => {
        const { database } = shared;
        let seen: unknown;
        const error = await rejects(
          connect().$transaction(async (tx: Untyped) => {
            const first = add(tx, 1);
            const rest = outcomes([sleeping(engine, tx, 60).run(), add(tx, 2)]);
            await first;
            await untilRunning(engine, database, /sleep/);
            for (const backend of await backends(engine, database))
              if (backend.running?.includes("sleep"))
                await kill(engine, database, backend);
            seen = await rest;
          }),
          ConnectionError,
        );
        assert.equal(error.outcomeUnknown, false);
        assert.deepEqual(seen, [ConnectionError, ConnectionError]);
        assert.deepEqual(await stored(), []);
      });

      test(`${on}, an abort or a timeout of a waiting call leaves the others alone`, async () => {
        const { database } = shared;
        await database.query("SELECT pg_advisory_lock(1)");
        await connect().$transaction(async (tx: Untyped) => {
          const stop = new AbortController();
          const all = outcomes([
            tx.$sql`SELECT pg_advisory_xact_lock(1)`.run(),
            add(tx, 1, { signal: stop.signal }),
            add(tx, 2),
          ]);
          await untilRunning(engine, database, /advisory_xact/);
          stop.abort();
          await database.query("SELECT pg_advisory_unlock(1)");
          assert.deepEqual(await all, ["ok", CancelledError, "ok"]);
          await Promise.all([
            sleeping(engine, tx, 0.6).run(),
            add(tx, 3, { timeout: 500 }),
            sleeping(engine, tx, 0.6).run(),
          ]);
        });
        assert.deepEqual(await stored(), [2, 3]);
      });

      test(`${on}, the timeout stops the call that is slow`, async () => {
        const db = connect({ timeout: 500 });
        let seen: unknown;
        await rejects(
          db.$transaction(async (tx: Untyped) => {
            seen = await outcomes([
              add(tx, 1),
              sleeping(engine, tx, 60).run(),
              add(tx, 2),
            ]);
          }),
          TransactionError,
        );
        assert.deepEqual(seen, ["ok", CancelledError, TransactionError]);
        assert.equal(await db.item.count(), 0);
      });
    }
  },
  ["postgres"],
);
