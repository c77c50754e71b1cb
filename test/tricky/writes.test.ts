import assert from "node:assert/strict";
import {
  StoredHashError,
  UniqueError,
  ValidationError,
  ValueError,
} from "storedhash-gen/runtime";
import { generateFor, rejects } from "../support/engines.js";
import { trickySuite } from "./suite.js";

/** Asserts that an insert which leaves out `column` is refused, and stores nothing. */
async function requires(persister, column, values) {
  const before = await persister.count();
  await rejects(persister.insert(values), StoredHashError, column);
  assert.equal(await persister.count(), before);
}

trickySuite("writes", (test, engine) => {
  const postgres = test.on("postgres");
  const mysql = test.on("mysql");
  const sqlite = test.on("sqlite");

  test("generated columns are read and never written", async ({ db }) => {
    const row = await db.generated_cols.create({ w: 2, h: 3 });
    assert.equal(row.area, 6);
    await db.generated_cols.save({ ...row, w: 5 });
    const { area, twice, half } = await db.generated_cols.load([row.id]);
    assert.deepEqual(
      [area, twice ?? half],
      [15, engine.name === "postgres" ? null : 10],
    );
  });

  test("a view is read-only, and an outer join gives null", async ({ db }) => {
    const view = db.plant_overview;
    const doubled = engine.name === "sqlite" ? { doubled: 2 } : {};
    assert.deepEqual(await view.loadset(), [
      { id: 1, pot_label: null, ...doubled },
    ]);
    assert.deepEqual([view.readonly, view.pkey], [true, []]);
    for (const method of [
      "insert",
      "update",
      "save",
      "delete",
      "deleteAll",
      "load",
    ])
      assert.equal(view[method], undefined, method);
  });

  test("a composite key keeps its own order", async ({ db }) => {
    assert.deepEqual(db.shelf.pkey, ["bay", "aisle"]);
    assert.deepEqual(await db.shelf.insert({ aisle: 7, bay: 8 }), [8, 7]);
    assert.deepEqual(await db.shelf.load([8, 7]), { aisle: 7, bay: 8 });
    assert.equal(await db.shelf.load([7, 8]), undefined);
    await requires(db.shelf, "bay", { aisle: 1 });
  });

  test.on("postgres", "sqlite")(
    "partial and expression indexes are no keys",
    async ({ db }) => {
      const lookups =
        engine.name === "sqlite"
          ? [
              [db.lease, { keeper_badge: 1 }],
              [db.lease, { keeper_badge: 1, title: "t" }],
            ]
          : [
              [db.lease, { keeper_id: 1 }],
              [db.expression_unique, { realm: 1 }],
            ];
      for (const [table, columns] of lookups)
        await rejects(table.load(columns), ValidationError);
    },
  );

  test.on("postgres", "sqlite")(
    "create gives what a trigger stored",
    async ({ db }) => {
      const row = await db.trigger_filled.create({
        title: "Big",
        slug: "mine",
      });
      assert.equal(row.slug, "big");
    },
  );

  postgres(
    "a column that a trigger fills can be made optional",
    async ({ database }) => {
      const columns = { "trigger_filled.slug": { optional: true } };
      const { db } = await generateFor(database, {
        include: ["trigger_filled"],
        columns,
      });
      assert.equal(
        (await db.trigger_filled.create({ title: "Up" })).slug,
        "up",
      );
    },
  );

  postgres(
    "an identity that is always generated finds its row and is never written",
    async ({ db }) => {
      const row = await db.identity_always.create({ label: "a" });
      assert.deepEqual(await db.identity_always.save({ ...row, label: "b" }), {
        key: [1],
        existed: true,
      });
      assert.equal(
        await db.identity_always.update({ ...row, label: "c" }),
        true,
      );
      assert.deepEqual(await db.identity_always.loadset(), [
        { id: 1, label: "c" },
      ]);
    },
  );

  postgres(
    "other identities and serials are optional and writable",
    async ({ db }) => {
      assert.deepEqual(await db.identity_default.create({ label: "a" }), {
        id: 1,
        ticket: 1,
        label: "a",
      });
      const given = { id: 50, ticket: 60, label: "b" };
      assert.deepEqual(await db.identity_default.create(given), given);
      await requires(db.identity_default, "label", {});
    },
  );

  postgres(
    "an omitted column takes its default, and null stays null",
    async ({ db }) => {
      const rows = await db.null_or_default.createMany([
        { id: 1 },
        { id: 2, c: null },
      ]);
      assert.deepEqual(rows, [
        { id: 1, a: null, b: null, c: 5, d: 0 },
        { id: 2, a: null, b: null, c: null, d: 0 },
      ]);
    },
  );

  postgres("a domain supplies the default and NOT NULL", async ({ db }) => {
    assert.deepEqual(await db.domain_cols.create({ sku: "s" }), {
      id: 1,
      stock: 0,
      sku: "s",
    });
    await rejects(db.domain_cols.insert({}), StoredHashError, /sku|required/);
  });

  postgres("an empty object takes every default", async ({ db }) => {
    const { id, computed, ...rest } = await db.odd_defaults.create({});
    assert.match(`${id} ${computed}`, /^[\da-f-]{36} [A-Z]{3}$/);
    assert.deepEqual(rest, {
      blank: "",
      quoted: 'it\'s "x" `y` ${z} */ \\',
      tags: [],
    });
  });

  postgres("a partitioned table is one table", async ({ db }) => {
    for (const day of ["2020-01-01", "2025-01-01"]) {
      const key = await db.reading.insert({
        site: 1,
        taken_on: day,
        level: 0.1,
      });
      assert.deepEqual(await db.reading.load(key), {
        site: 1,
        taken_on: day,
        level: 0.1,
      });
      assert.equal(
        (await db.reading.save({ site: 1, taken_on: day, level: 2 })).existed,
        true,
      );
    }
  });

  postgres("an heir has the columns and not the key", async ({ db }) => {
    assert.deepEqual(await db.lorry.create({ plate: "p", axles: 3 }), {
      id: 1,
      plate: "p",
      axles: 3,
    });
    assert.deepEqual([db.vehicle.pkey, db.lorry.pkey], [["id"], []]);
  });

  postgres(
    "a materialized view gives its count as a number",
    async ({ db, database }) => {
      await database.exec("REFRESH MATERIALIZED VIEW plant_totals");
      assert.deepEqual(await db.plant_totals.loadset(), [
        { pot_id: null, plants: 1 },
      ]);
      assert.equal(db.plant_totals.readonly, true);
    },
  );

  postgres("INCLUDE columns are no part of a key", async ({ db }) => {
    assert.deepEqual(
      await db.covering_unique.insert({ id: 1, code: "c", note: "n" }),
      [1],
    );
    assert.equal((await db.covering_unique.load({ code: "c" })).id, 1);
  });

  postgres(
    "a keyless table has nothing that addresses one row",
    async ({ db }) => {
      assert.deepEqual(await db.keyless_log.insert({ line: "a" }), []);
      assert.equal(await db.keyless_log.count(), 1);
      assert.equal((await db.keyless_log.loadset())[0].line, "a");
      for (const method of ["load", "update", "save"])
        assert.equal(db.keyless_log[method], undefined, method);
    },
  );

  mysql("defaults that look like something else stay text", async ({ db }) => {
    assert.deepEqual(await db.odd_defaults.create({ must: "m" }), {
      id: 1,
      must: "m",
      absent: null,
      word: "NULL",
      blank: "",
      quoted: 'it\'s "x" */ ${y}',
    });
    await requires(db.odd_defaults, "must", {});
  });

  mysql(
    "times with defaults are writable, and one advances unless named",
    async ({ db }) => {
      assert.match((await db.auto_times.create({})).made_at, /^20\d\d-/);
      const times = {
        made_at: "2001-01-01 00:00:00",
        touched_at: "2001-01-01T00:00:00Z",
      };
      const key = await db.auto_times.insert(times);
      await db.auto_times.update({ ...times, note: "named" }, key);
      assert.equal(
        (await db.auto_times.load(key)).touched_at,
        times.touched_at,
      );
      await db.auto_times.update({ note: "not named" }, key);
      const row = await db.auto_times.load(key);
      assert.ok(row.touched_at > "2020" && row.made_at === times.made_at);
    },
  );

  mysql(
    "a key from a default, a sequence or a trigger is given as stored",
    async ({ db }) => {
      const key = await db.default_key.insert({ label: "a" });
      assert.match(key[0], /^[\da-f-]{36}$/);
      assert.equal((await db.default_key.load(key)).label, "a");
      assert.deepEqual(await db.default_key.insert({ id: "mine" }), ["mine"]);
      assert.deepEqual(await db.sequence_key.insert({}), [100]);
      assert.deepEqual(await db.trigger_key.create({ label: "x" }), {
        code: "k-x",
        label: "x",
      });
    },
  );

  mysql(
    "a lookup by a unique prefix compares the whole text",
    async ({ db }) => {
      await db.prefix_unique.insert({ id: 1, path: "12345678-a" });
      assert.equal((await db.prefix_unique.load({ path: "12345678-a" })).id, 1);
      assert.equal(
        await db.prefix_unique.load({ path: "12345678-b" }),
        undefined,
      );
    },
  );

  mysql("an auto id can be part of a key", async ({ db }) => {
    assert.deepEqual(await db.reading.insert({ taken_on: "2024-02-29" }), [
      1,
      "2024-02-29",
    ]);
    await requires(db.reading, "taken_on", {});
  });

  mysql(
    "an id past the safe range is an error that carries the exact key",
    async ({ db, database }) => {
      const error = await rejects(db.huge_counter.insert({}), ValueError);
      assert.deepEqual(
        [error.stored, error.key],
        [true, [18446744073709550000n]],
      );
      const exact = await generateFor(database, {
        include: ["huge_counter"],
        int64: "bigint",
      });
      assert.deepEqual(await exact.db.huge_counter.insert({}), [
        18446744073709550001n,
      ]);
    },
  );

  mysql(
    "save never overwrites the owner of another unique value",
    async ({ db }) => {
      const before = await db.two_uniques.loadset({}, ["id"]);
      await rejects(
        db.two_uniques.save({ id: 3, handle: "ash", note: "third" }),
        UniqueError,
      );
      await rejects(
        db.two_uniques.saveMany([{ id: 3, handle: "ash", note: "third" }]),
        UniqueError,
      );
      assert.deepEqual(await db.two_uniques.save(before[1]), {
        key: [2],
        existed: true,
      });
      assert.deepEqual(await db.two_uniques.loadset({}, ["id"]), before);
    },
  );

  sqlite("only a rowid alias fills itself", async ({ db }) => {
    assert.deepEqual(await db.rowid_inline.insert({ label: "a" }), [1]);
    assert.deepEqual(await db.rowid_separate.insert({ label: "a" }), [1]);
    assert.deepEqual(await db.counted.insert({}), [1]);
    await requires(db.int_key, "id", { label: "a" });
    await requires(db.no_rowid, "id", { label: "a" });
  });

  sqlite(
    "rows with a NULL key load, and no write by key touches them",
    async ({ db }) => {
      const table = db.nullable_key;
      const before = await table.loadset({}, ["label"]);
      assert.deepEqual(
        before.map((row) => row.code),
        [null, null, "x"],
      );
      await rejects(table.update({ label: "z" }, [null]), ValidationError);
      await rejects(table.update({ code: null, label: "z" }), ValidationError);
      await rejects(table.delete([null]), ValidationError);
      assert.deepEqual(await table.loadset({}, ["label"]), before);
    },
  );

  sqlite(
    "an empty object takes every default, the key included",
    async ({ db }) => {
      const { id, ...rest } = await db.odd_defaults.create({});
      assert.match(id, /^[\da-f]{16}$/);
      assert.deepEqual(rest, {
        blank: "",
        quoted: 'it\'s "x" */ ${y}',
        bare: "plain",
      });
      assert.ok(await db.odd_defaults.exists(await db.odd_defaults.insert({})));
    },
  );

  sqlite("save updates in place, so nothing cascades", async ({ db }) => {
    await db.folder.save({ id: 1, name: "renamed" });
    await db.folder.saveMany([{ id: 1, name: "again" }]);
    assert.equal(await db.sheet.count(), 1);
    await db.folder.delete([1]);
    assert.equal(await db.sheet.count(), 0);
  });
});
