import assert from "node:assert/strict";
import {
  ConflictError,
  desc,
  gt,
  RestrictedError,
  TransactionError,
  UniqueError,
} from "storedhash-gen/runtime";
import { forEachEngine, rejects, type Untyped } from "../../support/engines.js";
import { entity, fixtureFor } from "./setup.js";

forEachEngine("entities in transactions", (test, engine) => {
  const fresh = fixtureFor(test, engine);

  test("an entity outlives its transaction, and keeps that one's scope", async () => {
    const { db } = await fresh();
    class Pet extends entity(db.pet) {}
    let Bound: Untyped;
    const rex = await db.$transaction(async (tx: Untyped) => {
      Bound = Pet.using(tx.$scope({ legs: 2 }));
      const { id } = await Bound.create({ name: "Rex" });
      return Bound.load([id], { lock: "update" });
    });
    assert.ok(rex instanceof Pet);
    await rex.assign({ name: "Max" }).save();
    assert.equal(await db.pet.count({ name: "Max", legs: 2 }), 1);
    await rejects(rex.assign({ legs: 4 }).save(), Error, "scope");
    await rejects(Bound.count(), TransactionError);
  });

  test("a rollback takes back the id, the version and the claim to be saved", async () => {
    const { db } = await fresh();
    const Note = entity(db.note);
    const old = await Note.create({ body: "a" });
    const gone = await Note.create({ body: "gone" });
    const added = new Note({ body: "new" });
    const failing = db.$transaction(async (tx: Untyped) => {
      await tx.$transaction((inner: Untyped) =>
        old.using(inner).assign({ body: "b" }).save(),
      );
      await old.using(tx).assign({ body: "c" }).save();
      await added.using(tx).save();
      await gone.using(tx).delete();
      assert.equal(old.version, 3);
      throw new RangeError("stop");
    });
    await rejects(failing, RangeError);
    assert.deepEqual(old.data(), { id: old.id, body: "c", version: 1 });
    assert.deepEqual(added.data(), { body: "new" });
    await old.save();
    assert.equal((await added.save()).existed, false);
    assert.equal((await gone.save()).existed, true);
    assert.deepEqual(
      await db.note.loadset({}, ["id"], { attrs: ["body", "version"] }),
      [
        { body: "c", version: 2 },
        { body: "gone", version: 1 },
        { body: "new", version: 1 },
      ],
    );
  });

  test("an entity of a class made on a transaction ends with that", async () => {
    const { db } = await fresh();
    const rex = await db.$transaction(async (tx: Untyped) => {
      const made = await entity(tx.pet).create({ name: "Rex" });
      await tx.$transaction((inner: Untyped) => made.using(inner).save());
      await made.assign({ legs: 2 }).save();
      return made;
    });
    await rejects(rex.save(), TransactionError);
    assert.equal((await rex.using(db).save()).existed, true);
  });

  test("a retried transaction writes again", async () => {
    const { db } = await fresh();
    const rex = await entity(db.pet).create({ name: "Rex" });
    rex.legs = 3;
    let runs = 0;
    await db.$transaction(
      async (tx: Untyped) => {
        await rex.using(tx).save();
        if (runs++ === 0) throw new ConflictError("deadlock");
      },
      { retries: 1 },
    );
    assert.deepEqual([runs, await db.pet.count({ legs: 3 })], [2, 1]);
  });
});

