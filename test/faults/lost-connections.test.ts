import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { ConnectionError } from "storedhash-gen/runtime";
import { rejects, within, type Untyped } from "../support/engines.js";
import { startProxy } from "./proxy.js";
import {
  fill,
  forEach,
  generateLasting,
  killAll,
  ownEngines,
  sleeping,
  until,
  untilRunning,
} from "./servers.js";

const engines = await ownEngines();
const ITEM = "CREATE TABLE item (id integer PRIMARY KEY, body varchar(200))";

async function lost(work: Promise<unknown>, outcomeUnknown: boolean) {
  const error = await rejects(
    within(30_000, "the call", () => work),
    ConnectionError,
  );
  assert.equal(error.outcomeUnknown, outcomeUnknown, error.message);
  assert.equal(/check before repeating/.test(error.message), outcomeUnknown);
  return error;
}

for (const source of ["URL", "pool"]) {
  forEach(engines, `a killed connection of a ${source}`, (test, engine) => {
    // With one connection, any place or connection that leaks stops the next call.
    async function setUp(ddl = "") {
      const { database, connect } = await engine.generate(`${ITEM}; ${ddl}`);
      const db =
        source === "URL"
          ? connect(database.url, { poolSize: 1 })
          : connect(
              database.pool(
                engine.name === "postgres"
                  ? { max: 1 }
                  : { connectionLimit: 1 },
              ),
            );
      return { database, db };
    }

    test("is replaced while idle", async () => {
      const { database, db } = await setUp();
      for (let id = 1; id <= 3; id++) {
        await db.item.insert({ id });
        await killAll(engine, database);
      }
      assert.equal(await db.item.count(), 3);
    });

    test("fails its query, and not the calls that wait behind it", async () => {
      const { database, db } = await setUp();
      const query = lost(sleeping(engine, db, 60).run(), true);
      const waiting = db.item.insert({ id: 1 });
      await untilRunning(engine, database, /sleep/);
      await killAll(engine, database);
      await query;
      assert.deepEqual(await waiting, [1]);
    });

    test("rolls its transaction back, also if the callback swallows the error", async () => {
      const { database, db } = await setUp();
      let runs = 0;
      const work = async (tx: Untyped) => {
        runs++;
        await tx.item.insert({ id: 1 });
        const query = lost(sleeping(engine, tx, 60).run(), false);
        await untilRunning(engine, database, /sleep/);
        await killAll(engine, database);
        await query;
        await lost(tx.item.insert({ id: 2 }), false);
      };
      await lost(db.$transaction(work, { retries: 3 }), false);
      assert.deepEqual([runs, await db.item.count()], [1, 0]);
    });

    test("is known not to have committed when it died before the COMMIT", async () => {
      const { database, db } = await setUp();
      const work = (tx: Untyped) =>
        tx
          .$transaction(async (inner: Untyped) => {
            await inner.item.insert({ id: 1 });
          })
          .then(() => killAll(engine, database));
      await lost(db.$transaction(work), false);
      assert.equal(await db.item.count(), 0);
    });

    test("fails its stream, in a transaction or not", async () => {
      const { database, db } = await setUp(fill(engine, "item", 100_000));
      const read = async (on: Untyped) => {
        for await (const { id } of on.item.stream({}, ["id"]))
          if (id === 1) await killAll(engine, database);
      };
      await lost(read(db), false);
      await lost(db.$transaction(read), false);
      assert.equal(await db.item.count(), 100_000);
    });

    test("lets a stream be left early", async () => {
      const { database, db } = await setUp(fill(engine, "item", 100_000));
      const rows = db.item.stream();
      await rows.next();
      await killAll(engine, database);
      await rows.return();
      assert.equal(await db.item.exists([1]), true);
    });

    test("undoes a bulk insert whole", async () => {
      const { database, db } = await setUp();
      async function* rows() {
        for (let id = 1; id <= 9000; id++) {
          if (id === 5000) await killAll(engine, database);
          yield { id };
        }
      }
      await lost(db.item.insertMany(rows()), false);
      assert.equal(await db.item.count(), 0);
    });
  });
}

forEach(engines, "a killed lone connection", (test, engine) => {
  test("refuses later calls, which were never sent", async () => {
    const { database, connect } = await engine.generate(ITEM);
    const db = connect(await database.connection());
    await db.item.insert({ id: 1 });
    await killAll(engine, database);
    assert.match(
      (await lost(db.item.insert({ id: 2 }), false)).message,
      /new one/,
    );
    await lost(
      db.$transaction(() => undefined),
      false,
    );
    await lost(db.item.stream().next(), false);
  });
});

