/** What is particular to PGlite. `npm run test:drivers` runs the common tests on it. */

import assert from "node:assert/strict";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { PGlite } from "@electric-sql/pglite";
import { applyMigrations } from "storedhash-gen";
import { open } from "storedhash-gen/postgres";
import {
  CancelledError,
  ConnectionError,
  StoredHash,
  StoredHashError,
  TransactionError,
  UniqueError,
  ValidationError,
} from "storedhash-gen/runtime";
import { describe, rejects, scratchFolder } from "../support/engines.js";

const MIGRATIONS = {
  "1_tag.up.sql":
    "CREATE TABLE tag (id serial PRIMARY KEY, name text UNIQUE); GRANT SELECT ON tag TO web",
  "1_tag.down.sql": "DROP TABLE tag",
  "2_note.up.sql": "ALTER TABLE tag ADD note text",
  "10_policy.up.sql": `ALTER TABLE tag ENABLE ROW LEVEL SECURITY;
    CREATE POLICY own ON tag USING (note = current_setting('app.org')); SET search_path = ''`,
};

describe("PGlite", (test) => {
  const folder = join(scratchFolder(), "migrations");
  let pglite: PGlite;
  let db;
  const names = async (on = db) =>
    (await on.$sql`SELECT name FROM tag ORDER BY id`.all()).map(
      ({ name }) => name,
    );
  const add = (on, name) =>
    on.$sql`INSERT INTO tag (name, note) VALUES (${name}, ${name})`.run();

  test.before(async () => {
    mkdirSync(folder);
    for (const [name, text] of Object.entries(MIGRATIONS))
      writeFileSync(join(folder, name), text);
    pglite = new PGlite();
    assert.deepEqual(await applyMigrations(pglite, folder), []);
    db = open(pglite, { waitTimeout: 100 });
  });
  test.before.each(() => pglite.exec("TRUNCATE tag RESTART IDENTITY"));

  test("has the migrations' tables, and returns text exactly", async () => {
    const tags = new StoredHash({ dbh: pglite, table: "tag" });
    const row = { id: 1, name: "\uFEFFcalm", note: null };
    await tags.insert({ name: row.name });
    assert.deepEqual(await tags.load([1]), row);
    const error = await rejects(tags.insert({ name: row.name }), UniqueError);
    assert.deepEqual(error.columns, ["name"]);
  });

  test("holds a role that the migrations only name to its policies", async () => {
    for (const name of ["a", "b"]) await add(db, name);
    const web = db.$settings({ role: "web", "app.org": "b" });
    assert.deepEqual(await names(web), ["b"]);
    assert.deepEqual(await web.$transaction(names), ["b"]);
    assert.deepEqual(await names(), ["a", "b"]);
  });

  test("names the file and line of a migration that fails, and stays usable", async () => {
    await rejects(
      applyMigrations(pglite, folder),
      StoredHashError,
      /1_tag\.up\.sql:1: .*already exists/,
    );
    assert.equal(pglite.isInTransaction(), false);
    await rejects(applyMigrations({}, folder), ValidationError, /PGlite/);
  });

  test("keeps its transactions and the app's apart", async () => {
    let outside;
    const undone = db.$transaction(async (tx) => {
      await add(tx, "ours");
      outside = pglite.query("INSERT INTO tag (name) VALUES ('theirs')");
      await add(tx, "ours too");
      throw new RangeError("undo");
    });
    await rejects(undone, RangeError);
    await outside;
    await pglite.transaction(async (tx) => {
      await rejects(() => open(tx), ValidationError, /PGlite transaction/);
      await rejects(add(db, "never"), TransactionError, /transaction\(\)/);
      await rejects(names(open(pglite, { timeout: 20 })), CancelledError);
      outside = add(db, "later");
      await tx.rollback();
    });
    await outside;
    assert.deepEqual(await names(), ["theirs", "later"]);
  });

  test("joins a BEGIN that the app sent, and lets the app run inside a stream", async () => {
    await add(db, "kept");
    await pglite.exec("BEGIN");
    await db.$transaction((tx) => add(tx, "undone"));
    await pglite.exec("ROLLBACK");
    const seen = [];
    const stream = db.$sql`SELECT name FROM tag`.stream({ batchSize: 1 });
    for await (const { name } of stream)
      seen.push(name, (await pglite.query("SELECT 1")).rows.length);
    assert.deepEqual(seen, ["kept", 1]);
  });

  test("names what it cannot do", async () => {
    await rejects(db.$sql`COPY tag FROM STDIN`.run(), ValidationError, /COPY/);
    await pglite.close();
    await rejects(names(), ConnectionError, /closed/);
  });
});
