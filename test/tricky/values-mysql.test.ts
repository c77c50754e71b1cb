import assert from "node:assert/strict";
import {
  ValidationError,
  ValueError,
  between,
  gt,
  oneOf,
} from "storedhash-gen/runtime";
import { rejects } from "../support/engines.js";
import { configured, survivesSaving, trickySuite, valuesOf } from "./suite.js";

trickySuite(
  "values",
  (test) => {
    test("enums with one name keep their own labels, and an emoji is one", async ({
      db,
    }) => {
      assert.equal(
        (await db.kiln.create({ id: 1, state: "cold" })).state,
        "cold",
      );
      await rejects(
        db.loom.insert({ id: 1, state: "cold" }),
        ValidationError,
        /"idle", "weaving"/,
      );
      await db.enum_emoji.insert({ id: 2, face: "🙂" });
      assert.deepEqual(await valuesOf(db.enum_emoji, "face"), ["🙂", "🙂"]);
    });

    test("a SET is an array of labels", async ({ db, database }) => {
      assert.deepEqual(await valuesOf(db.set_values, "sides"), [
        [],
        ["top", "far right"],
      ]);
      await survivesSaving(db.set_values, database, "*");
    });

    test("filters tell close decimals apart", async ({ db }) => {
      const [low, high] = [
        "12345678901234567890.01",
        "12345678901234567890.02",
      ];
      assert.deepEqual(await valuesOf(db.close_decimals, "amount"), [
        low,
        high,
      ]);
      for (const amount of [
        high,
        oneOf([high, "1"]),
        gt(low),
        between(high, high),
      ])
        assert.deepEqual(
          await valuesOf(db.close_decimals, "id", { amount }),
          [2],
        );
    });

    test("floats stay as stored", async ({ db, database }) => {
      assert.deepEqual(
        await valuesOf(db.float_values, "single"),
        [1234567, 0.1],
      );
      assert.deepEqual(
        await valuesOf(db.float_values, "wide"),
        [0.30000000000000004, 1e300],
      );
      await survivesSaving(db.float_values, database, "single + 0e0, wide");
    });

    test("a TINYINT(1) that holds 5 is no boolean", async ({
      db,
      database,
    }) => {
      for (const id of [1, 2])
        await rejects(
          db.tiny_ints.load([id]),
          ValueError,
          /tiny_ints\.stars.*as: "number"/,
        );
      const numbers = await configured(database, "tiny_ints", {
        columns: { "tiny_ints.stars": { as: "number" } },
      });
      assert.deepEqual(await numbers.loadset({}, ["id"]), [
        { id: 1, flag: true, stars: 5, small: 200 },
        { id: 2, flag: false, stars: -1, small: 0 },
      ]);
    });

    test("BIT(1) is a boolean, and BIT(64) keeps every bit", async ({
      db,
      database,
    }) => {
      assert.deepEqual(await valuesOf(db.bit_values, "lit"), [false, true]);
      assert.deepEqual(await valuesOf(db.bit_values, "mask"), [
        `${"1".repeat(63)}0`,
        null,
      ]);
      await survivesSaving(db.bit_values, database, "*");
    });

    test("dates and times owe nothing to a time zone", async ({
      db,
      database,
    }) => {
      const [{ seconds }] = await database.query(
        "SELECT FLOOR(UNIX_TIMESTAMP(instant)) AS seconds FROM calendar_values",
      );
      assert.deepEqual(await db.calendar_values.load([1]), {
        id: 1,
        day: "2024-03-31",
        wall: "2024-03-31 02:30:00.123456",
        span: "-838:59:59",
        instant: new Date(seconds * 1000)
          .toISOString()
          .replace(".000", ".654321"),
      });
      await survivesSaving(db.calendar_values, database, "*");
    });

    test("a zero date stays text, and is never a Date", async ({
      db,
      database,
    }) => {
      assert.deepEqual(await valuesOf(db.zero_dates, "day"), [
        "0000-00-00",
        "2024-00-00",
      ]);
      assert.deepEqual(await valuesOf(db.zero_dates, "wall"), [
        "0000-00-00 00:00:00",
        null,
      ]);
      await survivesSaving(db.zero_dates, database, "*");
      const dated = await configured(database, "zero_dates", {
        timestamps: "date",
      });
      await rejects(dated.load([1]), ValueError, "zero_dates.wall");
    });
  },
  ["mysql"],
);
