import assert from "node:assert/strict";
import { inspect } from "node:util";
import {
  ConnectionError,
  sql,
  TransactionError,
  ValidationError,
} from "storedhash-gen/runtime";
import { backends, until } from "../faults/servers.js";
import {
  defer,
  forEachEngine,
  rejects,
  within,
  type TestDatabase,
  type Untyped,
} from "../support/engines.js";

type Make = (database: TestDatabase, options?: object) => Untyped;

async function checkedOut(taking: Promise<Untyped>) {
  const handle = await taking;
  defer(() => handle.release());
  return handle;
}

const HANDLES: Record<string, Record<string, Make>> = {
  sqlite: { "a Database": (database, options) => database.connection(options) },
  postgres: {
    "a Pool": (database, options) => database.pool(options),
    "a Client": (database, options) => database.connection(options),
    "a PoolClient": (database, options) =>
      checkedOut(database.pool(options).connect()),
  },
  mysql: {
    "a promise pool": (database, options) => database.pool(options),
    "a callback pool": (database, options) => database.pool(options).pool,
    "a promise connection": (database, options) => database.connection(options),
    "a callback connection": async (database, options) =>
      (await database.connection(options)).connection,
    "a pool's promise connection": (database, options) =>
      checkedOut(database.pool(options).getConnection()),
    "a pool's callback connection": async (database, options) =>
      (await checkedOut(database.pool(options).getConnection())).connection,
  },
};

/** Settings that change how the app's own queries read values. */
const ODD = {
  sqlite: {},
  postgres: { types: { getTypeParser: () => () => "the app's" } },
  mysql: {
    typeCast: () => "the app's",
    nestTables: "_",
    decimalNumbers: true,
    timezone: "-03:00",
    namedPlaceholders: true,
  },
};

const SETTINGS = {
  sqlite:
    "SELECT *, 1 AS one FROM pragma_foreign_keys, pragma_journal_mode, pragma_busy_timeout, pragma_query_only",
  postgres:
    "SELECT md5(string_agg(name || setting, ',' ORDER BY name)) FROM pg_settings",
  mysql:
    "SELECT @@sql_mode, @@time_zone, @@autocommit, @@collation_connection, @@foreign_key_checks",
};

async function ask(handle: Untyped, text: string) {
  if (handle.pragma) return handle.prepare(text).all();
  const answer = await (handle.promise?.() ?? handle).query(text);
  return answer.rows ?? answer[0];
}

