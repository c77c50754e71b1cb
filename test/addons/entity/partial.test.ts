import assert from "node:assert/strict";
import {
  ConflictError,
  NotFoundError,
  ValidationError,
} from "storedhash-gen/runtime";
import { collect } from "../../core/zoo.js";
import { forEachEngine, rejects } from "../../support/engines.js";
import { columnsSet, entity, fixtureFor } from "./setup.js";

forEachEngine("entities that are not loaded whole", (test, engine) => {
  const fresh = fixtureFor(test, engine);

  test("a save leaves alone what was not loaded", async () => {
    const { db, writes } = await fresh();
    class Pet extends entity(db.pet) {
      constructor(values?) {
        super(values);
        this.legs ??= 2;
      }
    }
    const [id] = await db.pet.insert({ name: "Rex", legs: 3, traits: [1] });
    const options = { attrs: ["name", "legs"], omit: ["legs", "id"] };
    const rex = await Pet.load([id], options);
    for (const pet of [
      rex,
      ...(await Pet.loadset({}, [], options)),
      ...(await collect(Pet.stream({}, [], options))),
    ])
      assert.deepEqual(pet.data(), { id, name: "Rex" });
    writes();
    await rex.assign({ name: "Max", traits: null }).save();
    assert.deepEqual(writes().map(columnsSet), [["name", "traits"]]);
    await rex.restore();
    assert.deepEqual([rex.name, rex.legs, rex.traits], ["Max", 3, null]);
    await rejects(Pet.load([id], { omit: ["nme"] }), ValidationError, "nme");
  });

  test("the version is loaded all the same, and checked", async () => {
    const { db } = await fresh();
    const Employee = entity(db.person, db.employee);
    const { id } = await Employee.create({ name: "Ann", badge: "a" });
    const load = () => Employee.load([id], { attrs: ["salary"] });
    const [first, second] = [await load(), await load()];
    assert.deepEqual(first.data(), { id, version: 1, salary: 10 });
    await first.assign({ salary: 11 }).save();
    await rejects(second.assign({ salary: 12 }).save(), ConflictError);
    await db.employee.delete([id]);
    await rejects(first.save(), ValidationError, "loaded without badge");
  });

  test("validate sees the whole row", async () => {
    const { db } = await fresh();
    class Pet extends entity(db.pet) {
      validate() {
        this.traits ??= [];
      }
    }
    const [id] = await db.pet.insert({ name: "Rex", traits: [1] });
    const load = () => Pet.load([id], { attrs: ["legs"] });
    const [rex, late] = [await load(), await load()];
    await rex.assign({ name: "Max" }).save();
    assert.deepEqual(await db.pet.load([id], { attrs: ["name", "traits"] }), {
      name: "Max",
      traits: [1],
    });
    await db.pet.delete([id]);
    await rejects(late.save(), NotFoundError, "the row is gone");
  });

  test("it is not inserted with columns missing", async () => {
    const { db } = await fresh();
    const [id] = await db.pet.insert({ name: "Rex", legs: 3 });
    const load = () => entity(db.pet).load([id], { omit: ["legs"] });
    const [rex, late] = [await load(), await load()];
    await rex.delete();
    for (const call of [
      () => rex.save(),
      () => rex.insert(),
      () => late.save(),
    ])
      await rejects(call, ValidationError, "loaded without legs");
    assert.equal((await rex.assign({ legs: 2 }).save()).existed, false);
  });

  test("delete by key reads nothing, and spans the tables", async () => {
    const { connect, database, db } = await fresh();
    const sent: string[] = [];
    const Pet = entity(
      connect(database.url, { log: ({ text }) => sent.push(text) }).pet,
    );
    const key = await db.pet.insert({ name: "Rex" });
    assert.deepEqual(
      [await Pet.$delete(key), await Pet.$delete(key)],
      [true, false],
    );
    assert.deepEqual(
      sent.map((text) => text.split(" ")[0]),
      ["DELETE", "DELETE"],
    );
    await rejects(
      Pet.$delete({ legs: 4 }),
      ValidationError,
      "a key is the array",
    );

    const Employee = entity(db.person, db.employee);
    const { id } = await Employee.create({ name: "Ann", badge: "a" });
    const other = await db.person.insert({ name: "Bo" });
    assert.deepEqual(
      [await Employee.$delete([id]), await Employee.$delete(other)],
      [true, false],
    );
    assert.deepEqual(
      [await db.person.count(), await db.employee.count()],
      [1, 0],
    );
  });

  test("addRelated takes values", async () => {
    const { db } = await fresh();
    const ann = await entity(db.owner).create({ name: "Ann" });
    const key = await db.pet.insert({ name: "Rex" });
    await ann.addRelated("pets", key, { values: { legs: 3 } });
    assert.equal((await db.pet.load(key)).legs, 3);
  });
});
