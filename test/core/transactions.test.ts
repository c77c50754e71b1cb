import assert from "node:assert/strict";
import {
  ConflictError,
  ForeignKeyError,
  QueryError,
  sql,
  TransactionError,
  UniqueError,
  ValidationError,
} from "storedhash-gen/runtime";
import { forEachEngine, rejects } from "../support/engines.js";
import { ANIMALS, names, pause, range, zoo } from "./zoo.js";

/** Resolves for all callers once `count` have arrived, and at once for later ones. */
function meeting(count) {
  let open;
  const met = new Promise((resolve) => (open = resolve));
  return () => {
    if (--count === 0) open();
    return met;
  };
}

forEachEngine("transactions", (test, engine) => {
  const ddl = zoo(engine);
  const stored = async (db) => names(await db.animals.loadset({}, ["name"]));

  test("commits with the callback's value, and rolls back with its error", async () => {
    const { db } = await engine.generate(ddl);
    assert.deepEqual(
      await db.$transaction((tx) => tx.animals.insert({ name: "a" })),
      [1],
    );
    const failing = db.$transaction(async (tx) => {
      await tx.animals.insert({ name: "b" });
      await pause(5);
      await Promise.all(
        range(5).map((n) => tx.animals.save({ id: 10 + n, name: `c${n}` })),
      );
      throw new RangeError("changed my mind");
    });
    await rejects(failing, RangeError);
    assert.deepEqual(await stored(db), ["a"]);
  });

  test("nested calls are savepoints, also side by side", async () => {
    const { db } = await engine.generate(ddl);
    await db.$transaction(async (tx) => {
      const nested = (name, fails) =>
        tx.$transaction(async (inner) => {
          await inner.animals.insert({ name });
          await inner.$transaction((innermost) =>
            innermost.animals.insert({ name: fails ? name : `${name}2` }),
          );
        });
      const outcomes = await Promise.allSettled([
        nested("a", true),
        nested("b", false),
        tx.animals.insert({ name: "c" }),
        nested("d", true),
      ]);
      assert.deepEqual(
        outcomes.map(({ status }) => status),
        ["rejected", "fulfilled", "fulfilled", "rejected"],
      );
      await rejects(
        tx.$transaction(() => 1, { isolation: "serializable" }),
        ValidationError,
        /outermost/,
      );
    });
    assert.deepEqual(await stored(db), ["b", "b2", "c"]);
  });

  test("tx is refused after its end, and unawaited calls end inside it", async () => {
    const { db } = await engine.generate(ddl);
    const { tx } = await db.$transaction((given) => {
      for (const name of ["a", "b"]) void given.animals.insert({ name });
      return { tx: given };
    });
    await rejects(
      tx.animals.insert({ name: "late" }),
      TransactionError,
      /has ended/,
    );
    await rejects(
      tx.$transaction(() => 1),
      TransactionError,
      /has ended/,
    );
    await rejects(tx.$sql`SELECT 1`.all(), TransactionError, /has ended/);
    assert.deepEqual(await stored(db), ["a", "b"]);
  });

  test("one that the server rolled back never resolves, though the error was swallowed", async () => {
    const { db, database } = await engine.generate(ddl + ANIMALS);
    if (engine.name === "mysql")
      await database.exec(
        "CREATE PROCEDURE spoil() BEGIN ROLLBACK; SIGNAL SQLSTATE '45000'; END",
      );
    const spoil = {
      sqlite: (tx) =>
        tx.$sql`INSERT OR ROLLBACK INTO animals (name) VALUES ('Cat')`.run(),
      postgres: (tx) => tx.animals.insert({ name: "Cat" }),
      mysql: (tx) => tx.$sql`CALL spoil()`.run(),
    }[engine.name];
    const swallowing = db.$transaction(async (tx) => {
      await tx.note.insert({});
      await spoil(tx).catch(() => undefined);
      await tx.note.insert({}).catch(() => undefined);
    });
    await rejects(swallowing, TransactionError, /rolled this transaction back/);
    assert.equal(await db.note.count(), 0);
  });

  test("a statement that ends it early is reported", async () => {
    const { db } = await engine.generate(ddl);
    const ending = db.$transaction(async (tx) => {
      await tx.$sql`ROLLBACK`.run();
      await tx.note.insert({});
    });
    await rejects(ending, TransactionError, /ended this transaction early/);
    assert.equal(await db.note.count(), 0);

    // These begin another transaction, so the server's status stays the same.
    const chained = ["ROLLBACK AND CHAIN", "/* so far */ commit and chain"];
    const restarts = {
      sqlite: [],
      postgres: chained,
      mysql: [...chained, "BEGIN", "START TRANSACTION"],
    }[engine.name];
    for (const text of restarts) {
      const restarting = db.$transaction(async (tx) => {
        await tx.$sql`${sql.raw(text)}`.run();
        await tx.note.insert({});
      });
      await rejects(
        restarting,
        TransactionError,
        /ended this transaction early/,
      );
    }
    assert.equal(await db.note.count(), 0);

    await db.$transaction(async (tx) => {
      await tx.$sql`SAVEPOINT mine`.run();
      await tx.$sql`ROLLBACK TO SAVEPOINT mine`.run();
      await tx.note.insert({});
    });
    assert.equal(await db.note.count(), 1);
  });

  test("readOnly refuses writes, and wrong options are refused", async () => {
    const { db } = await engine.generate(ddl + ANIMALS);
    assert.equal(
      await db.$transaction((tx) => tx.animals.count(), {
        readOnly: true,
        isolation: "repeatable read",
      }),
      4,
    );
    await rejects(
      db.$transaction((tx) => tx.note.insert({}), { readOnly: true }),
      QueryError,
      /read-only/,
    );
    await rejects(
      db.$transaction((tx) => tx.$sql`DELETE FROM animals`.run(), {
        readOnly: true,
      }),
      QueryError,
      /read-only/,
    );
    await db.note.insert({});
    for (const options of [
      { isolation: "none; DROP" },
      { retries: -1 },
      { retry: 1 },
    ])
      await rejects(
        db.$transaction(() => 1, options),
        ValidationError,
      );
  });

  test("on one connection others wait, and never join it", async () => {
    const { connect, database } = await engine.generate(ddl);
    const own = await database.connection();
    const [db, sameConnection] = [connect(own), connect(own)];
    let outside;
    const failing = db.$transaction(async (tx) => {
      await tx.animals.insert({ name: "inside" });
      outside = Promise.all([
        db.animals.count(),
        sameConnection.animals.insert({ name: "outside" }),
      ]);
      await pause(30);
      await tx.animals.insert({ name: "inside" });
    });
    await rejects(failing, UniqueError);
    assert.equal((await outside)[0], 0);
    assert.deepEqual(await stored(db), ["outside"]);
  });

  test("using the outer db inside the callback is an error, not a hang", async () => {
    const { connect, database } = await engine.generate(ddl);
    for (const source of [await database.connection(), database.url]) {
      const db = connect(source, { waitTimeout: 100, poolSize: 1 });
      await rejects(
        db.$transaction(() => db.animals.count()),
        TransactionError,
        /use its own `tx`/,
      );
      await rejects(
        db.$transaction((tx) => tx.$transaction(() => tx.animals.count())),
        TransactionError,
        /use its own `tx`/,
      );
      assert.equal(await db.animals.count(), 0);
    }
  });

  test("works inside a transaction that the app opened", async () => {
    const { connect, database } = await engine.generate(ddl);
    const own = await database.connection();
    const run = (text) =>
      engine.name === "sqlite" ? own.exec(text) : own.query(text);
    const db = connect(own);
    for (const [end, expected] of [
      ["ROLLBACK", []],
      ["COMMIT", ["a", "c"]],
    ]) {
      await run("BEGIN");
      await db.$transaction((tx) => tx.animals.insert({ name: "a" }));
      await rejects(
        db.animals.insertMany([{ name: "b" }, { name: "a" }]),
        UniqueError,
      );
      await db.animals.save({ id: 90, name: "c" });
      assert.equal((await db.animals.load([90], { lock: "update" })).name, "c");
      await run(end);
      assert.deepEqual(await stored(db), expected);
    }
  });

  test("a lock needs a transaction", async () => {
    const { db } = await engine.generate(ddl + ANIMALS);
    await rejects(
      db.animals.load([1], { lock: "update" }),
      ValidationError,
      /inside a transaction/,
    );
    const add = () =>
      db.$transaction(async (tx) => {
        const { limbs } = await tx.animals.load([3], { lock: "update" });
        await tx.animals.update({ limbs: limbs + 1 }, [3]);
      });
    await Promise.all(range(20).map(add));
    assert.equal((await db.animals.load([3])).limbs, 20);
  });
});

