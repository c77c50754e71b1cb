/** `$settings` under row-level security, on every kind of source. */

import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import {
  documents,
  entity,
  QueryError,
  StoredHash,
  UniqueError,
  ValidationError,
} from "storedhash-gen/runtime";
import { collect, range, recorder } from "../core/zoo.js";
import {
  forEachEngine,
  rejects,
  scratchFolder,
  type Generated,
  type Untyped,
} from "../support/engines.js";

const ORG = "nullif(current_setting('app.org', true), '')::integer";
const SCHEMA = `
  CREATE TABLE note (id integer PRIMARY KEY, org integer NOT NULL DEFAULT ${ORG}, body text);
  CREATE TABLE remark (id integer PRIMARY KEY, org integer NOT NULL, note_id integer NOT NULL REFERENCES note);
  ALTER TABLE note ENABLE ROW LEVEL SECURITY;
  ALTER TABLE remark ENABLE ROW LEVEL SECURITY;
  CREATE POLICY own ON note USING (org = ${ORG});
  CREATE POLICY own ON remark USING (org = ${ORG})`;
const ROWS = `
  DELETE FROM remark; DELETE FROM note;
  INSERT INTO note VALUES (1, 1, 'a'), (2, 1, 'b'), (3, 2, 'a'), (4, 2, 'b');
  INSERT INTO remark VALUES (1, 1, 1), (2, 2, 1)`;

const ids = (rows: { id: number }[]) => rows.map(({ id }) => id);
const notes = async (db: Untyped) => ids(await db.note.loadset({}, ["id"]));
const inForce = async (db: Untyped) =>
  (
    await db.$sql`SELECT current_user::text AS role, coalesce(current_setting('app.org', true), '') AS org`.all()
  )[0];

