import assert from "node:assert/strict";
import {
  ConflictError,
  desc,
  gt,
  increment,
  NotFoundError,
  RestrictedError,
  sql,
  UniqueError,
  ValidationError,
} from "storedhash-gen/runtime";
import { forEachEngine, rejects, type Untyped } from "../../support/engines.js";
import { columnsSet, entity, fixtureFor } from "./setup.js";

forEachEngine("entity", (test, engine) => {
  const fresh = fixtureFor(test, engine);

  for (const returning of [true, false])
    test(`save inserts, takes the id and defaults, then updates (returning: ${returning})`, async () => {
      const { db, writes } = await fresh({ returning });
      class Pet extends entity(db.pet) {}
      const rex = new (Pet as Untyped)({ name: "Rex" });
      assert.deepEqual(await rex.save(), { key: [rex.id], existed: false });
      assert.deepEqual({ ...rex }, await db.pet.load([rex.id]));
      assert.equal(rex.legs, 4);
      writes();
      rex.legs = 3;
      assert.deepEqual(await rex.save(), { key: [rex.id], existed: true });
      assert.deepEqual(writes().map(columnsSet), [["legs"]]);
      assert.equal((await db.pet.load([rex.id])).legs, 3);
    });

  test("static reads give instances of the subclass", async () => {
    const { db } = await fresh();
    class Pet extends entity(db.pet) {
      get loud() {
        return this.name.toUpperCase();
      }
    }
    const rex = await Pet.create({ name: "Rex", legs: 3 });
    await Pet.create({ name: "Tom" });
    assert.ok(rex instanceof Pet);
    assert.equal((await Pet.load([rex.id])).loud, "REX");
    assert.equal((await Pet.loadOrThrow({ name: "Tom" })).loud, "TOM");
    assert.equal(await Pet.load([-1]), undefined);
    await rejects(Pet.loadOrThrow([-1]), NotFoundError);
    const [first] = await Pet.loadset({}, [desc("name")], { limit: 1 });
    assert.equal(first.loud, "TOM");
    assert.equal(await Pet.count({ legs: gt(3) }), 1);
    const streamed = [];
    for await (const pet of Pet.stream({}, ["name"])) {
      streamed.push(pet.loud);
      await pet.assign({ legs: 9 }).save();
    }
    assert.deepEqual(streamed, ["REX", "TOM"]);
    assert.equal(await Pet.count({ legs: 9 }), 2);
    await rejects(
      Pet.loadset({}, [], { distinct: true }),
      ValidationError,
      "distinct",
    );
  });

  test("sees changes made in place, and writes no unchanged value", async () => {
    const { db, writes } = await fresh();
    const Pet = entity(db.pet);
    const arrays = engine.name === "postgres";
    const [id] = await db.pet.insert({
      name: "Rex",
      traits: { likes: ["ball"], age: 2 },
      photo: new Uint8Array([1, 2]),
      seen: "2024-03-31 02:30:00.123456",
      ...(arrays && { tags: ["a"] }),
    });
    const rex = await Pet.load([id]);
    writes();
    const written = async (change: () => unknown) => {
      change();
      assert.equal(await rex.update(), true);
      return writes().flatMap(columnsSet);
    };
    assert.deepEqual(await written(() => 0), []);
    const equalValues = {
      name: "Rex",
      traits: { age: 2, likes: ["ball"] },
      photo: Buffer.from([1, 2]),
      seen: new Date(rex.seen),
    };
    assert.deepEqual(await written(() => rex.assign(equalValues)), []);
    const { likes } = rex.traits;
    assert.deepEqual(await written(() => likes.push("cat")), ["traits"]);
    assert.deepEqual(await written(() => likes.push("mud")), ["traits"]);
    assert.deepEqual(await written(() => (rex.photo[0] = 7)), ["photo"]);
    assert.deepEqual(await written(() => rex.seen.setUTCHours(9)), ["seen"]);
    if (arrays)
      assert.deepEqual(await written(() => rex.tags.push("b")), ["tags"]);
    assert.deepEqual(await written(() => 0), []);
    const row = await db.pet.load([id]);
    assert.deepEqual(row.traits.likes, ["ball", "cat", "mud"]);
    assert.deepEqual([row.photo[0], row.seen.getUTCHours()], [7, 9]);
    rex.traits.age = NaN;
    await rejects(rex.save(), ValidationError, "traits");
  });

  test("leaves the columns that others changed", async () => {
    const { db } = await fresh();
    const rex = await entity(db.pet).create({ name: "Rex" });
    await db.pet.update({ legs: 2 }, [rex.id]);
    await rex.assign({ name: "Max" }).save();
    assert.equal(await db.pet.count({ name: "Max", legs: 2 }), 1);
  });

  test("a changed key re-keys its own row, and never takes another's", async () => {
    const { db } = await fresh();
    const Pet = entity(db.pet);
    const rex = await Pet.create({ id: 501, name: "Rex" });
    await Pet.create({ id: 502, name: "Tom" });
    rex.id = 502;
    await rejects(rex.save(), UniqueError);
    rex.id = 503;
    assert.deepEqual(await rex.save(), { key: [503], existed: true });
    await rex.assign({ legs: 1 }).save();
    assert.deepEqual(
      await db.pet.loadset({}, ["id"], { attrs: ["id", "legs"] }),
      [
        { id: 502, legs: 4 },
        { id: 503, legs: 1 },
      ],
    );
    rex.id = 502;
    assert.equal(await rex.delete(), true);
    assert.deepEqual(await db.pet.loadset({}, [], { attrs: ["name"] }), [
      { name: "Tom" },
    ]);
  });

  test("a Date key that is changed in place still finds its row", async () => {
    const { db } = await fresh();
    await db.reading.insert({ at: "2024-01-01 00:00:00.000500", place: "a" });
    const [reading] = await entity(db.reading).loadset();
    reading.at.setUTCFullYear(2025);
    assert.equal(await reading.update(), true);
    const rows = await db.reading.loadset();
    assert.deepEqual(
      rows.map((row: Untyped) => row.at.getUTCFullYear()),
      [2025],
    );
  });

  test("an entity given a key saves to that row and learns the rest", async () => {
    const { db } = await fresh();
    const Pet = entity(db.pet);
    const made = new Pet({ id: 600, name: "Rex", legs: 3 });
    assert.deepEqual(await made.save(), { key: [600], existed: false });
    const same = new Pet({ id: 600, name: "Max" });
    assert.deepEqual(await same.save(), { key: [600], existed: true });
    assert.equal(same.legs, 3);
    const other = new Pet({ id: 600, legs: 2 });
    assert.equal(await other.update(), true);
    assert.equal(other.name, "Max");
    assert.equal(await new Pet({ id: 601, legs: 2 }).update(), false);
    await rejects(new Pet({ legs: 2 }).update(), ValidationError, "key");
  });

  test("delete, restore, data and clear", async () => {
    const { db } = await fresh();
    const Pet = entity(db.pet);
    const rex = await Pet.create({ name: "Rex" });
    const tom = await Pet.create({ name: "Tom" });
    rex.name = "Other";
    assert.equal(await rex.restore(), true);
    assert.deepEqual(rex.data(), await db.pet.load([rex.id]));
    assert.equal(await rex.delete(), true);
    assert.equal(await rex.delete(), false);
    assert.equal(await rex.restore(), false);
    assert.equal((await rex.save()).existed, false);
    await db.pet.delete([rex.id]);
    assert.equal(await rex.update(), false);
    assert.equal((await rex.save()).existed, false);
    assert.equal(await db.pet.count({ name: "Rex" }), 1);
    assert.deepEqual(rex.clear().data(), {});
    assert.equal(await rex.restore([tom.id]), true);
    assert.equal(rex.name, "Tom");
    await tom.clear().assign({ name: "New" }).save();
    assert.equal(await db.pet.count(), 3);
  });

  test("keeps the version current, and refuses a stale write", async () => {
    const { db, writes } = await fresh();
    const Note = entity(db.note);
    const note = await Note.create({ body: "a" });
    const stale = await Note.load([note.id]);
    await note.assign({ body: "b" }).save();
    await note.assign({ body: "c" }).update();
    writes();
    await note.save();
    assert.deepEqual([note.version, writes()], [3, []]);
    await rejects(stale.assign({ body: "x" }).save(), ConflictError);
    assert.equal(stale.version, 1);
    await rejects(note.assign({ body: "y", version: 2 }).save(), ConflictError);
    const blind = new Note({ id: note.id, body: "d" });
    await blind.save();
    await blind.assign({ body: "e" }).save();
    assert.deepEqual(await db.note.loadset(), [
      { id: note.id, body: "e", version: 5 },
    ]);
    assert.equal(blind.version, 5);
  });

  test("reads back computed columns, fragments and increments", async () => {
    const { db } = await fresh();
    const box = await entity(db.box).create({ side: 2 });
    await box.assign({ side: 3 }).save();
    assert.equal(box.area, 9);
    const rex = await entity(db.pet).create({ name: "Rex" });
    await rex.assign({ legs: sql`legs + 1` }).save();
    await rex.save();
    assert.deepEqual([rex.legs, await db.pet.count({ legs: 5 })], [5, 1]);
    await rex.assign({ legs: increment(1) }).save();
    await rex.assign({ legs: increment(2) }).save();
    assert.deepEqual([rex.legs, await db.pet.count({ legs: 8 })], [8, 1]);
  });

  test("a subclass's fields are transient, and cannot replace a column", async () => {
    const { db } = await fresh();
    class Pet extends entity(db.pet) {
      mood = "calm";
      constructor(values?: object) {
        super(values);
        this.legs ??= 6;
      }
    }
    const rex = await Pet.create({ name: "Rex", legs: 2 });
    assert.equal((await Pet.create({ name: "Ant" })).legs, 6);
    rex.mood = "wild";
    await rex.save();
    const loaded = await Pet.load([rex.id]);
    assert.deepEqual([loaded.mood, loaded.legs], ["calm", 2]);
    assert.ok(!("mood" in loaded.data()));

    class Careless extends entity(db.pet) {
      legs = 8;
    }
    await rejects(Careless.load([rex.id]), ValidationError, "has a field legs");
    assert.throws(() => new (Careless as Untyped)({ legs: 2 }), /legs/);
    assert.throws(() => new Pet({ nmae: "x" }), /nmae: is not a column/);
  });

  test("validate runs before each write, and can refuse or amend it", async () => {
    const { db, writes } = await fresh();
    class Pet extends entity(db.pet) {
      async validate() {
        await Promise.resolve();
        this.name = this.name.trim();
        if (this.name === "") throw new RangeError("no name");
      }
    }
    await rejects(Pet.create({ name: " " }), RangeError);
    const rex = await Pet.create({ name: " Rex " });
    assert.equal(await db.pet.count({ name: "Rex" }), 1);
    writes();
    rex.name = "";
    for (const method of ["insert", "update", "save"])
      await rejects(rex[method](), RangeError);
    assert.deepEqual(writes(), []);
  });

  test("two saves at once insert one row, and a change made meanwhile is kept", async () => {
    const { db } = await fresh({
      log: ({ text }: { text: string }) => {
        if (text.startsWith("UPDATE") && rex.legs === 1) rex.legs = 2;
      },
    });
    const rex = new (entity(db.pet))({ name: "Rex" });
    const saved = await Promise.all([rex.save(), rex.save()]);
    assert.deepEqual(
      saved.map(({ existed }) => existed),
      [false, true],
    );
    await rex.assign({ legs: 1 }).save();
    assert.equal(await db.pet.count({ legs: 1 }), 1);
    await rex.save();
    assert.equal(await db.pet.count({ legs: 2 }), 1);
  });

  test("new entities that race on one key are all saved, and one inserts", async () => {
    const { db } = await fresh();
    const Pet = entity(db.pet) as Untyped;
    for (const id of [901, 902, 903]) {
      const saved = await Promise.all(
        [1, 2, 3, 4].map((legs) =>
          new Pet({ id, name: `P${id}`, legs }).save(),
        ),
      );
      assert.equal(saved.filter(({ existed }) => !existed).length, 1);
      assert.equal(await db.pet.count({ id }), 1);
    }
  });

  test("a column named like a method stays reachable", async () => {
    const { db } = await fresh();
    const Odd = entity(db.odd);
    const values = JSON.parse(
      '{"save":"s","data":1,"constructor":2,"__proto__":3}',
    );
    const odd = await Odd.create(values);
    await odd.assign({ data: 5 }).save();
    const loaded = await Odd.load([odd.id]);
    assert.deepEqual(loaded.data(), { id: odd.id, ...values, data: 5 });
    assert.equal(loaded.constructor, Odd);
  });

  test("relations, eager loading and purge", async () => {
    const { db } = await fresh();
    const ann = await entity(db.owner).create({ name: "Ann" });
    const Pet = entity(db.pet);
    const rex = await Pet.create({ name: "Rex" });
    assert.equal(await ann.addRelated("pets", [rex.id]), true);
    assert.deepEqual(
      await ann.listRelated("pets", {}, [], { attrs: ["name"] }),
      [{ name: "Rex" }],
    );
    const loaded = await Pet.load([rex.id], { with: { owner: true } });
    assert.equal(loaded.owner.name, "Ann");
    await loaded.assign({ legs: 3 }).save();
    await ann.removeRelated("pets", [rex.id]);
    assert.equal(await ann.countRelated("pets"), 0);
    await rex.addRelated("owner", [ann.id]);
    await rejects(ann.purge(), RestrictedError);
    const { deleted } = await ann.purge({ onDelete: { pets: "cascade" } });
    assert.deepEqual(deleted, { owner: 1, pet: 1 });
    assert.equal(await db.pet.count(), 0);
  });

  test("linking to a parent keeps the foreign key and the version current", async () => {
    const { db } = await fresh();
    const Task = entity(db.task);
    const [ann] = await db.owner.insert({ name: "Ann" });
    const task = await Task.create({});
    const stale = await Task.load([task.id]);
    task.title = "unsaved";
    assert.equal(await task.addRelated("owner", [ann]), true);
    assert.equal(await task.addRelated("owner", [ann]), false);
    assert.deepEqual([task.owner_id, task.version], [ann, 2]);
    await task.removeRelated("owner", [ann]);
    await task.save();
    assert.deepEqual(await db.task.loadset(), [
      { id: task.id, title: "unsaved", owner_id: null, version: 4 },
    ]);
    await stale.addRelated("owner", [ann]);
    await rejects(stale.assign({ title: "x" }).save(), ConflictError);
  });

  test("is held to a scope", async () => {
    const { db } = await fresh();
    const [other] = await db.pet.insert({ name: "Tom" });
    const Biped = entity(db.pet.scope({ legs: 2 }));
    const bird = await Biped.create({ name: "Bird" });
    assert.equal(bird.legs, 2);
    assert.equal(await Biped.load([other]), undefined);
    assert.equal(await new Biped({ id: other }).delete(), false);
    await rejects(new Biped({ id: other, name: "X" }).save(), UniqueError);
    await rejects(bird.assign({ legs: 4 }).save(), ValidationError, "scope");
    assert.equal(await db.pet.count({ name: "Tom" }), 1);
  });

  test("refuses what cannot be an entity", async () => {
    const { db } = await fresh();
    assert.throws(() => entity(db.journal), /primary key/);
    assert.throws(() => entity(db), /takes persisters/);
    assert.throws(() => entity(), /takes persisters/);
    assert.throws(() => entity(db.pet, db.pet), /twice/);
    assert.throws(() => entity(db.pet, db.reading), /share their key/);
  });
});
