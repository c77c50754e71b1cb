import assert from "node:assert/strict";
import { inspect } from "node:util";
import {
  CheckError,
  ConnectionError,
  ForeignKeyError,
  NotFoundError,
  NotNullError,
  QueryError,
  sql,
  StoredHashError,
  UniqueError,
  ValidationError,
} from "storedhash-gen/runtime";
import { forEachEngine, rejects } from "../support/engines.js";
import { ANIMALS, names, range, recorder, zoo } from "./zoo.js";

forEachEngine("one row", (test, engine) => {
  const ddl = zoo(engine) + ANIMALS;

  for (const returning of [true, false]) {
    test(`insert gives the key and create the stored row (returning: ${returning})`, async () => {
      const { connect, database } = await engine.generate(ddl);
      const db = connect(database.url, { returning });
      assert.deepEqual(
        await db.animals.insert({ name: "Newt", limbs: undefined }),
        [5],
      );
      assert.deepEqual(await db.animals.create({ name: "Toad", limbs: 4 }), {
        id: 6,
        name: "Toad",
        limbs: 4,
        family: "unknown",
      });
      assert.deepEqual(
        await db.animals.insert({ id: 50, name: "Yak", family: null }),
        [50],
      );
      assert.deepEqual(await db.animals.load([50]), {
        id: 50,
        name: "Yak",
        limbs: null,
        family: null,
      });
      assert.deepEqual(await db.shelf.insert({ aisle: 1, bay: 2 }), [2, 1]);
      assert.deepEqual(await db.shelf.create({ aisle: sql`3 + 4`, bay: 8 }), {
        aisle: 7,
        bay: 8,
        label: null,
      });
      assert.deepEqual(await db.note.insert({}), []);
      assert.deepEqual(await db.note.loadset(), [{ line: null, weight: 3 }]);
    });
  }

  test("loads by key or by a unique key, and by nothing less", async () => {
    const { db } = await engine.generate(ddl);
    assert.equal((await db.animals.load([2])).name, "Cat");
    assert.equal((await db.animals.load({ name: "Adder" })).id, 3);
    assert.equal((await db.animals.load({ id: 1 })).name, "Monkey");
    assert.equal(await db.animals.load([99]), undefined);
    assert.equal(await db.animals.load([2 ** 40]), undefined);
    await rejects(
      db.animals.loadOrThrow([99]),
      NotFoundError,
      /animals: no row has that id/,
    );
    await rejects(
      db.animals.load({ family: "mammal" }),
      ValidationError,
      /not a unique key/,
    );
    for (const key of [
      1,
      [],
      [1, 2],
      ["1"],
      [null],
      [undefined],
      [1.5],
      undefined,
      { name: null },
    ]) {
      await rejects(db.animals.load(key), ValidationError);
    }
  });

  test("attrs and omit choose the columns in both directions", async () => {
    const { db } = await engine.generate(ddl);
    assert.deepEqual(await db.animals.load([1], { attrs: ["limbs"] }), {
      limbs: 5,
    });
    assert.deepEqual(
      await db.animals.load([1], { omit: ["id", "family", "limbs"] }),
      { id: 1, name: "Monkey" },
    );
    const key = await db.animals.insert(
      { name: "Eel", limbs: 9, admin: true },
      { attrs: ["name"] },
    );
    assert.equal((await db.animals.load(key)).limbs, null);
    await db.animals.update({ name: "Moray", limbs: 0 }, key, {
      attrs: ["limbs"],
    });
    assert.deepEqual(await db.animals.load(key, { attrs: ["name", "limbs"] }), {
      name: "Eel",
      limbs: 0,
    });
    await rejects(
      db.animals.load([1], { attrs: ["legs"] }),
      ValidationError,
      /animals\.legs: is not a column/,
    );
    await rejects(
      db.animals.loadset({}, [], { limt: 1 }),
      ValidationError,
      /unknown option limt/,
    );
  });

  test("update tells whether the row exists, takes its key from the values, and re-keys", async () => {
    const { db } = await engine.generate(ddl);
    assert.equal(await db.animals.update({ limbs: 5 }, [1]), true);
    assert.equal(await db.animals.update({}, [1]), true);
    assert.equal(await db.animals.update({}, [99]), false);
    assert.equal(await db.animals.update({ limbs: 5 }, [99]), false);
    assert.equal(
      await db.animals.update({
        id: 2,
        limbs: sql`limbs - ${1}`,
        family: undefined,
      }),
      true,
    );
    assert.equal(await db.animals.update({ id: 20 }, [2]), true);
    assert.deepEqual(await db.animals.load([20]), {
      id: 20,
      name: "Cat",
      limbs: 3,
      family: "mammal",
    });
    await rejects(
      db.animals.update({ limbs: 1 }),
      ValidationError,
      /animals\.id: is part of the key/,
    );
  });

  test("a fragment sees the row as it was, and a class's getters are values", async () => {
    const { db } = await engine.generate(ddl);
    await db.animals.update({ name: "Ape", family: sql`name` }, [1]);
    class Monkey {
      get id() {
        return 1;
      }
      get limbs() {
        return 4;
      }
    }
    await db.animals.update(new Monkey());
    assert.deepEqual(await db.animals.load([1]), {
      id: 1,
      name: "Ape",
      limbs: 4,
      family: "Monkey",
    });
  });

  test("common slips are told their remedy", async () => {
    const { db, database } = await engine.generate(ddl);
    await rejects(
      db.animals.count({ famliy: "x" }),
      ValidationError,
      /did you mean family/,
    );
    await rejects(
      db.animals.count({ limbs: [1, 2] }),
      ValidationError,
      /oneOf/,
    );
    await database.exec("ALTER TABLE note DROP COLUMN line");
    await rejects(
      db.note.loadset(),
      QueryError,
      /^note: .*line.*run storedhash-gen again/,
    );
  });

  test("composite keys go in key order throughout", async () => {
    const { db } = await engine.generate(
      `${ddl} INSERT INTO shelf VALUES (1, 2, 'a'), (2, 1, 'b');`,
    );
    assert.deepEqual(db.shelf.pkey, ["bay", "aisle"]);
    assert.deepEqual(db.shelf.pkeyvals({ aisle: 1, bay: 2 }), [2, 1]);
    await db.shelf.update({ label: "c" }, [2, 1]);
    assert.deepEqual(
      await db.$sql`SELECT label FROM shelf WHERE ${db.shelf.whereid([2, 1])}`.column(),
      ["c"],
    );
    assert.deepEqual(await db.shelf.save({ aisle: 2, bay: 1, label: "d" }), {
      key: [1, 2],
      existed: true,
    });
    assert.equal(await db.shelf.delete([2, 1]), 1);
    assert.deepEqual(
      [await db.shelf.exists([2, 1]), await db.shelf.exists([1, 2])],
      [false, true],
    );
  });

  test("save updates or inserts, and never touches another row", async () => {
    const { db } = await engine.generate(ddl);
    assert.deepEqual(await db.animals.save(await db.animals.load([1])), {
      key: [1],
      existed: true,
    });
    assert.deepEqual(await db.animals.save({ name: "Newt" }), {
      key: [5],
      existed: false,
    });
    assert.deepEqual(await db.animals.save({ id: 70, name: "Toad" }), {
      key: [70],
      existed: false,
    });
    await rejects(
      db.animals.save({ id: 71, name: "Cat", limbs: 9 }),
      UniqueError,
    );
    assert.deepEqual(await db.animals.load([2]), {
      id: 2,
      name: "Cat",
      limbs: 4,
      family: "mammal",
    });
    await db.$transaction(async (tx) => {
      await rejects(tx.animals.save({ id: 71, name: "Cat" }), UniqueError);
      await tx.animals.save({ id: 71, name: "Lynx" });
    });
    assert.equal(await db.animals.exists([71]), true);
  });

  test("of concurrent saves of a new key, exactly one inserts", async () => {
    const { db } = await engine.generate(ddl);
    for (const bay of range(10)) {
      const saves = await Promise.all(
        range(12).map((n) =>
          db.shelf.save({ aisle: 1, bay, label: `by ${n}` }),
        ),
      );
      assert.equal(saves.filter(({ existed }) => !existed).length, 1);
    }
    assert.equal(await db.shelf.count(), 10);
  });

  test("delete refuses whatever could match more than was meant, before any SQL", async () => {
    const { connect, database } = await engine.generate(ddl);
    const { texts, log } = recorder();
    const db = connect(database.url, { log });
    const wrong = [
      {},
      { family: undefined },
      { family: 0 },
      { family: false },
      { family: { $ne: "" } },
      { family: ["a"] },
      undefined,
      null,
      1,
      new Map(),
      new Date(),
      Promise.resolve({ id: 1 }),
    ];
    for (const filter of wrong)
      await rejects(db.animals.delete(filter), ValidationError);
    assert.deepEqual(texts, []);
    assert.equal(await db.animals.delete({ family: "mammal" }), 2);
    assert.equal(await db.animals.delete([1]), 0);
    assert.equal(await db.animals.deleteAll(), 2);
  });

  test("a write lists every wrong value and unknown column, without the values", async () => {
    const { db } = await engine.generate(ddl);
    const error = await rejects(
      db.animals.insert({ name: 7, limbs: "secret", Family: "x" }),
      ValidationError,
      /did you mean family/,
    );
    assert.deepEqual(
      error.issues.map((issue) => issue.column),
      ["name", "limbs", "Family"],
    );
    assert.doesNotMatch(error.message, /secret/);
    for (const row of [null, [], new Map(), "x"])
      await rejects(db.note.insert(row), ValidationError, /a row is an object/);
    await rejects(
      db.animals.insert({ name: "\ud800" }),
      ValidationError,
      /surrogate/,
    );
  });

  test("constraint failures are the same typed errors", async () => {
    const { db } = await engine.generate(ddl, { camelCase: true });
    const duplicate = await rejects(
      db.animals.insert({ name: "Cat" }),
      UniqueError,
    );
    assert.deepEqual(
      [duplicate.table, duplicate.columns],
      ["animals", ["name"]],
    );
    assert.ok(
      duplicate instanceof StoredHashError && duplicate.cause instanceof Error,
    );
    assert.doesNotMatch(duplicate.message, /Cat/);
    assert.deepEqual(
      (await rejects(db.animals.insert({ id: 1, name: "x" }), UniqueError))
        .columns,
      ["id"],
    );
    for (const row of [{}, { animalId: null }]) {
      const missing = await rejects(db.feeding.insert(row), NotNullError);
      assert.deepEqual(
        [missing.table, missing.columns],
        ["feeding", ["animalId"]],
      );
    }
    assert.equal(
      (await rejects(db.animals.update({ limbs: -1 }, [1]), CheckError)).table,
      "animals",
    );
    const orphan = await rejects(
      db.feeding.insert({ animalId: 99 }),
      ForeignKeyError,
    );
    assert.deepEqual(
      orphan.columns,
      engine.name === "sqlite" ? undefined : ["animalId"],
    );
    await db.feeding.insert({ animalId: 1 });
    await rejects(db.animals.delete([1]), ForeignKeyError);
  });

  test("views cannot write and keyless tables cannot address a row", async () => {
    const { db } = await engine.generate(ddl);
    assert.deepEqual(names(await db.mammals.loadset({}, ["name"])), [
      "Cat",
      "Monkey",
    ]);
    for (const method of [
      "insert",
      "update",
      "save",
      "delete",
      "deleteAll",
      "load",
    ])
      assert.equal(method in db.mammals, false);
    for (const method of ["load", "update", "save", "page", "pkeyvals"])
      assert.equal(method in db.note, false);
    await rejects(db.note.delete([]), ValidationError, /has no primary key/);
    assert.deepEqual(
      db.$tables.map(({ name, pkey, readonly }) => [
        name,
        pkey.length,
        readonly,
      ]),
      [
        ["animals", 1, false],
        ["feeding", 1, false],
        ["mammals", 0, true],
        ["note", 0, false],
        ["shelf", 2, false],
      ],
    );
  });

  test("cols shows the live columns", async () => {
    const { db, database } = await engine.generate(ddl);
    await database.exec("ALTER TABLE note ADD COLUMN habitat varchar(9)");
    assert.deepEqual(await db.note.cols(), ["line", "weight", "habitat"]);
    const { name, kind, type, nullable } = (
      await db.note.cols({ full: true })
    )[2];
    assert.deepEqual(
      [name, kind, type, nullable],
      ["habitat", "text", "varchar(9)", true],
    );
  });

  test("toSql needs no database, and gives statements that the driver runs", async () => {
    const { connect, database } = await engine.generate(ddl);
    const { animals } = connect();
    const update = animals.toSql.update(
      { name: "'; DROP TABLE animals; --" },
      [1],
    );
    assert.doesNotMatch(update.text, /DROP/);
    await database.query(update.text, update.values);
    const load = animals.toSql.load([1], { attrs: ["name"] });
    assert.deepEqual(await database.query(load.text, load.values), [
      { name: "'; DROP TABLE animals; --" },
    ]);
    assert.deepEqual(animals.toSql.insert({ name: "Newt" }).values, ["Newt"]);
    await rejects(animals.load([1]), ConnectionError, /only toSql works/);
  });

  test("a table's module works alone, and using moves a persister", async () => {
    const { db, out, database } = await engine.generate(ddl);
    const { animals } = await import(`${out}/tables/animals.ts`);
    assert.equal(await animals(db).count(), 4);
    assert.equal(await animals(database.pool()).count(), 4);
    const other = await engine.database(zoo(engine));
    assert.equal(await db.animals.using(other.pool()).count(), 0);
    await rejects(() => db.animals.using(undefined), ValidationError);
    await rejects(
      () => animals(database.url),
      ValidationError,
      /connect or open/,
    );
  });

  test("log reports each statement, and values only on request", async () => {
    const { connect, database } = await engine.generate(ddl);
    const events = [];
    const log = (event) => events.push(event);
    await connect(database.url, { log }).animals.count({ name: "Cat" });
    await rejects(
      connect(database.url, { log, logValues: true }).animals.insert({
        name: "Cat",
      }),
      UniqueError,
    );
    assert.match(events[0].text, /^SELECT COUNT/);
    assert.ok(events[0].duration > 0);
    assert.doesNotMatch(inspect(events[0]), /Cat/);
    assert.deepEqual(
      [events.length, events[1].values, events[1].error.name],
      [2, ["Cat"], "UniqueError"],
    );
  });
});