forEach(engines, "a lost answer", (test, engine) => {
  async function setUp(options?: object, more = "") {
    const { database, connect } = await engine.generate(
      `CREATE TABLE item (id ${engine.types.autoId}, body varchar(200))${more}`,
    );
    const proxy = await startProxy(database.url);
    const db = connect(proxy.url, { poolSize: 1, ...options });
    const stored = async () =>
      (await database.query("SELECT * FROM item WHERE body = 'marked'")).length;
    return { database, proxy, db, stored };
  }
  const row = { body: "marked" };
  // With no RETURNING, the insert and the read of its row share a transaction.
  const createsInTransaction = engine.flavor === "oracle";

  test("to a write is reported as unknown, and the write is not repeated", async () => {
    const { proxy, db, stored } = await setUp();
    const writes = [
      () => db.item.insert(row),
      ...(createsInTransaction ? [] : [() => db.item.create(row)]),
      () => db.item.save(row),
      () => db.item.insertMany([row]),
      () => db.$sql`INSERT INTO item (body) VALUES (${row.body})`.run(),
    ];
    for (const [done, write] of writes.entries()) {
      proxy.loseAnswerTo(/marked/);
      await lost(write(), true);
      await until("the row is there", async () => (await stored()) > done);
    }
    assert.equal(await stored(), writes.length);
  });

  test("to a COMMIT is reported as unknown, and not retried", async () => {
    const { proxy, db, stored } = await setUp();
    proxy.loseAnswerTo(/COMMIT/, 2);
    await lost(
      db.$transaction((tx: Untyped) => tx.item.insert(row), { retries: 3 }),
      true,
    );
    await lost(
      db.item.insertMany(Array.from({ length: 2500 }, () => row)),
      true,
    );
    assert.equal(await stored(), 2501);
  });

  test("to a read, or to a write in a transaction, changed nothing", async () => {
    const { proxy, db, stored } = await setUp();
    proxy.loseAnswerTo(/marked/, 2);
    await lost(db.item.loadset(row), false);
    await lost(
      db.$transaction((tx: Untyped) => tx.item.insert(row)),
      false,
    );
    if (createsInTransaction) {
      proxy.loseAnswerTo(/marked/);
      await lost(db.item.create(row), false);
    }
    assert.equal(await stored(), 0);
  });

  if (engine.name === "postgres") {
    test("to the read that follows create does not make the row look unstored", async () => {
      const trigger = `;
        CREATE FUNCTION noop() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NULL; END';
        CREATE TRIGGER noop AFTER INSERT ON item FOR EACH ROW EXECUTE FUNCTION noop()`;
      const { proxy, db, stored } = await setUp({}, trigger);
      proxy.loseAnswerTo(/SELECT .* FROM .*item/);
      assert.deepEqual(await db.item.create(row), { id: 1, ...row });
      const other = await setUp({ prepare: false }, trigger);
      other.proxy.loseAnswerTo(/SELECT .* FROM .*item/, 2);
      await lost(other.db.item.create(row), true);
      assert.deepEqual([await stored(), await other.stored()], [1, 1]);
    });
  }

  test("from a silent network ends with the timeout, wherever the call is", async () => {
    const [plain, begin, inside, commit, stream] = [
      await setUp({ timeout: 1000 }),
      await setUp({ timeout: 1000 }),
      await setUp({ timeout: 1000 }),
      await setUp({ timeout: 1000 }),
      await setUp({ timeout: 1000 }),
    ];
    const all = [plain, begin, inside, commit, stream];
    for (const { db } of all) await db.item.count();
    for (const { proxy } of [plain, begin, stream]) proxy.freeze();
    await Promise.all([
      lost(plain.db.item.insert(row), true),
      lost(
        begin.db.$transaction((tx: Untyped) => tx.item.count()),
        false,
      ),
      lost(
        inside.db.$transaction(
          (tx: Untyped) => (inside.proxy.freeze(), tx.item.insert(row)),
        ),
        false,
      ),
      lost(
        commit.db.$transaction(async (tx: Untyped) => {
          await tx.item.count();
          commit.proxy.freeze();
        }),
        true,
      ),
      lost(stream.db.item.stream().next(), false),
    ]);
    for (const { db } of all) assert.equal(await db.item.count(), 0);
  });
});

forEach(engines, "a restart", (test, engine) => {
  test("fails the calls under way and those in between, and no later one", async () => {
    const { server } = engine;
    const { db } = await generateLasting(server, ITEM);
    for (const how of ["clean", "crash"] as const) {
      await Promise.all(Array.from({ length: 8 }, () => db.item.count()));
      const query = lost(sleeping(engine, db, 60).run(), true);
      const transaction = db.$transaction(async (tx: Untyped) => {
        await tx.item.insert({ id: 1 });
        await server.halt(how);
        await tx.item.insert({ id: 2 });
      });
      await lost(transaction, false);
      await query;
      // The server's exit can be seen before the ends of the pool's idle sockets.
      await sleep(100);
      assert.match(
        (await lost(db.item.insert({ id: 3 }), false)).message,
        /cannot reach/,
      );
      await server.restart();
      const counts = await Promise.all(
        Array.from({ length: 20 }, () => db.item.count()),
      );
      assert.deepEqual(new Set(counts), new Set([0]));
    }
  });
});
