import assert from "node:assert/strict";
import {
  ValidationError,
  ValueError,
  between,
  gt,
  oneOf,
} from "storedhash-gen/runtime";
import { generateFor, rejects } from "../support/engines.js";
import { survivesSaving, trickySuite, valuesOf } from "./suite.js";

const GRADES = {
  postgres: [
    "C+",
    "C-",
    "",
    " ",
    "1st",
    "a,b",
    "it's",
    'say "x"',
    "back\\slash",
    "NULL",
    "🙂",
  ],
  mysql: [
    "C+",
    "C-",
    "-",
    "",
    "x,y",
    "big (boxed)",
    "it's",
    "a','b",
    "back\\slash",
  ],
};

trickySuite("values", (test, engine) => {
  const postgres = test.on("postgres");
  const mysql = test.on("mysql");
  const sqlite = test.on("sqlite");
  const configured = async (database, table, config) =>
    (await generateFor(database, { include: [table], ...config })).db[table];

  test("a wide integer is exact or an error", async ({ db, database }) => {
    assert.equal(
      (await db.wide_numbers.load([1])).total,
      Number.MAX_SAFE_INTEGER,
    );
    await rejects(
      db.wide_numbers.load([2]),
      ValueError,
      /wide_numbers\.total.*int64/,
    );
    const exact = await configured(database, "wide_numbers", {
      int64: "bigint",
    });
    const unsigned = engine.name === "mysql" ? [2n ** 64n - 1n] : [];
    assert.deepEqual(await valuesOf(exact, "total"), [
      2n ** 53n - 1n,
      2n ** 53n + 1n,
      ...unsigned,
    ]);
    await survivesSaving(exact, database, "*");
  });

  test("JSON keeps its kind, and both nulls stay as stored", async ({
    db,
    database,
  }) => {
    const number = engine.name === "mysql" ? [] : [42];
    assert.deepEqual(await valuesOf(db.json_values, "doc"), [
      [],
      "42",
      ...number,
      null,
      null,
    ]);
    await survivesSaving(db.json_values, database, "*");
    if (engine.name === "postgres")
      assert.deepEqual(await valuesOf(db.json_values, "raw"), [
        [1],
        "true",
        {},
        null,
        null,
      ]);
    if (engine.name === "mysql")
      assert.deepEqual(await valuesOf(db.json_values, "plain"), [
        "[]",
        "42",
        null,
        null,
      ]);
  });

  test.on("postgres", "mysql")("every odd label is itself", async ({ db }) => {
    const grades = GRADES[engine.name];
    for (const grade of grades) await db.enum_labels.insert({ grade });
    await db.enum_labels.insertMany(grades.map((grade) => ({ grade })));
    assert.deepEqual(await valuesOf(db.enum_labels, "grade"), [
      ...grades,
      ...grades,
    ]);
    for (const grade of grades)
      assert.equal(await db.enum_labels.count({ grade }), 2);
    await rejects(db.enum_labels.insert({ grade: "C" }), ValidationError);
  });

  postgres(
    "array elements follow the rules for their type",
    async ({ db, database }) => {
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
    },
  );

  postgres("arrays keep their shape", async ({ db, database }) => {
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

  postgres("a decimal keeps every digit and trailing zero", async ({ db }) => {
    assert.deepEqual(await valuesOf(db.wide_numbers, "price"), [
      "1234567890123456789012345678.0123456780",
      "0.1000000000",
    ]);
  });

  postgres(
    "dates and times owe nothing to a time zone",
    async ({ db, database }) => {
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
    },
  );

  postgres(
    "microseconds and infinity survive, also as Dates",
    async ({ db, database }) => {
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
    },
  );

  postgres(
    "types with no mapping are text that can go back",
    async ({ db, database }) => {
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
    },
  );

  mysql(
    "enums with one name keep their own labels, and an emoji is one",
    async ({ db }) => {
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
    },
  );

  mysql("a SET is an array of labels", async ({ db, database }) => {
    assert.deepEqual(await valuesOf(db.set_values, "sides"), [
      [],
      ["top", "far right"],
    ]);
    await survivesSaving(db.set_values, database, "*");
  });

  mysql("filters tell close decimals apart", async ({ db }) => {
    const [low, high] = ["12345678901234567890.01", "12345678901234567890.02"];
    assert.deepEqual(await valuesOf(db.close_decimals, "amount"), [low, high]);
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

  mysql("floats stay as stored", async ({ db, database }) => {
    assert.deepEqual(await valuesOf(db.float_values, "single"), [1234567, 0.1]);
    assert.deepEqual(
      await valuesOf(db.float_values, "wide"),
      [0.30000000000000004, 1e300],
    );
    await survivesSaving(db.float_values, database, "single + 0e0, wide");
  });

  mysql("a TINYINT(1) that holds 5 is no boolean", async ({ db, database }) => {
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

  mysql(
    "BIT(1) is a boolean, and BIT(64) keeps every bit",
    async ({ db, database }) => {
      assert.deepEqual(await valuesOf(db.bit_values, "lit"), [false, true]);
      assert.deepEqual(await valuesOf(db.bit_values, "mask"), [
        `${"1".repeat(63)}0`,
        null,
      ]);
      await survivesSaving(db.bit_values, database, "*");
    },
  );

  mysql(
    "dates and times owe nothing to a time zone",
    async ({ db, database }) => {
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
    },
  );

  mysql(
    "a zero date stays text, and is never a Date",
    async ({ db, database }) => {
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
    },
  );

  sqlite(
    "a decimal is a string, and one that would be rounded is refused",
    async ({ db }) => {
      await rejects(
        db.decimal_values.insert({ amount: "12345678901234567890.01" }),
        ValidationError,
        "amount",
      );
      assert.deepEqual(await valuesOf(db.decimal_values, "amount"), [
        "19.99",
        "5.00",
      ]);
    },
  );

  sqlite(
    "text stays text, and a column with no type keeps what it is given",
    async ({ db, database }) => {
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
    },
  );

  sqlite("a boolean is stored as 0 or 1", async ({ db, database }) => {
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

  sqlite("written times sort beside the default's", async ({ db }) => {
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
});
