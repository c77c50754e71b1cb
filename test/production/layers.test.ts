/** StoredHash, entities, documents and forms, as apps extend them and as their data drifts. */

import assert from "node:assert/strict";
import {
  documents,
  replicate,
  StoredHash,
  ValidationError,
} from "storedhash-gen/runtime";
import { entity } from "../addons/entity/setup.js";
import {
  forEachEngine,
  rejects,
  type Generated,
  type Untyped,
} from "../support/engines.js";

forEachEngine("layers", (test, engine) => {
  const { autoId, json } = engine.types;
  let shared: Generated;
  test.before(async () => {
    shared = await engine.generate(`
      CREATE TABLE pet (id ${autoId}, name varchar(9), legs integer, traits ${json});
      CREATE TABLE person (id ${engine.name === "postgres" ? "integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY" : autoId}, name varchar(9), site integer);
      CREATE TABLE employee (id integer PRIMARY KEY, badge varchar(9));
      CREATE TABLE choice (id ${autoId}, mail boolean NOT NULL DEFAULT true, post boolean NOT NULL DEFAULT false);`);
  });
  test.before.each(() =>
    shared.database.exec(
      "DELETE FROM pet; DELETE FROM person; DELETE FROM employee",
    ),
  );

  test("a subclass of StoredHash overrides calls, and stays itself under scope and using", async () => {
    class Pets extends StoredHash {
      readonly spell: (name: string) => string;
      readonly all = () => this.loadset();
      constructor(dbh: object, spell: (name: string) => string) {
        super({ table: "pet", dbh });
        this.spell = spell;
      }
      override insert(row: Record<string, unknown>) {
        return super.insert({ ...row, name: this.spell(String(row.name)) });
      }
      async names() {
        return (await this.loadset({}, ["id"])).map(({ name }) => name);
      }
    }
    const pets = new Pets(shared.db, (name) => name.toUpperCase());
    const birds = pets.scope({ legs: 2 });
    const { insert } = pets;
    await insert({ name: "rex" });
    await shared.db.$transaction((tx) =>
      birds.using(tx).insert({ name: "tweety" }),
    );
    assert.deepEqual(
      [await pets.names(), await birds.names()],
      [["REX", "TWEETY"], ["TWEETY"]],
    );
    await rejects(() => birds.all(), ValidationError, "make it a method");
  });

  test("save takes a null in an assigned key for a new row", async () => {
    const pets = new StoredHash({ table: "pet", dbh: shared.db, autoid: true });
    const { key, existed } = await pets.save({ id: null, name: "Rex" });
    assert.deepEqual([existed, (await pets.load(key))?.name], [false, "Rex"]);
    await pets.saveMany([{ id: null }, { id: null }]);
    assert.equal(await pets.count(), 3);
  });

  test("an entity sees changes made inside a Proxy", async () => {
    const { db } = shared;
    const tricks = new Proxy(["sit"], {});
    const pet = new (entity(db.pet))({ traits: new Proxy({ tricks }, {}) });
    const { key } = await pet.save();
    for (const traits of [new Proxy({ tricks }, {}), { tricks }]) {
      await pet.assign({ traits }).save();
      tricks.push("beg");
      await pet.save();
      assert.deepEqual((await db.pet.load(key)).traits, {
        tricks: [...tricks],
      });
    }
    const loop: Untyped = {};
    loop.self = loop;
    await rejects(
      pet.assign({ traits: loop }).save(),
      ValidationError,
      "contain itself",
    );
  });

  test("an entity from a nested transaction joins the one around it", async () => {
    const { db } = shared;
    const Pet = entity(db.pet);
    const key = await db.pet.insert({ name: "Rex" });
    let pet: Untyped;
    const failing = db.$transaction(async (tx) => {
      pet = await tx.$transaction((middle) =>
        middle.$transaction((inner) => Pet.using(inner).load(key)),
      );
      await pet.assign({ name: "Max" }).save();
      assert.equal((await tx.pet.load(key)).name, "Max");
      throw new RangeError("undo");
    });
    await rejects(failing, RangeError);
    assert.equal((await db.pet.load(key)).name, "Rex");
    await pet.save();
    assert.equal((await db.pet.load(key)).name, "Max");
  });

  test("an entity whose second row is gone saves that row again, and no other", async () => {
    const { db } = shared;
    const vet = await entity(db.person, db.employee).create({
      name: "Vet",
      badge: "a",
    });
    const { id } = vet;
    for (const [site, changes] of [{}, { name: "Dr" }].entries()) {
      await db.employee.deleteAll();
      await db.person.update({ site }, [id]);
      assert.deepEqual(await vet.assign(changes).save(), {
        key: [id],
        existed: false,
      });
      assert.deepEqual(await db.person.loadset(), [
        { id, name: "Vet", site, ...changes },
      ]);
      assert.deepEqual(await db.employee.loadset(), [{ id, badge: "a" }]);
    }
  });

  test("a new form shows a checkbox's default", () => {
    const { choice } = shared.db;
    const ticks = (row?: object) =>
      choice.toForm(row).map(({ checked }) => checked);
    assert.deepEqual(
      [ticks(), ticks({ mail: false, post: true })],
      [
        [true, false],
        [false, true],
      ],
    );
  });

  test("documents match only by their own fields after their tables were copied over others", async () => {
    const dbs = [(await engine.database()).pool(), shared.db];
    const [source, target] = dbs.map((dbh) =>
      documents(dbh, { type: "note", index: ["owner"] }),
    ) as Untyped[];
    for (const notes of [source, target]) await notes.setup();
    await source.insert({ owner: "bob" });
    await target.insert({ owner: "ann" });
    const [from, to] = dbs.map(
      (dbh) => new StoredHash({ table: "storedhash_documents", dbh }),
    );
    await replicate(from!, to!);
    const found = async (owner: string) => [
      (await target.loadset({ owner })).length,
      await target.count({ owner }),
    ];
    assert.deepEqual(await found("ann"), [0, 0]);
    assert.deepEqual(
      [await target.reindex(), await target.reindex(), await found("bob")],
      [1, 0, [1, 1]],
    );
    await target.update({ owner: "ann" }, 1);
    assert.deepEqual(
      [await found("ann"), await found("bob")],
      [
        [1, 1],
        [0, 0],
      ],
    );
  });
});