forEachEngine(
  "deferred keys",
  (test, engine) => {
    test("a commit that fails is an error, and leaves no transaction open", async () => {
      const { db } = await engine.generate(
        "CREATE TABLE node (id integer PRIMARY KEY, up integer REFERENCES node (id) DEFERRABLE INITIALLY DEFERRED)",
      );
      await rejects(
        db.$transaction((tx) => tx.node.insert({ id: 1, up: 2 })),
        ForeignKeyError,
      );
      await rejects(db.node.create({ id: 1, up: 2 }), ForeignKeyError);
      assert.equal(
        await db.$transaction((tx) => tx.node.count(), { readOnly: true }),
        0,
      );
    });
  },
  ["sqlite", "postgres"],
);

forEachEngine(
  "concurrent transactions",
  (test, engine) => {
    // It has one session.
    if (engine.driver === "pglite") return;
    const ddl = zoo(engine) + ANIMALS;
    const crossing = (db, options, swallow = false) => {
      const meet = meeting(2);
      const bump = (tx, id) =>
        tx.animals.update({ limbs: sql`limbs + 1` }, [id]);
      const move = (first, second) =>
        db.$transaction(async (tx) => {
          await bump(tx, first);
          await meet();
          await bump(tx, second).catch((error) =>
            swallow ? undefined : Promise.reject(error),
          );
        }, options);
      return Promise.allSettled([move(1, 2), move(2, 1)]);
    };
    const limbs = async (db) => (await db.animals.load([1])).limbs;

    test("a deadlock is a conflict, which is retried only on request", async () => {
      const { db } = await engine.generate(ddl);
      const [lost, other] = (await crossing(db)).flatMap(
        ({ reason }) => reason ?? [],
      );
      assert.deepEqual(
        [lost instanceof ConflictError, lost.reason, other, await limbs(db)],
        [true, "deadlock", undefined, 6],
      );
      assert.deepEqual(
        (await crossing(db, { retries: 3 }, true)).map(({ status }) => status),
        ["fulfilled", "fulfilled"],
      );
      assert.equal(await limbs(db), 8);
    });

    test("serializable work that conflicts is retried", async () => {
      const { db } = await engine.generate(ddl);
      const meet = meeting(2);
      const add = async (tx) => {
        const before = await limbs(tx);
        await meet();
        await tx.animals.update({ limbs: before + 1 }, [1]);
      };
      await Promise.all(
        range(2).map(() =>
          db.$transaction(add, { isolation: "serializable", retries: 5 }),
        ),
      );
      assert.equal(await limbs(db), 7);
    });

    test("locks can be shared, skipped or refused", async () => {
      const { db } = await engine.generate(ddl);
      await db.$transaction(async (holder) => {
        await holder.animals.load([1], { lock: "share" });
        const beside = (lock) =>
          db.$transaction((tx) => tx.animals.loadset({}, ["id"], { lock }));
        assert.equal((await beside({ mode: "share", noWait: true })).length, 4);
        assert.deepEqual(names(await beside({ skipLocked: true })), [
          "Cat",
          "Adder",
          "Blob",
        ]);
        assert.equal(
          (await rejects(beside({ noWait: true }), ConflictError)).reason,
          "locked",
        );
      });
    });

    test("a bare BEGIN on a pool is refused, so that nobody inherits it", async () => {
      const { connect, database } = await engine.generate(ddl);
      const db = connect(database.url, { poolSize: 1 });
      await rejects(
        db.$sql`BEGIN`.run(),
        TransactionError,
        /use \$transaction/,
      );
      await db.note.insert({});
      assert.equal((await database.query("SELECT * FROM note")).length, 1);
    });
  },
  ["postgres", "mysql"],
);
