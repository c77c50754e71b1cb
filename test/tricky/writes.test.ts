import assert from "node:assert/strict";
import { ValidationError } from "storedhash-gen/runtime";
import { rejects } from "../support/engines.js";
import { requires, trickySuite } from "./suite.js";

trickySuite("writes", (test, engine) => {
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
});
