import assert from "node:assert/strict";
import { ValidationError } from "storedhash-gen/runtime";
import { rejects } from "../support/engines.js";
import { survivesSaving, trickySuite, valuesOf } from "./suite.js";

trickySuite(
  "values",
  (test) => {
    test("a decimal is a string, and one that would be rounded is refused", async ({
      db,
    }) => {
      await rejects(
        db.decimal_values.insert({ amount: "12345678901234567890.01" }),
        ValidationError,
        "amount",
      );
      assert.deepEqual(await valuesOf(db.decimal_values, "amount"), [
        "19.99",
        "5.00",
      ]);
    });

    test("text stays text, and a column with no type keeps what it is given", async ({
      db,
      database,
    }) => {
      await rejects(
        db.loose_types.insert({ label: 7 }),
        ValidationError,
        "label",
      );
      assert.deepEqual(await db.loose_types.loadset({}, ["id"]), [
        { id: 1, label: "007", anything: 7, bytes: new Uint8Array([0, 255]) },
        { id: 2, label: null, anything: "7", bytes: null },
      ]);
      await survivesSaving(
        db.loose_types,
        database,
        "quote(label), quote(anything), quote(bytes)",
      );
    });

    test("a boolean is stored as 0 or 1", async ({ db, database }) => {
      await db.boolean_values.insertMany([{ lit: true }, { lit: false }, {}]);
      assert.deepEqual(await valuesOf(db.boolean_values, "lit"), [
        true,
        false,
        false,
      ]);
      assert.deepEqual(
        await valuesOf(db.boolean_values, "id", { lit: false }),
        [2, 3],
      );
      const stored = await database.query(
        "SELECT quote(lit) AS text FROM boolean_values ORDER BY id",
      );
      assert.deepEqual(
        stored.map(({ text }) => text),
        ["1", "0", "0"],
      );
    });

    test("written times sort beside the default's", async ({ db }) => {
      const table = db.calendar_values;
      assert.deepEqual(await table.load([1]), {
        id: 1,
        day: "2024-03-31",
        made_at: "2024-03-31 02:30:00",
      });
      const now = new Date(`${(await table.create({})).made_at}Z`).getTime();
      await table.insertMany([
        { made_at: new Date(now + 500) },
        { made_at: new Date(now - 500) },
      ]);
      assert.deepEqual(
        (await table.loadset({}, ["made_at"])).map(({ id }) => id),
        [1, 4, 2, 3],
      );
    });
  },
  ["sqlite"],
);