forEachEngine("connect", (test, engine) => {
  const settings =
    SETTINGS[engine.name] +
    {
      mariadb: ", @@tx_isolation",
      oracle: ", @@transaction_isolation",
      sqlite: "",
      postgres: "",
    }[engine.flavor];
  const setUp = () =>
    engine.generate(
      `CREATE TABLE item (id ${engine.types.autoId}, price decimal(6, 2), born date)`,
    );

  async function use(db: Untyped) {
    const row = await db.item.create({ price: "1.50", born: "2024-03-31" });
    assert.deepEqual(row, { id: row.id, price: "1.50", born: "2024-03-31" });
    await db.$transaction(
      (tx: Untyped) => tx.item.update({ price: "2.00" }, [row.id]),
      { isolation: "serializable" },
    );
    for await (const { id } of db.item.stream())
      assert.equal((await db.item.load([id])).price, "2.00");
    assert.equal(await db.$sql`DELETE FROM item WHERE id = ${row.id}`.run(), 1);
  }

  for (const [name, make] of Object.entries(HANDLES[engine.name])) {
    test(`takes ${name}, and leaves it open and as it was`, async () => {
      const { database, connect } = await setUp();
      for (const options of [{}, ODD[engine.name]]) {
        const handle = await make(database, options);
        handle.defaultSafeIntegers?.();
        const before = await ask(handle, settings);
        const db = connect(handle);
        await use(db);
        await db.$close();
        await rejects(db.item.count(), ConnectionError, "$close");
        assert.deepEqual(await ask(handle, settings), before);
        await use(connect(handle));
      }
    });
  }

  test("adds no listeners when a handle is wrapped again and again", async () => {
    const { database, connect } = await setUp();
    for (const handle of [database.pool(), await database.connection()]) {
      const emitter =
        handle.pool ?? (engine.name === "mysql" ? handle.connection : handle);
      await connect(handle).item.count();
      const before = emitter.listenerCount?.("error");
      for (let round = 0; round < 20; round++)
        assert.equal(await connect(handle).item.count(), 0);
      assert.equal(emitter.listenerCount?.("error"), before);
    }
  });

  test("takes a URL or path, shows no password, and closes what it opened", async () => {
    const { database, db } = await setUp();
    await use(db);
    if (engine.name !== "sqlite")
      assert.ok(
        !inspect([db, db.item], { depth: 9 }).includes(
          new URL(database.url).password,
        ),
      );
    await Promise.all([db.$close(), db.$close()]);
    await rejects(db.item.count(), ConnectionError, "$close");
    if (engine.name !== "sqlite")
      await until(
        "no connection is left",
        async () => (await backends(engine, database)).length === 0,
      );
  });

  test("lets the calls under way finish before it closes", async () => {
    const { database, db } = await setUp();
    const calls = Promise.all([
      db.item.create({}),
      db.item.save({ id: 50 }),
      db.item.insertMany([{ id: 60 }, { id: 61, price: 1 }]),
      db.$transaction(async (tx: Untyped) => {
        await new Promise((resolve) => setTimeout(resolve, 50));
        await tx.item.insert({ id: 70 });
      }),
    ]);
    await db.$close();
    assert.equal((await database.query("SELECT id FROM item")).length, 5);
    await calls;
  });

  test("does not hang when closed inside its own transaction", async () => {
    const { database, connect } = await setUp();
    const db = connect(database.url, { waitTimeout: 100 });
    await db.$transaction(async (tx: Untyped) => {
      await rejects(
        within(10_000, "$close", () => db.$close()),
        TransactionError,
        "not inside it",
      );
      await tx.item.insert({});
    });
    await db.$close();
    assert.equal((await database.query("SELECT id FROM item")).length, 1);
  });

  test("takes nothing, for SQL text only", async () => {
    const db = (await setUp()).connect();
    assert.match(db.item.toSql.load([1]).text, /^SELECT/);
    await rejects(db.item.load([1]), ConnectionError, "only toSql");
  });

  test("refuses what is not a source of its engine", async () => {
    const { database, connect } = await setUp();
    const other = `${engine.name === "mysql" ? "postgres" : "mysql"}://me:hunter2@127.0.0.1/db`;
    for (const source of [other, "", null, 5, {}]) {
      const error = await rejects(
        () => connect(source),
        ValidationError,
        `for ${engine.name}`,
      );
      assert.doesNotMatch(inspect(error), /hunter2/);
    }
    await rejects(
      () => connect(new (class Kysely {})()),
      ValidationError,
      "got an instance of Kysely",
    );
    await rejects(
      () => connect(Promise.resolve(database.pool())),
      ValidationError,
      "await it",
    );
    await rejects(
      () => connect(database.url, { poolsize: 2 }),
      ValidationError,
      "poolSize",
    );
  });

  test("refuses readOnly where it would stop no write", async () => {
    const { database, connect } = await setUp();
    const urls = engine.name === "sqlite" ? [] : [database.url];
    for (const source of [database.pool(), ...urls])
      await rejects(
        () => connect(source, { readOnly: true }),
        ValidationError,
        "would stop no write",
      );
  });

  test("refuses text in place of true or false", async () => {
    const { database, connect } = await setUp();
    await rejects(
      () => connect(database.url, { prepare: "false" }),
      ValidationError,
      "prepare must be true or false",
    );
    await rejects(
      connect(database.url).item.loadset({}, [], { distinct: "no" }),
      ValidationError,
      "distinct must be true or false",
    );
  });

  if (engine.name === "postgres") {
    test("works on a client that pipelines", async () => {
      const { database, connect } = await setUp();
      const db = connect(await database.connection({ pipeline: true }));
      for (const id of [11, 12, 13]) {
        await db.item.insert({ id });
        assert.equal((await db.item.load([id])).id, id);
      }
    });

    test("follows a pool's query_timeout", async () => {
      const { database, connect } = await setUp();
      const db = connect(database.pool({ query_timeout: 2000, max: 1 }));
      await db.item.insert({ id: 11 });
      await rejects(
        db.item.count(sql`pg_sleep(60) IS NULL`),
        ConnectionError,
        /query_timeout ran out/,
      );
      assert.equal(await db.item.exists([11]), true);
    });
  }

  if (engine.name !== "sqlite") {
    test("opens no more connections than poolSize", async () => {
      const { database, connect } = await setUp();
      await until(
        "the generator has left",
        async () => (await backends(engine, database)).length === 0,
      );
      const db = connect(database.url, { poolSize: 3 });
      await Promise.all(Array.from({ length: 30 }, () => db.item.count()));
      assert.equal((await backends(engine, database)).length, 3);
    });

    test("refuses a handle whose settings would corrupt text", async () => {
      const { database, connect } = await setUp();
      const pool = database.pool(
        engine.name === "postgres"
          ? { binary: true, max: 1 }
          : { charset: "latin1" },
      );
      for (let round = 0; round < 2; round++)
        await rejects(
          connect(pool).item.count(),
          ConnectionError,
          /binary|utf8mb4/,
        );
    });
  }
});
