import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { ValidationError, ValueError } from "storedhash-gen/runtime";
import {
  forEachEngine,
  rejects,
  scratchFolder,
  type Engine,
  type Untyped,
} from "../../support/engines.js";

const ddl = ({ types, name }: Engine): string => `
  CREATE TABLE pet (
    id ${types.autoId},
    pet_name varchar(10) NOT NULL,
    mood ${name === "mysql" ? "enum('calm', 'wild') NOT NULL" : "text NOT NULL CHECK (mood IN ('calm', 'wild'))"},
    price decimal(10, 2) NOT NULL,
    tame boolean NOT NULL,
    born_at ${types.instant} NULL,
    chip bigint,
    notes ${types.json},
    photo ${types.bytes});
  CREATE TABLE toy (id integer PRIMARY KEY, label varchar(10) NOT NULL)`;

const QUERIES = `
-- name: all
SELECT * FROM pet ORDER BY id;
-- name: byIds
SELECT id FROM pet WHERE id IN (:ids) ORDER BY id;
-- name: exceptChips
SELECT id FROM pet WHERE chip NOT IN (:chips) ORDER BY id;
-- name: byLists
SELECT id FROM pet
WHERE (:names IS NULL OR pet_name IN (:names)) AND (price IN (:prices) OR :prices IS NULL)
  AND (:moods IS NULL OR mood IN (:moods)) AND (:photos IS NULL OR photo IN (:photos))
  AND (:times IS NULL OR born_at IN (:times))
ORDER BY id;
-- name: testFirst
SELECT id FROM pet WHERE :name IS NULL OR pet_name = :name ORDER BY id;
-- name: testLast
SELECT id FROM pet WHERE pet_name = :name OR :name IS NULL ORDER BY id LIMIT :n;
-- name: bornBefore
SELECT id, born_at FROM pet WHERE born_at < :at ORDER BY id;
-- name: colons
SELECT ':id and :id? -- name: x' AS label, id /* :gone */ FROM pet -- :other's
WHERE id = :id;
-- name: figures
SELECT count(*) AS pets, sum(price) AS total, max(born_at) AS youngest, min(mood) AS mood,
  count(*) > 1 AS several, max(pet_name) AS last_name
FROM pet;
-- name: amounts
SELECT price * :count AS amount, id + :step AS later, price + :extra AS more, tame AND id > 0 AS ready
FROM pet WHERE id = :id;
-- name: add
INSERT INTO pet (pet_name, mood, price, tame, born_at, notes)
VALUES (:name, :mood, :price, :tame, :born, :notes);
-- name: declared
-- @column total: number
-- @column word: "yes" | "no"
-- @column doc: { n: number }
-- @column day: Date
-- @param least: pet.chip | null
SELECT sum(price) AS total, 'yes' AS word, '{"n": 1}' AS doc, '2024-01-02 03:04:05' AS day
FROM pet WHERE chip >= :least OR :least IS NULL;
-- name: wrong
-- @column chip: not null
SELECT chip FROM pet ORDER BY id;
-- name: toys
SELECT * FROM toy;
`;

const RETURNING = `
-- name: addToy
INSERT INTO toy (id, label) VALUES (:id, :label) RETURNING id, upper(label) AS loud;`;

const BORN = new Date("2020-05-06T07:08:09.123Z");
const BIG = 2n ** 60n + 1n;

