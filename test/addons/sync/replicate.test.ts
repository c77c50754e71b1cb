import assert from "node:assert/strict";
import {
  CancelledError,
  gt,
  replicate,
  RestrictedError,
  sql,
  StoredHash,
  ValidationError,
  ValueError,
  type SyncProgress,
} from "storedhash-gen/runtime";
import { forEachEngine, rejects } from "../../support/engines.js";
import { forEachPair, rowsOf, tuples } from "./support.js";

const NOTHING = {
  inserted: 0,
  updated: 0,
  unchanged: 0,
  deleted: 0,
  warnings: [],
};

forEachPair("replicate", (test, from, to) => {
  test("holds to both scopes, whatever the generated code reads values as", async () => {
    const ddl =
      "CREATE TABLE pet (id bigint PRIMARY KEY, home_id int, nick_name varchar(9));";
    const a = await from.generate(
      `${ddl} INSERT INTO pet VALUES (1, 1, 'a'), (2, 2, 'b'), (9007199254740993, 1, 'c')`,
      { camelCase: true },
    );
    const b = await to.generate(
      `${ddl} INSERT INTO pet VALUES (2, 3, 'theirs'), (5, 1, 'old'), (6, 2, 'kept')`,
    );
    const seen: SyncProgress[] = [];
    const report = await replicate(
      a.db.pet.scope({ homeId: 1 }),
      b.db.pet.scope({ home_id: 1 }),
      { prune: true, onProgress: (at) => seen.push(at) },
    );
    assert.deepEqual(report, { ...NOTHING, inserted: 2, deleted: 1 });
    assert.deepEqual(seen[1], {
      step: "copying",
      table: "pet",
      done: 2,
      total: 2,
    });
    const expected = [
      [1, 1, "a"],
      [2, 3, "theirs"],
      [6, 2, "kept"],
      ["9007199254740993", 1, "c"],
    ];
    assert.deepEqual(await rowsOf(b.database, "pet"), expected);

    const taken = await rejects(
      replicate(a.db.pet.scope({ homeId: 2 }), b.db.pet.scope({ home_id: 2 })),
      ValueError,
      /unique/,
    );
    assert.deepEqual(taken.key, [2]);
    await a.database.exec("UPDATE pet SET home_id = 0 WHERE id = 1");
    await rejects(
      replicate(a.db.pet.scope({ id: 1 }), b.db.pet.scope({ home_id: gt(0) })),
      ValueError,
      /outside the target's scope/,
    );
    assert.deepEqual(
      await replicate(a.db.pet.scope({ id: 1 }), b.db.pet, {
        omit: ["homeId"],
      }),
      { ...NOTHING, unchanged: 1 },
    );
    assert.deepEqual(await rowsOf(b.database, "pet"), expected);
  });
});

forEachEngine("replicate", (test, engine) => {
  const ddl = `CREATE TABLE live (id int PRIMARY KEY, up int); CREATE TABLE loose (id int);
    CREATE TABLE archive (id int PRIMARY KEY, up int, FOREIGN KEY (up) REFERENCES archive (id) ON DELETE CASCADE);
    CREATE TABLE shared (tenant int NOT NULL, id int, up int, PRIMARY KEY (tenant, id));
    INSERT INTO live VALUES ${tuples(30, (n) => `${n}, ${n === 1 ? 30 : "NULL"}`)};`;

  test("copies within one database, also on one connection, and leaves its settings alone", async () => {
    const { database, connect } = await engine.generate(ddl);
    const db = connect(await database.connection());
    const settings = {
      sqlite: "PRAGMA defer_foreign_keys",
      postgres: "SHOW extra_float_digits",
      mysql: "SELECT @@sql_mode AS a, @@foreign_key_checks AS b",
    }[engine.name];
    const read = (): unknown => db.$sql(sql.raw(settings)).all();
    const before = await read();
    assert.equal(
      (await replicate(db.live, db.archive, { batchSize: 7 })).inserted,
      30,
    );
    await database.exec("INSERT INTO live VALUES (31, 99)");
    await rejects(
      replicate(db.live, db.archive),
      ValueError,
      /no row of archive/,
    );
    assert.deepEqual(await read(), before);
    await rejects(
      replicate(db.live, connect(database.url).live),
      ValidationError,
      /same table/,
    );
  });

  test("takes a tenant's column from the scope, in either direction", async () => {
    const { db, database } = await engine.generate(
      `${ddl} INSERT INTO shared VALUES (1, 1, 5), (2, 77, 5)`,
    );
    assert.deepEqual(
      await replicate(db.live, db.shared.scope({ tenant: 2 }), { prune: true }),
      { ...NOTHING, inserted: 30, deleted: 1 },
    );
    assert.equal(await db.shared.count({ tenant: 2 }), 30);
    await replicate(db.shared.scope({ tenant: 1 }), db.live, {
      omit: ["tenant"],
      prune: true,
    });
    assert.deepEqual(await rowsOf(database, "live"), [[1, 5]]);
  });

  test("does not let a prune cascade out of the scope", async () => {
    const { db } = await engine.generate(
      `${ddl} INSERT INTO archive VALUES (200, NULL); INSERT INTO archive VALUES (50, 200)`,
    );
    const scope = { id: gt(100) };
    await rejects(
      replicate(db.live.scope(scope), db.archive.scope(scope), { prune: true }),
      RestrictedError,
    );
    assert.equal(await db.archive.count(), 2);
  });

  test("is part of the caller's transaction, and an abort undoes it", async () => {
    const { db } = await engine.generate(ddl);
    const work = db.$transaction(async (tx: typeof db) => {
      await tx.live.insert({ id: 31 });
      assert.equal((await replicate(tx.live, tx.archive)).inserted, 31);
      throw new RangeError("undo");
    });
    await rejects(work, RangeError);
    const stop = new AbortController();
    const onProgress = ({ done }: SyncProgress): void => {
      if (done > 10) stop.abort();
    };
    await rejects(
      replicate(db.live, db.archive, {
        batchSize: 5,
        signal: stop.signal,
        onProgress,
      }),
      CancelledError,
    );
    assert.equal(await db.archive.count(), 0);
  });

  test("takes a StoredHash at either end, with its scope", async () => {
    const a = await engine.database(ddl);
    const b = await engine.database(ddl);
    const live = new StoredHash({ dbh: a.pool(), table: "live" });
    const archive = new StoredHash({ dbh: b.pool(), table: "archive" });
    await replicate(live.scope({ id: gt(28) }), archive);
    assert.deepEqual(await rowsOf(b, "archive", "id"), [[29], [30]]);
  });

  test("refuses bad arguments", async () => {
    const { db } = await engine.generate(ddl);
    await rejects(
      replicate(db, db.live),
      ValidationError,
      /must be a persister/,
    );
    await rejects(
      replicate(db.loose, db.live),
      ValidationError,
      /no primary key/,
    );
    for (const options of [
      { dryrun: true },
      { prune: "no" },
      { batchSize: 0 },
      { omit: ["nope"] },
      { omit: ["id"] },
    ])
      await rejects(
        replicate(db.live, db.archive, options as object),
        ValidationError,
      );
  });
});