forEachEngine("an entity of several tables", (test, engine) => {
  const fresh = fixtureFor(test, engine);
  const staff = async () => {
    const fixture = await fresh();
    const Employee = entity(fixture.db.person, fixture.db.employee);
    const ann = await Employee.create({ name: "Ann", site: 1, badge: "a" });
    const bob = await Employee.create({
      name: "Bob",
      site: 2,
      badge: "b",
      salary: 30,
    });
    return { ...fixture, Employee, ann, bob };
  };

  test("is written to each table, and read as one", async () => {
    const { db, Employee, ann, bob } = await staff();
    const [outsider] = await db.person.insert({ name: "Cy" });
    const expected = {
      id: ann.id,
      name: "Ann",
      site: 1,
      version: 1,
      badge: "a",
      salary: 10,
    };
    assert.deepEqual(ann.data(), expected);
    assert.deepEqual(await db.employee.load([ann.id]), {
      person_id: ann.id,
      badge: "a",
      salary: 10,
      name: null,
    });
    const loaded = await Promise.all(
      [ann.id, bob.id, outsider].map((id) => Employee.load([id])),
    );
    assert.deepEqual(
      loaded.map((one) => one?.data()),
      [expected, bob.data(), undefined],
    );
    const names = (found: Untyped[]) => found.map(({ name }) => name);
    assert.deepEqual(names(await Employee.loadset({}, [desc("salary")])), [
      "Bob",
      "Ann",
    ]);
    assert.deepEqual(
      names(await Employee.loadset({ site: 2, salary: gt(10) })),
      ["Bob"],
    );
    assert.equal(await Employee.count(), 2);
    const streamed = [];
    for await (const one of Employee.stream({}, ["badge"])) streamed.push(one);
    assert.deepEqual(names(streamed), ["Ann", "Bob"]);
    assert.equal(
      await new Employee({ id: outsider, name: "X", salary: 1 }).update(),
      false,
    );
    assert.equal(await new Employee({ id: outsider }).delete(), false);
    assert.equal((await db.person.load([outsider])).name, "Cy");
    const hired = new Employee({ id: outsider, badge: "c" });
    assert.deepEqual(await hired.save(), { key: [outsider], existed: false });
    assert.deepEqual([hired.name, await Employee.count()], ["Cy", 3]);
  });

  test("a failure in the second table leaves the database and the entity as they were", async () => {
    const { db, Employee, ann } = await staff();
    const twin = new Employee({ name: "Twin", badge: "a" });
    await rejects(twin.save(), UniqueError);
    assert.deepEqual(twin.data(), { name: "Twin", badge: "a" });
    await rejects(ann.assign({ name: "Anna", badge: "b" }).save(), UniqueError);
    assert.deepEqual(
      [
        await db.person.count({ name: "Ann" }),
        await db.person.count(),
        ann.version,
      ],
      [1, 2, 1],
    );
    await ann.assign({ badge: "z" }).save();
    assert.equal(
      await Employee.count({ name: "Anna", badge: "z", version: 2 }),
      1,
    );
  });

  test("one version guards every table, and an unchanged table is not written", async () => {
    const { Employee, ann, writes } = await staff();
    const stale = await Employee.load([ann.id]);
    await ann.assign({ salary: 11 }).save();
    await rejects(stale.assign({ salary: 12 }).save(), ConflictError);
    writes();
    await ann.assign({ name: "Anna" }).save();
    assert.deepEqual(
      writes().map((text) => /employee/.test(text)),
      [false],
    );
    assert.equal(ann.version, 3);
  });

  test("re-keys every table, with or without a cascading foreign key", async () => {
    const { db } = await fresh();
    const Driver = entity(db.person, db.employee, db.driver);
    const dee = await Driver.create({ name: "Dee", badge: "d", licence: "B" });
    await dee.assign({ id: 9000, salary: 5 }).save();
    assert.deepEqual(await db.driver.loadset(), [{ id: 9000, licence: "B" }]);
    assert.deepEqual((await Driver.load([9000])).data(), dee.data());
    assert.equal(await dee.delete(), true);
    assert.equal((await db.person.count()) + (await db.driver.count()), 0);
  });

  test("each table's scope holds", async () => {
    const { db, Employee, ann, bob } = await staff();
    const Local = Employee.using(db.$scope({ site: 1 }));
    for (let round = 0; round < 2; round++) {
      assert.equal((await Local.load([ann.id])).name, "Ann");
      assert.equal(await Local.load([bob.id]), undefined);
    }
    assert.equal(await new Local({ id: bob.id, salary: 0 }).update(), false);
    assert.equal(await new Local({ id: bob.id }).delete(), false);
    assert.deepEqual((await new Local({ id: bob.id }).purge()).deleted, {});
    assert.equal((await db.employee.load([bob.id])).salary, 30);
    const Senior = entity(db.person, db.employee.scope({ salary: gt(20) }));
    assert.equal(await Senior.count(), 1);
  });

  test("has the relations of every table, and purges them all", async () => {
    const { db, ann } = await staff();
    await db.shift.insert({ employee_id: ann.id });
    assert.equal(await ann.countRelated("shifts"), 1);
    await rejects(ann.purge(), RestrictedError);
    const onDelete = { shifts: "cascade" };
    const report = {
      deleted: { shift: 1, employee: 1, person: 1 },
      unlinked: {},
    };
    assert.deepEqual(await ann.purge({ onDelete, dryRun: true }), report);
    assert.equal(await db.shift.count(), 1);
    assert.deepEqual(await ann.purge({ onDelete }), report);
    assert.equal(await db.person.count(), 1);
  });
});
