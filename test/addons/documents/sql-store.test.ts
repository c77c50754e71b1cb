import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import {
  CheckError,
  documents,
  QueryError,
  sqlStore,
  StoredHashError,
  type LogEvent,
} from "storedhash-gen/runtime";
import {
  defer,
  forEachEngine,
  rejects,
  type Untyped,
} from "../../support/engines.js";
import { conformance } from "./conformance.js";
import { checkSample } from "./sample.js";

const NOTES = { type: "note", index: ["owner"] };

forEachEngine("documents in SQL: conformance", (test, engine) => {
  conformance(test, async () => sqlStore((await engine.database()).pool()));
});

forEachEngine("documents in SQL", (test, engine) => {
  const opened = async (options?: object) => {
    const database = await engine.database();
    const db = (await import(`storedhash-gen/${engine.name}`)).open(
      database.url,
      options,
    );
    defer(() => db.$close());
    return { database, db, notes: documents(db, NOTES) };
  };

  test("asks for setup, which many can run at once", async () => {
    const { database, notes } = await opened();
    await rejects(notes.load(1), QueryError, "call setup()");
    const others =
      engine.name === "sqlite"
        ? []
        : [database.pool(), database.pool(), await database.connection()];
    await Promise.all(
      [notes, notes, ...others.map((dbh) => notes.using(dbh))].map((one) =>
        one.setup(),
      ),
    );
    assert.equal(await notes.insert({}), 1);
    assert.deepEqual(
      await database.query("SELECT format FROM storedhash_documents_format"),
      [{ format: 1 }],
    );
    await notes.using(database.pool()).setup();
  });

  test("a write whose index fails stores nothing, and one in a transaction ends with it", async () => {
    const { database, db, notes } = await opened();
    await notes.setup();
    const id = await notes.insert({ owner: "ann" });
    const undone = db.$transaction(async (tx: object) => {
      await notes.using(tx).insert({ owner: "ann" });
      await documents(tx, NOTES).delete(id);
      throw new RangeError();
    });
    await rejects(undone, RangeError);
    const [{ term }] = await database.query(
      "SELECT term FROM storedhash_documents_index",
    );
    await database.exec(
      engine.name === "sqlite"
        ? "CREATE TRIGGER no_more BEFORE INSERT ON storedhash_documents_index BEGIN SELECT RAISE(ABORT, 'no'); END"
        : `ALTER TABLE storedhash_documents_index ADD CHECK (term = '${term}')`,
    );
    const refusal = engine.name === "sqlite" ? StoredHashError : CheckError;
    await rejects(notes.insert({ owner: "bob" }), refusal);
    await rejects(notes.update({ owner: "bob" }, id), refusal);
    const expected = [{ id, data: { owner: "ann" } }];
    assert.deepEqual(
      [await notes.loadset(), await notes.loadset({ owner: "ann" })],
      [expected, expected],
    );
  });

  test("a search reads no table from end to end", async () => {
    const events: LogEvent[] = [];
    const { database, db, notes } = await opened({
      log: (event: LogEvent) => events.push(event),
      logValues: true,
    });
    await notes.setup();
    await db.$transaction(async (tx: object) => {
      const inside = documents(tx, { type: "note" });
      for (let n = 0; n < 600; n++) await inside.insert({ owner: n });
      assert.equal(await notes.using(tx).reindex(), 600);
    });
    await database.exec(
      engine.name === "mysql"
        ? "ANALYZE TABLE storedhash_documents, storedhash_documents_index"
        : "ANALYZE",
    );
    events.length = 0;
    assert.equal((await notes.loadset({ owner: 7 })).length, 1);
    assert.equal(await notes.count({ owner: 7 }), 1);
    const searches = events.filter(({ text }) =>
      text.includes("storedhash_documents_index"),
    );
    assert.equal(searches.length, 2);
    for (const event of events) {
      const explain =
        engine.name === "sqlite" ? "EXPLAIN QUERY PLAN" : "EXPLAIN";
      const text = event.text.replace(/LIMIT \?$/, "LIMIT 1");
      const values = event.values?.slice(
        0,
        text === event.text ? undefined : -1,
      );
      const steps = await database.query(`${explain} ${text}`, values);
      const scans = (step: Untyped) =>
        /^SCAN /.test(step.detail) ||
        /Seq Scan/.test(step["QUERY PLAN"]) ||
        ["ALL", "index"].includes(step.type);
      assert.ok(steps.length > 0 && !steps.some(scans), JSON.stringify(steps));
    }
  });

  test("reads the stored sample of format 1", async () => {
    const sample = readFileSync(
      new URL(`samples/format-1/${engine.name}.sql`, import.meta.url),
      "utf8",
    );
    await checkSample((await engine.database(sample)).pool());
  });

  test("refuses a newer format", async () => {
    const { database, notes } = await opened();
    await notes.setup();
    await database.exec("UPDATE storedhash_documents_format SET format = 2");
    const later = notes.using(database.pool());
    for (const call of [
      () => later.setup(),
      () => later.insert({}),
      () => later.count(),
    ])
      await rejects(call, StoredHashError, /format 2.*storedhash-gen@latest/);
  });
});

forEachEngine(
  "documents under row-level security",
  (test, engine) => {
    test("a write that a policy stops is an error, and the document is still found", async () => {
      const database = await engine.database();
      const own = documents(database.pool(), NOTES);
      await own.setup();
      const ids = [];
      for (const owner of ["reads", "updates", "deletes"])
        ids.push(await own.insert({ owner }));
      const [reads, updates, deletes] = ids;
      const url = await database.readerUrl();
      await database.exec(`
      GRANT ALL ON ALL TABLES IN SCHEMA public TO ${new URL(url).username};
      ALTER TABLE storedhash_documents ENABLE ROW LEVEL SECURITY;
      CREATE POLICY reads ON storedhash_documents FOR SELECT USING (true);
      CREATE POLICY updates ON storedhash_documents FOR UPDATE USING (id = ${updates});
      CREATE POLICY deletes ON storedhash_documents FOR DELETE USING (id = ${deletes});`);
      const db = (await import("storedhash-gen/postgres")).open(url);
      defer(() => db.$close());
      const notes = documents(db, { ...NOTES, recordReads: true });

      await rejects(notes.update({ owner: "x" }, reads), QueryError, /policy/);
      await rejects(notes.delete(reads), QueryError, /policy/);
      await rejects(notes.delete(updates), QueryError, /policy/);
      assert.equal(await notes.delete(deletes), true);
      assert.equal(await notes.delete(deletes), false);
      assert.deepEqual(await notes.load(reads), { owner: "reads" });
      assert.equal(await notes.count({ owner: "updates" }), 1);
    });
  },
  ["postgres"],
);