forEachEngine("typed queries", (test, engine) => {
  let db: Untyped, queries: Untyped, generated: Untyped;
  // SQLite computes with floats.
  const decimal = (text: string): unknown =>
    engine.name === "sqlite" ? Number(text) : text;
  const ids = (query: Untyped): Promise<number[]> => query.column();

  test.before(async () => {
    const file = join(scratchFolder(), "pets.sql");
    writeFileSync(
      file,
      QUERIES + (engine.flavor === "oracle" ? "" : RETURNING),
    );
    generated = await engine.generate(ddl(engine), {
      queries: file,
      camelCase: true,
      timestamps: "date",
      columns: { "pet.chip": { as: "bigint" } },
    });
    ({ db } = generated);
    queries = db.$queries;
    const photo = new Uint8Array([0, 255]);
    await db.pet.insertMany([
      {
        petName: "Rex",
        mood: "calm",
        price: "0.99",
        tame: true,
        bornAt: BORN,
        chip: BIG,
        notes: { a: [1] },
        photo,
      },
      {
        petName: "Tib",
        mood: "wild",
        price: "1.10",
        tame: false,
        chip: BIG + 1n,
      },
      { petName: "0", mood: "wild", price: "0.20", tame: false },
    ]);
  });

  test("returns what the persister does, by each method", async () => {
    const rows = await db.pet.loadset({}, ["id"]);
    assert.deepEqual(await queries.all().all(), rows);
    assert.deepEqual(await queries.all().arrays(), rows.map(Object.values));
    const streamed = [];
    for await (const row of queries.all().stream({ batchSize: 2 }))
      streamed.push(row);
    assert.deepEqual(streamed, rows);
  });

  test("decodes expressions by their types", async () => {
    assert.deepEqual(await queries.figures().one(), {
      pets: 3,
      total: decimal("2.29"),
      youngest: BORN,
      mood: "calm",
      several: true,
      lastName: "Tib",
    });
    assert.deepEqual(
      await queries.amounts({ count: 4, step: 3, extra: "0.05", id: 1 }).one(),
      {
        amount: decimal("3.96"),
        later: 4,
        more: decimal("1.04"),
        ready: true,
      },
    );
  });

  test("takes lists of any length", async () => {
    assert.deepEqual(await ids(queries.byIds({ ids: [] })), []);
    assert.deepEqual(await ids(queries.byIds({ ids: [3, 1, 9] })), [1, 3]);
    const many = Array.from({ length: 70_000 }, (_, at) => at + 2);
    assert.deepEqual(await ids(queries.byIds({ ids: many })), [2, 3]);
    assert.deepEqual(await ids(queries.exceptChips({ chips: [] })), [1, 2, 3]);
    assert.deepEqual(await ids(queries.exceptChips({ chips: [BIG, 5] })), [2]);
    const none = {
      names: null,
      prices: null,
      moods: null,
      photos: null,
      times: null,
    };
    for (const [given, expected] of [
      [{}, [1, 2, 3]],
      [{ names: ["Tib", `a"b,'c\\`] }, [2]],
      [{ names: [] }, []],
      [{ prices: ["1.1", 0.2, "0.991"] }, [2, 3]],
      [{ moods: ["calm"] }, [1]],
      [{ photos: [new Uint8Array([0, 255])] }, [1]],
      [{ times: [BORN, new Date(1e12)] }, [1]],
    ] as const)
      assert.deepEqual(
        await ids(queries.byLists({ ...none, ...given })),
        expected,
      );
  });

  test("admits null beside IS NULL, in either order", async () => {
    for (const query of [queries.testFirst, queries.testLast]) {
      assert.deepEqual(await ids(query({ name: null, n: 9 })), [1, 2, 3]);
      assert.deepEqual(await ids(query({ name: "Tib", n: 9 })), [2]);
    }
    assert.deepEqual(await ids(queries.testLast({ name: null, n: 2 })), [1, 2]);
  });

  test("compares times exactly, also far ahead", async () => {
    const before = (at: Date): Promise<unknown> =>
      queries.bornBefore({ at }).all();
    assert.deepEqual(await before(BORN), []);
    for (const at of [new Date(+BORN + 1), new Date("3500-01-01T00:00:00Z")])
      assert.deepEqual(await before(at), [{ id: 1, bornAt: BORN }]);
  });

  test("leaves colons in strings and comments alone", async () => {
    assert.deepEqual(await queries.colons({ id: 2 }).all(), [
      { label: ":id and :id? -- name: x", id: 2 },
    ]);
  });

  test("checks parameters before sending", async () => {
    const sent: string[] = [];
    const checked = generated.connect(generated.database.url, {
      log: ({ text }: Untyped) => sent.push(text),
    }).$queries;
    const pet = {
      name: "Bo",
      mood: "calm",
      price: 1,
      tame: true,
      born: null,
      notes: null,
    };
    for (const [query, message] of [
      [checked.testFirst({ name: 0 }), /testFirst\.name: expected a string/],
      [checked.testFirst({}), /testFirst\.name: is missing; pass null/],
      [checked.byIds(), /byIds\.ids: is missing/],
      [checked.byIds([1]), /by name in an object/],
      [checked.byIds({ ids: 1 }), /ids: expected an array/],
      [checked.byIds({ ids: [1, null] }), /ids: expected a value/],
      [checked.colons({ id: null }), /id: expected a value/],
      [checked.colons({ id: "1 OR 1" }), /id: expected an integer/],
      [checked.colons({ id: NaN }), /id: expected an integer, got NaN/],
      [checked.add({ ...pet, name: null }), /add\.name: expected a value/],
      [checked.add({ ...pet, mood: "sad" }), /add\.mood: expected one of/],
      [checked.add({ ...pet, price: "1.005" }), /add\.price: .*2 decimal/],
    ])
      await rejects(query.run(), ValidationError, message);
    assert.deepEqual(sent, []);
  });

  test("writes in a transaction, and ignores a scope", async () => {
    const pet = {
      name: "Bo",
      mood: "wild",
      price: 2.5,
      tame: true,
      born: BORN,
      notes: "text",
    };
    const undo = new Error("undo");
    const work = async (tx: Untyped): Promise<void> => {
      assert.equal(await tx.$queries.add(pet).run(), 1);
      const { price, bornAt, notes } = await tx.pet
        .loadset({ petName: "Bo" })
        .then(([row]: Untyped) => row);
      assert.deepEqual([price, bornAt, notes], ["2.50", BORN, "text"]);
      if (engine.flavor !== "oracle")
        assert.deepEqual(
          await tx.$queries.addToy({ id: 7, label: "ball" }).all(),
          [{ id: 7, loud: "BALL" }],
        );
      throw undo;
    };
    await assert.rejects(db.$transaction(work), undo);
    assert.deepEqual(
      await ids(db.$scope({ mood: "calm" }).$queries.all()),
      [1, 2, 3],
    );
  });

  test("follows the types in comments", async () => {
    assert.deepEqual(await queries.declared({ least: BIG + 1n }).one(), {
      total: 1.1,
      word: "yes",
      doc: { n: 1 },
      day: new Date("2024-01-02T03:04:05Z"),
    });
    assert.equal((await queries.declared({ least: null }).one()).total, 2.29);
  });

  test("refuses a NULL that the type does not allow", async () => {
    for (const method of ["all", "column", "arrays"])
      await rejects(
        queries.wrong()[method](),
        ValueError,
        /wrong\.chip is NULL/,
      );
    await rejects(queries.wrong().stream().next(), ValueError, /is NULL/);
  });

  test("refuses a result whose columns a migration changed", async () => {
    assert.deepEqual(await queries.toys().all(), []);
    await generated.database.exec("ALTER TABLE toy ADD size integer");
    await rejects(
      queries.toys().all(),
      ValueError,
      /toys returned the columns \(id, label, size\), and was generated for \(id, label\)/,
    );
  });
});
