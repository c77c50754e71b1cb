import assert from "node:assert/strict";
import { ValidationError, ValueError } from "storedhash-gen/runtime";
import { rejects } from "../support/engines.js";
import { configured, survivesSaving, trickySuite, valuesOf } from "./suite.js";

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
});
