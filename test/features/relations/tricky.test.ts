import assert from "node:assert/strict";
import { generateFor } from "../../support/engines.js";
import { trickySuite } from "../../tricky/suite.js";
import { ids } from "./music.js";
import { loadBothWays } from "./plans.js";

trickySuite("relations", (test, engine) => {
  test("a composite key pairs its columns as declared", async ({ db }) => {
    await db.shelf.saveMany([
      { aisle: 1, bay: 2 },
      { aisle: 2, bay: 1 },
    ]);
    await db.shelf_tag.deleteAll();
    const [id] = await db.shelf_tag.insert(
      engine.name === "mysql"
        ? { z_bay: 2, a_aisle: 1 }
        : { a_bay: 2, z_aisle: 1 },
    );
    assert.deepEqual(
      (await db.shelf_tag.load([id], { with: { shelf: true } })).shelf,
      { aisle: 1, bay: 2 },
    );
    assert.deepEqual(
      [
        ids(await db.shelf.listRelated([2, 1], "shelfTags")),
        await db.shelf.countRelated([1, 2], "shelfTags"),
      ],
      [[id], 0],
    );
  });

  test.on("postgres", "mysql")(
    "two keys to one table and a cycle each have a name that hides no column",
    async ({ db, out }) => {
      const { relations } = await import(`${out}/relations.ts`);
      const named = (table, side, column) =>
        Object.keys(relations[table]).find(
          (name) => relations[table][name][side][0] === column,
        );
      await db.harbour.insertMany([{ id: 1 }, { id: 2 }]);
      await db.ferry.insert({ id: 5, home_id: 1, harbour: 2 });
      await db.harbour.addRelated([1], "flagship", [5]);
      const [home, berth] = ["home_id", "harbour"].map((column) =>
        named("ferry", "from", column),
      );
      const {
        [home]: first,
        [berth]: second,
        ...own
      } = await db.ferry.load([5], {
        with: { [home]: { with: { flagship: true } }, [berth]: true },
      });
      assert.deepEqual(
        [own, first.id, first.flagship, second.id],
        [await db.ferry.load([5]), 1, own, 2],
      );
      assert.deepEqual(
        await Promise.all(
          ["home_id", "harbour"].map((column) =>
            db.harbour.countRelated([1], named("harbour", "to", column)),
          ),
        ),
        [1, 0],
      );
      if (engine.name === "mysql") return;
      await db.harbour.addRelated([2], "parent", [1]);
      assert.deepEqual(
        ids(
          await db.harbour.listRelated(
            [1],
            named("harbour", "to", "parent_id"),
          ),
        ),
        [2],
      );
    },
  );

  test.on("postgres")(
    "a key across schemas reaches the table of that schema",
    async ({ db }) => {
      await db["depot.crate"].insert({ code: "x" });
      const key = await db.shipment.insert({ crate_code: "x" });
      assert.deepEqual(
        (await db.shipment.load(key, { with: { crate: true } })).crate,
        { code: "x", state: "inbound" },
      );
      assert.deepEqual(
        (
          await db["depot.crate"].purge(["x"], {
            onDelete: { shipments: "set-null" },
          })
        ).unlinked,
        { shipment: 1 },
      );
    },
  );

  test.on("postgres")(
    "a one-to-one joins on the unique column, and a partial index makes none",
    async ({ db }) => {
      await db.keeper.insertMany([
        { id: 1, badge: 2 },
        { id: 2, badge: 1 },
      ]);
      await db.keeper_profile.insert({ badge: 2, bio: "first" });
      await db.lease.insertMany([
        { keeper_id: 1 },
        { keeper_id: 1, ended_on: "2024-01-01" },
      ]);
      const keepers = await db.keeper.loadset({}, ["id"], {
        with: { keeperProfile: true, leases: true },
      });
      assert.deepEqual(
        keepers.map(({ keeperProfile, leases }) => [
          keeperProfile?.bio,
          leases.length,
        ]),
        [
          ["first", 2],
          [undefined, 0],
        ],
      );
    },
  );

  test.on("postgres")(
    "a decimal keeps every digit through a relation",
    async ({ db }) => {
      const { parent } = await db.wide_numbers.load([2], {
        attrs: [],
        with: { parent: true },
      });
      assert.equal(parent.price, "1234567890123456789012345678.0123456780");
    },
  );

  test.on("sqlite")(
    "references without columns, or in another case, find the parent's key",
    async ({ db }) => {
      await db.keeper.insert({ badge: 7, name: "night" });
      await db.kennel.insert({ owner: 7 });
      const key = await db.aviary.insert({ keeper_badge: 7 });
      await db.lease.insertMany([
        { keeper_badge: 7, title: "a" },
        { keeper_badge: 7, title: "b", ended_on: "2024-01-01" },
      ]);
      const { keeper } = await db.aviary.load(key, {
        with: {
          keeper: { with: { kennels: true, aviaries: true, leases: true } },
        },
      });
      assert.deepEqual(
        [
          keeper.name,
          keeper.kennels.length,
          keeper.aviaries.length,
          keeper.leases.length,
        ],
        ["night", 1, 1, 2],
      );
    },
  );

  // Last, so that the rows of the other tests are there.
  test("every relation loads the same in one statement as in several", async ({
    database,
  }) => {
    const { db, out } = await generateFor(database, { int64: "bigint" });
    const { relations } = await import(`${out}/relations.ts`);
    const all = (table, request) =>
      Object.fromEntries(
        Object.entries(relations[table] ?? {}).map(([name, spec]) => [
          name,
          request(spec.table),
        ]),
      );
    let compared = 0;
    for (const table of Object.keys(relations)) {
      const level = (name, inner) => ({
        with: all(name, inner),
        withCount: all(name, () => true),
      });
      const rows = await loadBothWays(
        db[table],
        {},
        db[table].pkey,
        level(table, (next) => ({
          filter: {},
          limit: 5,
          ...level(next, () => ({ filter: {} })),
        })),
      );
      compared += rows.length;
    }
    assert.ok(compared > 0);
  });
});
