/** `$schema`. The default schema's tables hold a decoy row, and no call may read or change them. */

import assert from "node:assert/strict";
import {
  documents,
  gt,
  QueryError,
  replicate,
  some,
  sql,
  StoredHash,
  UniqueError,
  ValidationError,
} from "storedhash-gen/runtime";
import { entity } from "../addons/entity/setup.js";
import { collect, range } from "../core/zoo.js";
import { defer, forEachEngine, rejects } from "../support/engines.js";

const same = assert.deepEqual;
const names = (rows) => rows.map(({ name }) => name);

forEachEngine("$schema", (test, engine) => {
  if (engine.name === "sqlite") {
    test("is refused", async () => {
      const { db, connect, database } = await engine.generate(
        "CREATE TABLE pet (id integer PRIMARY KEY)",
      );
      await rejects(() => db.$schema("a"), ValidationError, "a file for each");
      await rejects(
        () => connect(database.url, { schema: "a" }),
        ValidationError,
        "a file for each",
      );
    });
    return;
  }

  const isPostgres = engine.name === "postgres";
  const tables = `
    ${isPostgres ? "CREATE TYPE size AS ENUM ('s', 'm', 'l'); CREATE DOMAIN age AS integer CHECK (VALUE >= 0); CREATE TYPE spot AS (x integer);" : ""}
    CREATE TABLE owner (id ${engine.types.autoId}, name varchar(20) NOT NULL UNIQUE);
    CREATE TABLE pet (id ${engine.types.autoId}, owner_id integer, name varchar(20) NOT NULL UNIQUE, weight double precision,
      ${isPostgres ? "size size, age age, spot spot" : "size enum('s', 'm', 'l'), age integer"},
      FOREIGN KEY (owner_id) REFERENCES owner (id));`;
  const rows = (name: string) => `
    INSERT INTO owner (name) VALUES ('${name}');
    INSERT INTO pet (owner_id, name, size) VALUES (1, '${name}', 'm');`;
  const quote = (name: string) =>
    isPostgres
      ? `"${name.replaceAll('"', '""')}"`
      : `\`${name.replaceAll("`", "``")}\``;
  let db, connect, database, first, second, a, b;

  async function createTenant(suffix: string, row: string): Promise<string> {
    const name = `${database.name}${suffix}`;
    const use = isPostgres ? "SET search_path =" : "USE";
    await database.exec(`CREATE SCHEMA ${quote(name)}; ${use} ${quote(name)};
      ${tables} ${rows(row)} ${use} ${isPostgres ? "public" : database.name}`);
    if (!isPostgres) defer(() => database.exec(`DROP SCHEMA ${quote(name)}`));
    return name;
  }

  test.before(async () => {
    ({ db, connect, database } = await engine.generate(
      `${tables} ${rows("decoy")}
      ${isPostgres ? "CREATE SCHEMA shared; CREATE TABLE shared.plan (name text); INSERT INTO shared.plan VALUES ('free');" : ""}`,
    ));
    first = await createTenant("_a", "a");
    second = await createTenant(' "B`, $1?;--', "b");
    [a, b] = [db.$schema(first), db.$schema(second)];
  });
  test.after.each(async () => {
    for (const table of ["owner", "pet"])
      same(names(await database.query(`SELECT name FROM ${table}`)), ["decoy"]);
  });

  test("reads follow it, on one connection and often enough to be prepared", async () => {
    const single = connect(database.url, { poolSize: 1 });
    for (let round = 0; round < 3; round++)
      for (const [on, name] of [
        [single.$schema(first), "a"],
        [single.$schema(second), "b"],
        [single, "decoy"],
      ]) {
        const owner = await on.owner.load([1], {
          with: { pets: { filter: { size: gt("s") } } },
          withCount: { pets: true },
        });
        same([owner.name, names(owner.pets)], [name, [name]]);
        same(await on.owner.count({ pets: some({ name, size: "m" }) }), 1);
        same(names(await collect(on.pet.stream())), [name]);
        same(names(await on.owner.listRelated([1], "pets")), [name]);
        same(await on.pet.update({ weight: 1.5, size: "m" }, [1]), true);
      }
  });

  test("the option, replicas and batched loads keep to it", async () => {
    const { url } = database;
    const routed = connect(url, { schema: first, replicas: [url] });
    const loads = [routed, routed.$primary, routed.$schema(second), a, b, db];
    same(
      names(
        await Promise.all(
          loads.flatMap((on) => [on.pet.load([1]), on.pet.load([1])]),
        ),
      ),
      ["a", "a", "b", "a", "b", "decoy"].flatMap((name) => [name, name]),
    );
  });

  test("writes use its own tables, types and sequences", async () => {
    const on = db.$schema(await createTenant("_w", "w"));
    // Then a statement that so much as names them fails.
    await database.exec("ALTER TABLE pet RENAME TO gone");
    try {
      const { pet } = on;
      same((await pet.create({ name: "x", size: "l", age: 3 })).id, 2);
      await pet.insertMany(
        range(3).map((n) => ({ name: `n${n}`, weight: 0.5 })),
      );
      await pet.insertMany(
        range(3000).map((n) => ({ name: `m${n}`, size: "s" })),
      );
      await pet.saveMany(
        [
          { name: "x", size: "s" },
          { name: "y", size: "s" },
        ],
        { by: ["name"] },
      );
      same((await pet.upsert({ name: "x", age: 4 }, { by: ["name"] })).id, 2);
      await rejects(pet.insert({ name: "x" }), UniqueError, /^pet \(name\)/);
      await on.owner.addRelated([1], "pets", [2]);
      const { deleted } = await on.owner.purge([1], {
        onDelete: { pets: "cascade" },
      });
      same(deleted, { owner: 1, pet: 2 });
      same(await pet.deleteAll(), 3004);
    } finally {
      await database.exec("ALTER TABLE gone RENAME TO pet");
    }
  });

  test("holds in transactions, under scopes, and through using", async () => {
    const nameIn = async (pet) => (await pet.load([1]))?.name;
    await a.$transaction(async (tx) => {
      const pets = [
        tx.pet,
        tx.$schema(second).pet,
        db.pet.using(tx),
        tx.$scope({ owner_id: 2 }).pet,
      ];
      same(await Promise.all(pets.map(nameIn)), ["a", "b", "a", undefined]);
      same(await tx.$transaction((inner) => nameIn(inner.pet)), "a");
      await rejects(() => b.pet.using(tx), ValidationError, "cannot move");
    });
    same(await db.$transaction((tx) => nameIn(b.pet.using(tx))), "b");
    same(await nameIn(db.$scope({ owner_id: 1 }).$schema(second).pet), "b");
  });

  test("entities and a StoredHash follow it", async () => {
    const pet = await a.$transaction((tx) =>
      tx.$transaction((inner) =>
        entity(db.pet).using(inner.$schema(second)).load([1]),
      ),
    );
    same(pet.name, "b");
    const kept = await db.$transaction((tx) =>
      entity(db.pet).using(tx.$schema(second)).load([1]),
    );
    await kept.restore();
    same(kept.name, "b");
    await rejects(() => entity(a.owner, b.pet), ValidationError, "$schema");
    same(names(await new StoredHash({ table: "pet", dbh: b }).loadset()), [
      "b",
    ]);
    await rejects(replicate(a.pet, b.pet), ValidationError, "under $schema");
  });

  test("$verify and cols read its catalog", async () => {
    same(await b.$verify(), { ok: true, problems: [] });
    const name = await createTenant("_v", "v");
    await database.exec(`ALTER TABLE ${quote(name)}.pet DROP COLUMN weight`);
    const { problems } = await db.$schema(name).$verify();
    same(
      problems.map(({ column }) => column),
      ["weight"],
    );
    same((await db.$schema(name).pet.cols()).includes("weight"), false);
  });

  test("a schema that is missing or badly named is an error", async () => {
    const missing = db.$schema("sh_missing");
    await rejects(missing.pet.count(), QueryError, "sh_missing");
    same((await missing.$verify()).ok, false);
    for (const schema of [
      undefined,
      7,
      "",
      "a\0",
      "$user",
      "a/*",
      "é".repeat(32),
    ]) {
      await rejects(() => db.$schema(schema), ValidationError, "63 bytes");
      await rejects(
        () => connect(database.url, { schema }),
        ValidationError,
        "63 bytes",
      );
    }
  });

  const subquery = sql`name IN (SELECT name FROM owner)`;

  if (!isPostgres) {
    test("SQL that could name a table of the connection's database is refused", async () => {
      for (const call of [
        () => a.$sql`SELECT name FROM pet`.all(),
        () => a.$view(sql`SELECT name FROM pet`).count(),
        () => a.pet.count(subquery),
        () => documents(a, { type: "note" }).setup(),
      ])
        await rejects(call, ValidationError, "cannot follow $schema");
      same(await a.pet.count(sql`pet.name = ${"a"}`), 1);
    });
    return;
  }

  test("plain SQL follows it, and never falls back on the default schema", async () => {
    const select = sql`SELECT name, size FROM pet`;
    same(await b.$sql(select).all(), [{ name: "b", size: "m" }]);
    same(names(await b.$view(select).loadset()), ["b"]);
    same(await b.pet.count(subquery), 1);
    await rejects(
      db.$schema("sh_missing").$sql(select).all(),
      QueryError,
      "does not exist",
    );
    const both = db.$settings({ "app.org": "7" }).$schema(first);
    same(
      await both.$sql`SELECT name || current_setting('app.org') FROM pet`.column(),
      ["a7"],
    );
  });

  test("other schemas' tables stay, and documents are each schema's own", async () => {
    same(names(await a["shared.plan"].loadset()), ["free"]);
    const [mine, theirs] = [a, b].map((on) =>
      documents(on, { type: "note", index: ["kind"] }),
    );
    await mine!.setup();
    await mine!.insert({ kind: "x" });
    await rejects(theirs!.count(), QueryError, "setup");
    await theirs!.setup();
    same(
      [await mine!.count({ kind: "x" }), await theirs!.count({ kind: "x" })],
      [1, 0],
    );
  });

  test("code with no table in the default schema is refused", async () => {
    const { db: other } = await engine.generate(
      "CREATE SCHEMA t; CREATE TABLE t.pet (id integer)",
    );
    await rejects(
      () => other.$schema("u"),
      ValidationError,
      "none was generated",
    );
  });
});
