import assert from "node:assert/strict";
import {
  CheckError,
  ForeignKeyError,
  NotNullError,
  ValidationError,
} from "storedhash-gen/runtime";
import { forEachEngine, rejects } from "../../support/engines.js";

forEachEngine("insertMany with skipDuplicates", (test, engine) => {
  const skip = { skipDuplicates: true };
  let db, database, sent: string[];

  test.before(async () => {
    const generated = await engine.generate(`
      CREATE TABLE owner (id integer PRIMARY KEY); INSERT INTO owner VALUES (1);
      CREATE TABLE tag (id integer PRIMARY KEY, name varchar(9) NOT NULL UNIQUE ${engine.name === "sqlite" ? "ON CONFLICT REPLACE" : ""},
        size smallint CHECK (size >= 0), owner_id integer, FOREIGN KEY (owner_id) REFERENCES owner (id));
      CREATE TABLE lone (id integer NOT NULL DEFAULT 1 UNIQUE, size smallint) ${engine.name === "mysql" ? "ENGINE = MyISAM" : ""};
      CREATE TABLE note (id integer PRIMARY KEY, raw_org integer, org integer GENERATED ALWAYS AS (raw_org + 0) STORED)`);
    database = generated.database;
    db = generated.connect(database.url, {
      log: ({ text }) => sent.push(text),
    });
  });
  test.before.each(async () => {
    sent = [];
    await database.exec(
      "DELETE FROM tag; INSERT INTO tag (id, name) VALUES (1, 'a')",
    );
  });

  test("counts the new rows, and leaves the others as they are", async () => {
    const rows = [
      { id: 1, name: "x" },
      { id: 2, name: "a" },
      { id: 3, name: "c", size: 1 },
      { id: 4, name: "c" },
    ];
    assert.equal(await db.tag.insertMany(rows, skip), 1);
    assert.equal(
      await db.$transaction((tx) => tx.tag.insertMany(rows, skip)),
      0,
    );
    assert.deepEqual(
      await database.query("SELECT id, name FROM tag ORDER BY id"),
      [
        { id: 1, name: "a" },
        { id: 3, name: "c" },
      ],
    );
    assert.equal(await db.lone.insertMany([{}, {}, { id: 2 }], skip), 2);
  });

  test("takes many rows in few statements", async () => {
    const rows = (length) =>
      Array.from({ length }, (_, at) => ({ id: at + 1, name: `t${at}` }));
    assert.equal(await db.tag.insertMany(rows(1200), skip), 1199);
    assert.equal(await db.tag.insertMany(rows(2100).values(), skip), 900);
    assert.ok(sent.length < 100, String(sent.length));
  });

  test("callers that give the same rows in opposite orders both succeed", async () => {
    const rows = Array.from({ length: 900 }, (_, at) => ({
      id: at + 2,
      name: `t${at}`,
    }));
    await Promise.all([db.tag.count(), db.tag.count()]);
    const [one, other] = await Promise.all(
      [rows, rows.toReversed()].map((given) => db.tag.insertMany(given, skip)),
    );
    assert.deepEqual([one + other, await db.tag.count()], [900, 901]);
  });

  test("any other fault fails the call, and nothing is stored", async () => {
    const faults = [
      [{ name: null }, NotNullError],
      [{ name: undefined }, NotNullError],
      [{ owner_id: 2 }, ForeignKeyError],
      [{ size: -1 }, CheckError],
      ...(engine.name === "sqlite"
        ? []
        : [
            [{ size: 99_999 }, ValidationError],
            [{ name: "x".repeat(10) }, ValidationError],
          ]),
    ];
    for (const [fault, error] of faults) {
      const rows = [
        { id: 1, name: "a" },
        { id: 2, name: "b" },
        { id: 3, name: "c", ...fault },
      ];
      await rejects(db.tag.insertMany(rows, skip), error);
    }
    assert.equal(await db.tag.count(), 1);
    if (engine.name === "sqlite") return;
    await rejects(
      db.lone.insertMany([{ id: 7, size: 99_999 }], skip),
      ValidationError,
      /size/,
    );
    assert.equal(await db.lone.exists({ id: 7 }), false);
  });

  test("holds to a scope on a generated column", async () => {
    const mine = db.note.scope({ org: 1 });
    assert.equal(
      await mine.insertMany(
        [1, 1, 2].map((id) => ({ id, raw_org: 1 })),
        skip,
      ),
      2,
    );
    await rejects(
      mine.insertMany([{ id: 3, raw_org: 2 }], skip),
      ValidationError,
      /fixed by the scope/,
    );
    assert.equal(await db.note.count(), 2);
  });
});