forEachEngine(
  "$settings",
  (test, engine) => {
    let shared: Generated;
    let role: string;
    let nothing: object;
    const as = (db: Untyped, org: number) =>
      db.$settings({ "app.org": String(org), role });

    test.before(async () => {
      const queries = join(scratchFolder(), "notes.sql");
      writeFileSync(queries, "SELECT id FROM note ORDER BY id");
      shared = await engine.generate(SCHEMA, { queries });
      role = new URL(await shared.database.roleUrl(["ALL ON note, remark"]))
        .username;
      nothing = await inForce(shared.db);
    });
    test.before.each(() => shared.database.exec(ROWS));

    /** Each has one connection, so a setting that stayed on it would show. */
    const SOURCES = {
      "a URL": () => shared.database.url,
      "the app's pool": () => shared.database.pool({ max: 1 }),
      "a pool with pipeline: true": () =>
        shared.database.pool({ max: 1, pipeline: true }),
      "the app's client": () => shared.database.connection(),
    };
    for (const [name, open] of Object.entries(SOURCES)) {
      const connect = async () =>
        shared.connect(await open(), name === "a URL" ? { poolSize: 1 } : {});

      test(`on ${name}, hold for every kind of call and then are gone`, async () => {
        const db = await connect();
        const stream = { batchSize: 1 };
        const reads: ((on: Untyped) => Promise<Untyped[]>)[] = [
          (on) => on.note.loadset({}, ["id"]),
          (on) => on.$sql`SELECT id FROM note ORDER BY id`.all(),
          (on) => on.$queries.notes().all(),
          // Behind a pooler, a lone client streams under settings only in a transaction.
          ...(name === "the app's client"
            ? []
            : [(on: Untyped) => collect(on.note.stream({}, ["id"], stream))]),
          (on) => on.$transaction((tx: Untyped) => tx.note.loadset({}, ["id"])),
          (on) =>
            on.$transaction((tx: Untyped) =>
              collect(tx.note.stream({}, ["id"], stream)),
            ),
        ];
        for (const read of reads) {
          // By the third run the statement is prepared.
          for (const org of [1, 2, 1, 2])
            assert.deepEqual(
              ids(await read(as(db, org))),
              org === 1 ? [1, 2] : [3, 4],
              String(read),
            );
          assert.deepEqual(await inForce(db), nothing, String(read));
        }
        const mine = as(db, 2);
        assert.equal((await mine.note.create({ id: 5 })).org, 2);
        assert.equal(await mine.note.update({ body: "x" }, [1]), false);
        await rejects(mine.note.insert({ id: 1 }), UniqueError);
        await rejects(
          mine.note.insert({ id: 6, org: 1 }),
          QueryError,
          "policy",
        );
        await mine.$sql`DO 'BEGIN INSERT INTO note (id) VALUES (6); END'`.run();
        await rejects(
          mine.$sql`DO 'BEGIN RAISE ''no''; END'`.run(),
          QueryError,
          "no",
        );
        assert.deepEqual(await notes(mine), [3, 4, 5, 6]);
        assert.deepEqual(await inForce(db), nothing);
      });

      test(`on ${name}, hold in a transaction for their own calls alone`, async () => {
        const db = await connect();
        for (const [outer, seen] of [
          [db, [1, 2, 3, 4]],
          [as(db, 1), [1, 2]],
        ])
          await outer.$transaction(async (tx: Untyped) => {
            const other = as(tx, 2);
            assert.deepEqual(
              await Promise.all([other, tx, other, tx].map(notes)),
              [[3, 4], seen, [3, 4], seen],
            );
            assert.deepEqual(await other.$transaction(notes), [3, 4]);
            assert.deepEqual(await notes(tx), seen);
            await rejects(
              other.$transaction((inner: Untyped) =>
                inner.note.insert({ id: 1 }),
              ),
              UniqueError,
            );
            const streamed: number[] = [];
            for await (const { id } of other.note.stream({}, ["id"], {
              batchSize: 1,
            })) {
              streamed.push(id);
              assert.deepEqual(await notes(tx), seen);
            }
            assert.deepEqual(streamed, [3, 4]);
          });
        assert.deepEqual(await inForce(db), nothing);
      });
    }

    test("hold for a stream on the app's client, which a pooler would not allow", async () => {
      const client = await shared.database.connection();
      const db = shared.connect(client);
      const { rows } = await client.query("SELECT pg_backend_pid() AS pid");
      const read = () => collect(as(db, 2).note.stream({}, ["id"]));
      if (rows[0].pid === client.processID)
        assert.deepEqual(ids(await read()), [3, 4]);
      else await rejects(read, ValidationError, "stream in a $transaction");
      assert.deepEqual(await inForce(db), nothing);
    });

    test("put back what the app had set in a transaction of its own", async () => {
      const client = await shared.database.connection();
      const db = shared.connect(client);
      await client.query("BEGIN; SET LOCAL app.org = '1'");
      assert.deepEqual(await notes(as(db, 2)), [3, 4]);
      assert.deepEqual(await as(db, 2).$transaction(notes), [3, 4]);
      assert.deepEqual(ids(await collect(as(db, 2).note.stream())), [3, 4]);
      assert.deepEqual(await inForce(db), { ...nothing, org: "1" });
      await client.query("COMMIT");
    });

    test("stack with each other and with $scope, and reach relations and replicas", async () => {
      const { db, connect, database } = shared;
      const one = as(db, 1);
      assert.deepEqual(await notes(one.$settings({ "APP.org": "2" })), [3, 4]);
      assert.deepEqual(await notes(one.$scope({ body: "b" })), [2]);
      assert.deepEqual(await notes(as(db.$scope({ body: "b" }), 2)), [4]);
      const note = await one.note.load([1], { with: { remarks: true } });
      assert.deepEqual(ids(note.remarks), [1]);

      const lagging = await engine.database(
        `${SCHEMA}; ${ROWS}; DELETE FROM note WHERE id = 4; GRANT SELECT ON note TO ${role}`,
      );
      const two = as(connect(database.url, { replicas: [lagging.url] }), 2);
      assert.deepEqual(await notes(two), [3]);
      assert.deepEqual(ids(await collect(two.note.stream())), [3]);
      assert.deepEqual(await notes(two.$primary), [3, 4]);
    });

    test("merge loads by key only with those under the same settings", async () => {
      const { texts, log } = recorder();
      const db = shared.connect(shared.database.url, { log });
      const found = await Promise.all(
        [as(db, 1), as(db, 2), db].flatMap(({ note }) =>
          range(4).map(async (id) => (await note.load([id]))?.id ?? 0),
        ),
      );
      assert.deepEqual(found, [1, 2, 0, 0, 0, 0, 3, 4, 1, 2, 3, 4]);
      assert.equal(texts.length, 3);
    });

    test("hold for entities and add-ons, also after `using`", async () => {
      const { db, database } = shared;
      const mine = as(db, 2);
      const Note: Untyped = entity(mine.note);
      const hash = new StoredHash({ table: "note", dbh: mine });
      const drafts = documents(mine, { type: "draft" });
      await documents(db, { type: "draft" }).setup();
      assert.equal((await Note.create({ id: 5 })).org, 2);
      await database.exec("DELETE FROM note WHERE id = 5");
      assert.equal(await hash.count(), 2);
      await rejects(drafts.insert({}), QueryError, "permission denied");
      await db.$transaction(async (tx: Untyped) => {
        for (const each of [mine.note, Note, hash])
          assert.equal(await each.using(tx).count(), 2);
        assert.equal(await tx.note.count(), 4);
      });
      await rejects(
        db.$transaction((tx: Untyped) => drafts.using(tx).insert({})),
        QueryError,
        "permission denied",
      );
    });

    test("hold for a large insertMany, with policies and without", async () => {
      const { db, database } = shared;
      const rows = (from: number) => range(1500).map((n) => ({ id: from + n }));
      await as(db, 7).note.insertMany(rows(10_000));
      await db.$transaction((tx: Untyped) =>
        tx.$settings({ "app.org": "7" }).note.insertMany(rows(20_000)),
      );
      assert.deepEqual(
        await database.query("SELECT count(*) FROM note WHERE org = 7"),
        [{ count: 3000 }],
      );
    });

    test("keep any value as text", async () => {
      const value = `'); DROP TABLE note; -- "\\ $1 \n é😀`;
      const db = shared.db.$settings({ "app.org": value });
      const check = async (on: Untyped) =>
        assert.equal((await inForce(on)).org, value);
      await check(db);
      await db.$transaction(async (tx: Untyped) => {
        assert.equal((await inForce(as(tx, 1))).org, "1");
        await check(tx);
      });
    });

    test("that are wrong are refused, and nothing is written", async () => {
      const { db } = shared;
      for (const [given, message] of [
        ["app.org", "takes an object"],
        [{ "app.org": 7 }, "app.org must be a string"],
        [{ "app.org": undefined }, "app.org must be a string"],
        [{ "app.org": "a\0" }, "NUL"],
        [{ DateStyle: "German" }, "DateStyle cannot be set"],
      ] as const)
        await rejects(() => db.$settings(given), ValidationError, message);
      const insert = (on: Untyped) => on.note.insert({ id: 9, org: 1 });
      for (const given of [{ role: "nobody_at_all" }, { org: "1" }])
        for (const call of [
          () => insert(db.$settings(given)),
          () => db.$settings(given).$transaction(insert),
          () => db.$transaction((tx: Untyped) => insert(tx.$settings(given))),
        ])
          await rejects(call, QueryError, "the server refused $settings");
      await rejects(
        as(db, 1).$sql`BEGIN`.run(),
        ValidationError,
        "use $transaction",
      );
      assert.equal(await db.note.count(), 4);
    });

    test("cannot be dropped by a commit in plain SQL", async () => {
      await as(shared.db, 1).$transaction(async (tx: Untyped) => {
        await notes(tx);
        await rejects(
          tx.$sql`COMMIT AND CHAIN`.run(),
          ValidationError,
          "use $transaction",
        );
        assert.deepEqual(await notes(tx), [1, 2]);
      });
    });
  },
  ["postgres"],
);

forEachEngine(
  "$settings",
  (test, engine) => {
    test("are refused", async () => {
      const { db } = await engine.generate("CREATE TABLE note (id integer)");
      await rejects(
        () => db.$settings({ "app.org": "7" }),
        ValidationError,
        "$settings is for PostgreSQL",
      );
    });
  },
  ["sqlite", "mysql"],
);
