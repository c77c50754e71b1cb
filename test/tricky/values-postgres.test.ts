import assert from "node:assert/strict";
import { ValueError } from "storedhash-gen/runtime";
import { rejects } from "../support/engines.js";
import { configured, survivesSaving, trickySuite, valuesOf } from "./suite.js";

trickySuite(
  "values",
  (test) => {
    test("array elements follow the rules for their type", async ({
      db,
      database,
    }) => {
      assert.deepEqual(await valuesOf(db.enum_arrays, "grades"), [
        ["a,b", "NULL", "", 'say "x"'],
      ]);
      assert.deepEqual(await db.typed_arrays.load([1]), {
        id: 1,
        amounts: ["1.10", "12345678901234567890.12"],
        days: ["2024-02-29"],
        counters: [Number.MAX_SAFE_INTEGER],
      });
      await survivesSaving(db.enum_arrays, database, "enum_arrays::text");
      await survivesSaving(db.typed_arrays, database, "typed_arrays::text");
      await database.exec(
        "INSERT INTO typed_arrays (counters) VALUES ('{9007199254740993}')",
      );
      await rejects(db.typed_arrays.load([2]), ValueError, "counters");
    });

    test("arrays keep their shape", async ({ db, database }) => {
      assert.deepEqual(await valuesOf(db.array_shapes, "words"), [
        null,
        [],
        ["a", null],
      ]);
      assert.deepEqual(await valuesOf(db.array_shapes, "grid"), [
        null,
        [],
        [
          [1, 2],
          [3, 4],
        ],
      ]);
      await survivesSaving(db.array_shapes, database, "array_shapes::text");
    });

    test("a decimal keeps every digit and trailing zero", async ({ db }) => {
      assert.deepEqual(await valuesOf(db.wide_numbers, "price"), [
        "1234567890123456789012345678.0123456780",
        "0.1000000000",
      ]);
    });

    test("dates and times owe nothing to a time zone", async ({
      db,
      database,
    }) => {
      assert.deepEqual(await db.calendar_values.load([1]), {
        id: 1,
        day: "2024-03-31",
        wall: "2024-03-31 02:30:00",
        instant: "2024-03-30T20:45:00Z",
        clock: "24:00:00",
      });
      await survivesSaving(
        db.calendar_values,
        database,
        "calendar_values::text",
      );
    });

    test("microseconds and infinity survive, also as Dates", async ({
      db,
      database,
    }) => {
      assert.deepEqual(await valuesOf(db.fine_times, "stamped"), [
        "2024-05-06T07:08:09.123456Z",
        "infinity",
      ]);
      await survivesSaving(db.fine_times, database, "stamped::text");
      const dated = await configured(database, "fine_times", {
        timestamps: "date",
      });
      await dated.save({ ...(await dated.load([1])), note: "changed" });
      assert.deepEqual(await db.fine_times.load([1]), {
        id: 1,
        stamped: "2024-05-06T07:08:09.123456Z",
        note: "changed",
      });
    });

    test("types with no mapping are text that can go back", async ({
      db,
      database,
    }) => {
      assert.deepEqual(await db.other_types.load([1]), {
        id: 1,
        span: "1 mon -2 days +00:00:00.000001",
        spot: "(1,2)",
        flags: "101",
        slot: "[1,5)",
        host: "192.0.2.0/24",
        bytes: new Uint8Array([0, 255]),
        terms: "'a' 'b'",
      });
      await survivesSaving(db.other_types, database, "other_types::text");
    });
  },
  ["postgres"],
);
