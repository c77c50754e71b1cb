import assert from "node:assert/strict";
import {
  ConflictError,
  increment,
  NotNullError,
  UniqueError,
  ValidationError,
} from "storedhash-gen/runtime";
import { forEachEngine, rejects } from "../../support/engines.js";

forEachEngine("upsert", (test, engine) => {
  const hasPartial = engine.name !== "mysql";
  let db, database, sent: string[];
  const all = (table) => database.query(`SELECT * FROM ${table} ORDER BY 1`);
  const bySlug = { by: ["slug"] };

  test.before(async () => {
    const log = "INSERT INTO seen VALUES ('update')";
    const onUpdate = {
      postgres: `CREATE FUNCTION note() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN ${log}; RETURN NEW; END $$;
        CREATE TRIGGER note BEFORE UPDATE ON tag FOR EACH ROW EXECUTE FUNCTION note()`,
      mysql: `CREATE TRIGGER note BEFORE UPDATE ON tag FOR EACH ROW ${log}`,
      sqlite: `CREATE TRIGGER note BEFORE UPDATE ON tag BEGIN ${log}; END`,
    }[engine.name];
    const generated = await engine.generate(
      `CREATE TABLE post (id ${engine.types.autoId}, slug varchar(20) NOT NULL UNIQUE, short_code varchar(9) UNIQUE,
        org integer NOT NULL DEFAULT 1, views integer NOT NULL DEFAULT 0);
      CREATE TABLE tag (id ${engine.types.autoId}, name varchar(20) NOT NULL UNIQUE, hue integer, version integer NOT NULL DEFAULT 1);
      CREATE TABLE hit (page varchar(20) NOT NULL UNIQUE, n integer NOT NULL);
      ${engine.name === "postgres" ? "CREATE EXTENSION IF NOT EXISTS citext;" : ""}
      CREATE TABLE login (email ${{ postgres: "citext", mysql: "varchar(20)", sqlite: "text COLLATE NOCASE" }[engine.name]} NOT NULL UNIQUE);
      CREATE TABLE seen (what varchar(9));
      ${onUpdate};
      CREATE TABLE member (id ${engine.types.autoId}, email varchar(20) NOT NULL, name varchar(20), left_on date)
      ${
        hasPartial
          ? `; CREATE UNIQUE INDEX "where" ON member (email) WHERE member.left_on IS NULL;
            CREATE UNIQUE INDEX early ON member (name) WHERE left_on < '2000-01-01';
            CREATE UNIQUE INDEX late ON member (name) WHERE left_on > '2030-01-01'`
          : ""
      }`,
      { camelCase: true, tables: { tag: { version: "version" } } },
    );
    database = generated.database;
    db = generated.connect(database.url, {
      log: ({ text }) => sent.push(text),
    });
  });
  test.before.each(async () => {
    sent = [];
    await database.exec(
      ["post", "tag", "hit", "seen", "member"]
        .map((table) => `DELETE FROM ${table}`)
        .join(";"),
    );
  });

  test("inserts, then updates, and returns the row as stored", async () => {
    const made = await db.post.upsert({ slug: "a" }, bySlug);
    const { id } = made;
    assert.deepEqual(made, {
      id,
      slug: "a",
      shortCode: null,
      org: 1,
      views: 0,
    });
    assert.deepEqual(
      await db.post.upsert({ id: id + 50, slug: "a", shortCode: "x" }, bySlug),
      { ...made, shortCode: "x" },
    );
    assert.deepEqual(await db.post.upsert({ id, slug: "b" }), {
      ...made,
      slug: "b",
      shortCode: "x",
    });
    const renamed = await db.post.upsert(
      { slug: "b" },
      { ...bySlug, update: { slug: "c" } },
    );
    assert.deepEqual(await db.post.loadset(), [renamed]);
    assert.deepEqual([renamed.id, renamed.slug], [id, "c"]);
    assert.equal(
      (await db.post.upsert({ slug: "d" })).id,
      id + 1,
      "an update uses up no id",
    );
  });

  test("touches no row that `by` did not find, or that is outside the scope", async () => {
    await db.post.insertMany([
      { slug: "a", shortCode: "x" },
      { slug: "b", org: 2 },
    ]);
    const before = await all("post");
    const calls = [
      (on) => on.post.upsert({ slug: "c", shortCode: "x", views: 9 }, bySlug),
      (on) => on.post.upsert({ slug: "b", shortCode: "x", views: 9 }, bySlug),
      (on) =>
        on.post.upsert(
          { slug: "c", shortCode: "x" },
          { ...bySlug, update: {} },
        ),
      (on) => on.post.scope({ org: 1 }).upsert({ slug: "b", views: 9 }, bySlug),
      (on) => on.post.scope({ org: 1 }).upsert({ slug: "b" }, bySlug),
    ];
    for (const call of calls) {
      await rejects(call(db), UniqueError);
      await rejects(db.$transaction(call), UniqueError);
    }
    assert.deepEqual(await all("post"), before);
  });

  test("with nothing to update it writes nothing, and otherwise counts the version", async () => {
    const by = ["name"];
    const tag = await db.tag.upsert({ name: "a", hue: 1 }, { by, update: {} });
    assert.deepEqual(
      await db.tag.upsert({ name: "a", hue: 2 }, { by, update: {} }),
      tag,
    );
    assert.deepEqual(await db.tag.upsert({ name: "a" }, { by }), tag);
    assert.deepEqual(await all("seen"), []);
    assert.deepEqual(await db.tag.upsert({ name: "a", hue: 2 }, { by }), {
      ...tag,
      hue: 2,
      version: 2,
    });
    assert.equal((await all("seen")).length, 1);
    await rejects(
      db.tag.upsert({ ...tag, hue: 3 }),
      ConflictError,
      /changed since/,
    );
    assert.equal(
      (await db.tag.upsert({ ...tag, hue: 3, version: 2 })).version,
      3,
    );
    // Beside `update`, the values and their version are only for a new row.
    assert.equal((await db.tag.upsert(tag, { update: { hue: 4 } })).version, 4);
    await rejects(
      db.tag.upsert(tag, { update: { hue: 5, version: 1 } }),
      ConflictError,
      /changed since/,
    );
    await rejects(
      db.tag.upsert(tag, { update: { version: increment(1) } }),
      ValidationError,
      /version: is the version, to which every update adds one/,
    );
  });

  test("a key that ignores case keeps its spelling, unless the changes name it", async () => {
    const by = ["email"];
    const [first, second, third] = ["Ann", "ANN", "ann"].map((email) => ({
      email,
    }));
    await db.login.insert(first);
    assert.deepEqual(await db.login.upsert(second, { by }), first);
    assert.deepEqual(
      await db.login.upsert(second, { by, update: second }),
      second,
    );
    assert.deepEqual(
      await db.login.update(third, third, { returning: true }),
      third,
    );
    assert.equal(await db.login.update(first, first), true);
    assert.deepEqual(await all("login"), [first]);
  });

  test("callers that race for one key all succeed, and each sees its own count", async () => {
    const count = (on, page) =>
      on.hit.upsert(
        { page, n: 1 },
        { by: ["page"], update: { n: increment(1) } },
      );
    const find = (on, slug) =>
      on.post.upsert({ slug, shortCode: slug }, { ...bySlug, update: {} });
    const race = (call, key, inTransaction) =>
      Promise.all(
        Array.from({ length: 8 }, () =>
          inTransaction
            ? db.$transaction((tx) => call(tx, key))
            : call(db, key),
        ),
      );
    for (let round = 0; round < 6; round++) {
      const counts = await race(count, `k${round}`, round % 2);
      assert.deepEqual(
        counts.map(({ n }) => n).sort(),
        [1, 2, 3, 4, 5, 6, 7, 8],
      );
      const found = await race(find, `k${round}`, round % 2);
      assert.equal(new Set(found.map(({ id }) => id)).size, 1);
    }
  });

  test("refuses what it cannot do before it writes", async () => {
    await rejects(
      db.post.upsert({ slug: "a" }, { by: ["views"] }),
      ValidationError,
      /\["id"\] or \["short/,
    );
    await rejects(
      db.hit.upsert({ page: "a", n: 1 }),
      ValidationError,
      /`by` must be/,
    );
    await rejects(
      db.post.upsert({ slug: "a" }, { ...bySlug, update: { veiws: 1 } }),
      ValidationError,
      /veiws/,
    );
    await rejects(
      db.post.upsert({ slug: "a" }, { update: { views: "1" } }),
      ValidationError,
      /views/,
    );
    await rejects(
      db.post.upsert({ slug: "a", views: increment(1) }, bySlug),
      ValidationError,
      /in `update`/,
    );
    assert.deepEqual(sent, []);
    await rejects(db.hit.upsert({ page: "a" }, { by: ["page"] }), NotNullError);
  });

  if (hasPartial)
    test("goes by a partial index, among the rows that it covers", async () => {
      const by = ["email"];
      const gone = await db.member.create({
        email: "a",
        name: "Old",
        leftOn: "2020-01-01",
      });
      const ann = await db.member.upsert({ email: "a", name: "Ann" }, { by });
      assert.notEqual(ann.id, gone.id);
      const live = db.member.scope({ leftOn: null });
      assert.deepEqual(
        await live.upsert({ email: "a", name: "Anne" }, { by }),
        { ...ann, name: "Anne" },
      );
      const past = await db.member.upsert(
        { email: "a", name: "Al", leftOn: "2021-01-01" },
        { by },
      );
      assert.deepEqual(await db.member.loadset({}, ["id"]), [
        gone,
        { ...ann, name: "Anne" },
        past,
      ]);
      await rejects(
        db.member.upsert({ email: "b", name: "Al" }, { by: ["name"] }),
        ValidationError,
        /several partial/,
      );
      await rejects(
        db.member.load({ email: "a" }),
        ValidationError,
        /not a unique key/,
      );
    });

  if (engine.name === "postgres")
    test("is one statement, as are save and a short saveMany", async () => {
      const values = { slug: "a", views: 1 };
      const { text } = db.post.toSql.upsert(values, bySlug);
      const { id } = await db.post.upsert(values, bySlug);
      await db.post.upsert(values, bySlug);
      assert.deepEqual(sent, [text, text]);
      assert.deepEqual(await db.post.save({ id: 900, slug: "b" }), {
        key: [900],
        existed: false,
      });
      assert.deepEqual(await db.post.save({ id, views: 2 }), {
        key: [id],
        existed: true,
      });
      assert.equal(
        await db.post.saveMany(
          [{ slug: "d" }, { slug: "b", views: 3 }, { slug: "c" }],
          bySlug,
        ),
        3,
      );
      assert.equal(sent.length, 5);
      assert.deepEqual(
        (await all("post")).map(({ slug, views }) => slug + views),
        ["a2", "d0", "c0", "b3"],
      );
    });
  else
    test("has no one statement to show", () => {
      assert.throws(
        () => db.post.toSql.upsert({ slug: "a" }, bySlug),
        /not one statement/,
      );
    });
});

forEachEngine(
  "saving where ON CONFLICT cannot be used",
  (test, engine) => {
    let db, database;

    test.before(async () => {
      ({ db, database } = await engine.generate(`
        CREATE TABLE seat (id integer PRIMARY KEY, pos integer UNIQUE DEFERRABLE);
        CREATE TABLE slot (id integer PRIMARY KEY, during int4range, EXCLUDE USING gist (during WITH &&));
        CREATE TABLE plain (id integer PRIMARY KEY, n integer); INSERT INTO plain VALUES (1, 0), (2, 0);
        CREATE TABLE ruled (id integer PRIMARY KEY, n integer);
        CREATE RULE also AS ON UPDATE TO ruled DO ALSO NOTIFY ruled`));
    });

    test("upsert and skipDuplicates work with deferrable constraints and rules", () =>
      db.$transaction(async (tx) => {
        for (const [table, name] of [
          [tx.seat, "pos"],
          [tx.ruled, "n"],
        ]) {
          for (const value of [1, 2])
            assert.deepEqual(await table.upsert({ id: 1, [name]: value }), {
              id: 1,
              [name]: value,
            });
          assert.equal(
            await table.insertMany([{ id: 1 }, { id: 2 }], {
              skipDuplicates: true,
            }),
            1,
          );
        }
      }));

    test("an overlap is not skipped as a duplicate", async () => {
      const rows = [1, 2].map((id) => ({ id, during: "[1,5)" }));
      await assert.rejects(db.slot.insertMany(rows, { skipDuplicates: true }), {
        name: "CheckError",
        message: /another row overlaps.*exclusion constraint/,
        constraint: "slot_during_excl",
      });
      assert.equal(await db.slot.count(), 0);
    });

    test("$verify reports an AFTER trigger that is newer than the code", async () => {
      await database.exec(`
        CREATE FUNCTION idle() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RETURN NULL; END $$;
        CREATE TRIGGER idle AFTER INSERT ON plain FOR EACH ROW EXECUTE FUNCTION idle()`);
      const { problems } = await db.$verify();
      assert.deepEqual(
        problems.map(({ table }) => table),
        ["plain"],
      );
      assert.match(problems[0].message, /AFTER trigger/);
    });
  },
  ["postgres"],
);

forEachEngine(
  "a duplicate in an index on an expression",
  (test, engine) => {
    test("is not blamed on the table's other unique key", async () => {
      const { db } = await engine.generate(`
        CREATE TABLE login (id integer PRIMARY KEY, email text UNIQUE, nick text);
        CREATE UNIQUE INDEX any_case ON login (lower(nick)); INSERT INTO login VALUES (1, 'a', 'a')`);
      await assert.rejects(db.login.upsert({ id: 2, nick: "A" }), {
        name: "UniqueError",
        constraint: "any_case",
        columns: undefined,
      });
    });
  },
  ["sqlite"],
);
