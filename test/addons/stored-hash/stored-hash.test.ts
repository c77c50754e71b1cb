import assert from "node:assert/strict";
import {
  ConnectionError,
  desc,
  gt,
  QueryError,
  StoredHash,
  TransactionError,
  UniqueError,
  ValidationError,
  type ConnectOptions,
  type Database,
} from "storedhash-gen/runtime";
import {
  defer,
  describe,
  forEachEngine,
  rejects,
  type Engine,
} from "../../support/engines.js";

async function openOn(
  engine: Engine,
  url: string,
  options?: ConnectOptions,
): Promise<Database> {
  const db = (await import(`storedhash-gen/${engine.name}`)).open(url, options);
  defer(() => db.$close());
  return db;
}

forEachEngine("StoredHash", (test, engine) => {
  const columns = [
    `id ${engine.types.autoId}`,
    "name varchar(20) NOT NULL -- a comment",
    "legs int",
    "UNIQUE (name)",
  ];
  const ddl = `CREATE TABLE pet (${columns.join("\n,")})`;

  test("is the persister, and reads the columns once", async () => {
    const database = await engine.database(ddl);
    let statements = 0;
    const dbh = await openOn(engine, database.url, { log: () => statements++ });
    const pets = new StoredHash({ table: "pet", dbh });
    assert.equal(statements, 0);
    const [id] = await pets.insert({ name: "Rex", legs: 4 });
    assert.deepEqual(pets.pkey, ["id"]);
    statements = 0;
    assert.deepEqual(await pets.load([id]), { id, name: "Rex", legs: 4 });
    assert.equal(await pets.scope({ legs: 2 }).count(), 0);
    assert.equal(statements, 2);
    assert.equal(await pets.update({ legs: 3 }, [id]), true);
    assert.equal(await pets.insertMany([{ name: "Tom", legs: 4 }]), 1);
    const names = [];
    for await (const row of pets.stream({ legs: gt(2) }, [desc("name")]))
      names.push(row.name);
    assert.deepEqual(names, ["Tom", "Rex"]);
    await rejects(pets.insert({ name: "Rex" }), UniqueError);
    await rejects(pets.insert({ name: 1 }), ValidationError, "name");
    await rejects(pets.count({ lges: 1 }), ValidationError, "lges");
    assert.equal(await pets.delete(pets.whereid(pets.pkeyvals({ id }))), 1);
  });

  test("has every member of a generated persister but those of relations", async () => {
    const { db } = await engine.generate(ddl);
    const pets = new StoredHash({ table: "pet", dbh: db });
    const members = Object.getOwnPropertyNames(Object.getPrototypeOf(db.pet));
    assert.ok(members.includes("saveMany"));
    const lacking = (object: object) =>
      members
        .filter((name) => !(name in object) && !/Related$|^purge$/.test(name))
        .sort();
    const ready = await pets.ready();
    assert.deepEqual(lacking(ready), []);
    assert.deepEqual(lacking(pets), [
      "fields",
      "fromForm",
      "fromJson",
      "loadFirst",
      "schema",
      "toForm",
      "upsert",
    ]);
    assert.deepEqual(ready.fromForm({ name: "Rex", legs: " 4 " }), {
      name: "Rex",
      legs: 4,
    });
  });

  test("takes a pool, a connection, a transaction or a scoped db", async () => {
    const { db, database } = await engine.generate(ddl);
    const on = (dbh: object) => new StoredHash({ table: "pet", dbh });
    await on(database.pool()).insert({ name: "a", legs: 2 });
    await on(await database.connection()).insert({ name: "b" });
    const unread = on(db);
    const undone = db.$transaction(async (tx: object) => {
      await unread.using(tx).insert({ name: "c" });
      await on(tx).insert({ name: "d" });
      throw new RangeError();
    });
    await rejects(undone, RangeError);
    assert.equal(await unread.count(), 2);
    assert.equal(
      await on(db.$scope({ legs: 2 }))
        .using(db)
        .count(),
      1,
    );
    const filter = { legs: 2 };
    const bipeds = on(db).scope(filter);
    filter.legs = 4;
    assert.equal((await bipeds.create({ name: "e" })).legs, 2);
  });

  test("pkey gives a key to a table or a view that has none", async () => {
    const database = await engine.database(
      "CREATE TABLE tag (code varchar(9), n bigint); CREATE VIEW tags AS SELECT * FROM tag",
    );
    const dbh = await openOn(engine, database.url, { int64: "bigint" });
    await rejects(
      new StoredHash({ table: "tag", dbh }).load(["a"]),
      ValidationError,
      "no primary key",
    );
    const tag = new StoredHash({ table: "tag", pkey: "code", dbh });
    assert.deepEqual(await tag.save({ code: "a", n: 2n ** 60n }), {
      key: ["a"],
      existed: false,
    });
    const view = new StoredHash({ table: "tags", pkey: ["code"], dbh });
    assert.deepEqual(await view.load(["a"]), { code: "a", n: 2n ** 60n });
    await rejects(
      view.insert({ code: "b" }),
      ValidationError,
      "a view is only read",
    );
    await rejects(
      new StoredHash({ table: "tag", pkey: "kode", dbh }).count(),
      ValidationError,
      "kode",
    );
  });

  test("autoid overrides the catalog", async () => {
    const database = await engine.database(
      `${ddl}; CREATE TABLE coded (code varchar(9) DEFAULT 'first' NOT NULL PRIMARY KEY, n int)`,
    );
    const dbh = database.pool();
    const row = { id: null, name: "Rex" };
    await rejects(
      new StoredHash({ table: "pet", autoid: false, dbh }).save(row),
      ValidationError,
      "null finds no row",
    );
    const coded = new StoredHash({ table: "coded", autoid: true, dbh });
    assert.deepEqual(await coded.insert({ n: 1 }), ["first"]);
  });

  test("a missing table is reported, and found once it exists", async () => {
    const database = await engine.database();
    const pets = new StoredHash({ table: "pet", dbh: database.pool() });
    await rejects(pets.count(), QueryError, "there is no table pet");
    await database.exec(ddl);
    assert.equal(await pets.count(), 0);
  });

  test("setup creates the table and its rows once, also from several callers at once", async () => {
    const database = await engine.database();
    const table = 'pet\'s "list" `x`';
    const shared = database.pool();
    // Two connections to one SQLite file in one process would block each other.
    const make = () =>
      new StoredHash({
        table,
        columns,
        dbh: engine.name === "sqlite" ? shared : database.pool(),
      });
    const rows = [{ name: "Rex" }, { name: "Tom" }];
    const created = await Promise.all(
      [1, 2, 3, 4].map(() => make().setup(rows)),
    );
    assert.deepEqual(created.sort(), [false, false, false, true]);
    const pets = make();
    assert.equal(await pets.delete({ name: "Rex" }), 1);
    assert.equal(await pets.setup(rows), false);
    assert.deepEqual(await pets.loadset({}, [], { attrs: ["name"] }), [
      { name: "Tom" },
    ]);
  });

  test("a setup that fails leaves no table, and commits no transaction", async () => {
    const database = await engine.database();
    const dbh = await openOn(engine, database.url, { poolSize: 1 });
    const pets = new StoredHash({ table: "pet", columns, dbh });
    await rejects(pets.setup([{ name: "a" }, { name: "a" }]), UniqueError);
    const inside = dbh.$transaction(async (tx) => {
      await pets.using(tx).setup();
      throw new RangeError();
    });
    await rejects<Error>(
      inside,
      engine.name === "mysql" ? TransactionError : RangeError,
    );
    assert.equal(await pets.setup([{ name: "a" }]), true);
    await rejects(
      new StoredHash({ table: "x", dbh }).setup(),
      ValidationError,
      "columns",
    );
  });

  test("the SQL text made without a database runs", async () => {
    const database = await engine.database(ddl);
    const { toSql } = new StoredHash({
      table: "pet",
      pkey: "id",
      autoid: true,
      dialect: engine.name,
    });
    const run = ({ text, values }: { text: string; values: unknown[] }) =>
      database.query(text, values);
    await run(toSql.insert({ name: "Rex'; --", legs: 4 }));
    await run(toSql.insert({ name: "Tom", legs: null }));
    await run(toSql.update({ legs: 3 }, [1]));
    assert.deepEqual(await run(toSql.load([1])), [
      { id: 1, name: "Rex'; --", legs: 3 },
    ]);
    assert.deepEqual(
      await run(toSql.loadset({ legs: null }, ["name"], { attrs: ["name"] })),
      [{ name: "Tom" }],
    );
    await run(toSql.delete({ legs: gt(2) }));
    assert.deepEqual(await database.query("SELECT name FROM pet"), [
      { name: "Tom" },
    ]);
  });
});

