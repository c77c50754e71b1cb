import assert from "node:assert/strict";
import { StoredHashError } from "storedhash-gen/runtime";
import { generateFor, rejects } from "../support/engines.js";
import { requires, trickySuite } from "./suite.js";

trickySuite(
  "writes",
  (test) => {
    test("a column that a trigger fills can be made optional", async ({
      database,
    }) => {
      const columns = { "trigger_filled.slug": { optional: true } };
      const { db } = await generateFor(database, {
        include: ["trigger_filled"],
        columns,
      });
      assert.equal(
        (await db.trigger_filled.create({ title: "Up" })).slug,
        "up",
      );
    });

    test("an identity that is always generated finds its row and is never written", async ({
      db,
    }) => {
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
    });

    test("other identities and serials are optional and writable", async ({
      db,
    }) => {
      assert.deepEqual(await db.identity_default.create({ label: "a" }), {
        id: 1,
        ticket: 1,
        label: "a",
      });
      const given = { id: 50, ticket: 60, label: "b" };
      assert.deepEqual(await db.identity_default.create(given), given);
      await requires(db.identity_default, "label", {});
    });

    test("an omitted column takes its default, and null stays null", async ({
      db,
    }) => {
      const rows = await db.null_or_default.createMany([
        { id: 1 },
        { id: 2, c: null },
      ]);
      assert.deepEqual(rows, [
        { id: 1, a: null, b: null, c: 5, d: 0 },
        { id: 2, a: null, b: null, c: null, d: 0 },
      ]);
    });

    test("a domain supplies the default and NOT NULL", async ({ db }) => {
      assert.deepEqual(await db.domain_cols.create({ sku: "s" }), {
        id: 1,
        stock: 0,
        sku: "s",
      });
      await rejects(db.domain_cols.insert({}), StoredHashError, /sku|required/);
    });

    test("an empty object takes every default", async ({ db }) => {
      const { id, computed, ...rest } = await db.odd_defaults.create({});
      assert.match(`${id} ${computed}`, /^[\da-f-]{36} [A-Z]{3}$/);
      assert.deepEqual(rest, {
        blank: "",
        quoted: 'it\'s "x" `y` ${z} */ \\',
        tags: [],
      });
    });

    test("a partitioned table is one table", async ({ db }) => {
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

    test("an heir has the columns and not the key", async ({ db }) => {
      assert.deepEqual(await db.lorry.create({ plate: "p", axles: 3 }), {
        id: 1,
        plate: "p",
        axles: 3,
      });
      assert.deepEqual([db.vehicle.pkey, db.lorry.pkey], [["id"], []]);
    });

    test("a materialized view gives its count as a number", async ({
      db,
      database,
    }) => {
      await database.exec("REFRESH MATERIALIZED VIEW plant_totals");
      assert.deepEqual(await db.plant_totals.loadset(), [
        { pot_id: null, plants: 1 },
      ]);
      assert.equal(db.plant_totals.readonly, true);
    });

    test("INCLUDE columns are no part of a key", async ({ db }) => {
      assert.deepEqual(
        await db.covering_unique.insert({ id: 1, code: "c", note: "n" }),
        [1],
      );
      assert.equal((await db.covering_unique.load({ code: "c" })).id, 1);
    });

    test("a keyless table has nothing that addresses one row", async ({
      db,
    }) => {
      assert.deepEqual(await db.keyless_log.insert({ line: "a" }), []);
      assert.equal(await db.keyless_log.count(), 1);
      assert.equal((await db.keyless_log.loadset())[0].line, "a");
      for (const method of ["load", "update", "save"])
        assert.equal(db.keyless_log[method], undefined, method);
    });
  },
  ["postgres"],
);