forEachEngine(
  "StoredHash and schemas",
  (test, engine) => {
    test("a bare name follows the search path", async () => {
      const database = await engine.database(
        "CREATE SCHEMA zoo; CREATE TABLE pet (a int); CREATE TABLE zoo.pet (b int); INSERT INTO zoo.pet VALUES (1)",
      );
      const dbh = database.pool({ options: "-c search_path=zoo,public" });
      assert.deepEqual(await new StoredHash({ table: "pet", dbh }).loadset(), [
        { b: 1 },
      ]);
      assert.deepEqual(await new StoredHash({ table: "pet", dbh }).cols(), [
        "b",
      ]);
      assert.equal(
        await new StoredHash({ table: "pet", schema: "public", dbh }).count({
          a: 1,
        }),
        0,
      );
    });
  },
  ["postgres"],
);

describe("StoredHash with no database", (test) => {
  const pets = new StoredHash({
    table: "pet",
    pkey: ["id"],
    dialect: "postgres",
  });

  test("gives SQL text, and nothing else", async () => {
    assert.deepEqual(
      pets.scope({ kind: "dog" }).toSql.update({ name: "Rex" }, ["7"]),
      {
        text: 'UPDATE "pet" SET "name" = $1 WHERE "id" = $2 AND "kind" = $3',
        values: ["Rex", "7", "dog"],
      },
    );
    await rejects(pets.count(), ConnectionError, "only toSql");
    assert.throws(() => pets.toSql.delete({}), /deleteAll/);
    assert.throws(() => pets.toSql.count({ name: undefined }), ValidationError);
    assert.throws(() => pets.toSql.count({ name: { a: 1 } }), ValidationError);
    assert.throws(
      () => pets.toSql.loadset({}, [], { omit: ["a"] }),
      /omit needs/,
    );
    assert.throws(
      () => new StoredHash({ table: "pet", dialect: "mysql" }).toSql.load([1]),
      /give pkey/,
    );
  });

  test("refuses bad options", () => {
    const refused = (options: object, pattern: RegExp) =>
      assert.throws(() => new StoredHash(options as never), pattern);
    refused({ table: "pet" }, /needs `dbh`/);
    refused({ dialect: "mysql" }, /option table/);
    refused({ table: "pet", dialect: "oracle" }, /unknown dialect/);
    refused({ table: "pet", dbh: "zoo.db" }, /connect or open/);
    refused({ table: "pet", dialect: "mysql", pKey: "id" }, /unknown option/);
    refused(
      { table: "pet", dialect: "mysql", pkey: ["a", "b"], autoid: true },
      /one column/,
    );
  });
});
