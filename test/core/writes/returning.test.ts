import assert from "node:assert/strict";
import {
  ConflictError,
  increment,
  QueryError,
  sql,
  ValidationError,
  ValueError,
} from "storedhash-gen/runtime";
import { forEachEngine, rejects } from "../../support/engines.js";

forEachEngine("returning, and update by unique columns", (test, engine) => {
  const returning = true;
  const sorted = (rows) => rows.toSorted((a, b) => a.id - b.id);
  let db, database;

  test.before(async () => {
    const after = (event) =>
      `CREATE TRIGGER on_${event} AFTER ${event} ON stamped FOR EACH ROW WHEN (NEW.twice <> NEW.n * 2) `;
    const mend = "UPDATE stamped SET twice = n * 2 WHERE id = NEW.id";
    const triggers = ["INSERT", "UPDATE"].map(
      (event) =>
        ({
          postgres: `CREATE OR REPLACE FUNCTION mend() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN ${mend}; RETURN NULL; END $$;
            ${after(event)} EXECUTE FUNCTION mend()`,
          mysql: `CREATE TRIGGER on_${event} BEFORE ${event} ON stamped FOR EACH ROW SET NEW.twice = NEW.n * 2`,
          sqlite: `${after(event)} BEGIN ${mend}; END`,
        })[engine.name],
    );
    ({ db, database } = await engine.generate(
      `CREATE TABLE post (id integer PRIMARY KEY, slug varchar(9) UNIQUE, org integer NOT NULL, n bigint NOT NULL);
      CREATE TABLE counted (id integer PRIMARY KEY, code varchar(9) UNIQUE, n integer, version integer NOT NULL DEFAULT 1);
      CREATE TABLE stamped (id integer PRIMARY KEY, n integer NOT NULL, twice integer NOT NULL DEFAULT 0);
      CREATE TABLE setting (name varchar(9) NOT NULL UNIQUE, n integer);
      CREATE TABLE line (n integer);
      ${triggers.join(";")}`,
      { tables: { counted: { version: "version" } } },
    ));
  });
  test.before.each(() =>
    database.exec(
      "DELETE FROM post; INSERT INTO post VALUES (1, 'a', 1, 0), (2, 'b', 1, 0), (3, 'c', 2, 0)",
    ),
  );

  test("update returns the row, also when it changes what found it", async () => {
    const row = { id: 1, slug: "a", org: 1, n: 5 };
    assert.deepEqual(await db.post.update({ n: 5 }, [1], { returning }), row);
    assert.deepEqual(await db.post.update(row, undefined, { returning }), row);
    assert.deepEqual(
      await db.post.update({}, { slug: "a" }, { returning }),
      row,
    );
    assert.deepEqual(
      await db.post.update(
        { id: 9, slug: null },
        { slug: "a" },
        { returning: ["id", "slug"] },
      ),
      { id: 9, slug: null },
    );
    assert.deepEqual(
      await db.post.update({ id: 8 }, [9], { returning: ["id"] }),
      { id: 8 },
    );
    assert.deepEqual(
      await db.post.update({ n: 1 }, [8], { returning: [] }),
      {},
    );
    assert.equal(await db.post.update({ n: 1 }, [1], { returning }), undefined);
    assert.equal(
      await db.post.scope({ org: 1 }).update({ n: 1 }, [3], { returning }),
      undefined,
    );
    assert.equal(
      await db.post.update({ n: 1 }, [2], { returning: false }),
      true,
    );
  });

  test("unique columns find one row, under the same rules as in load", async () => {
    assert.equal(await db.post.update({ n: 7 }, { slug: "b" }), true);
    assert.equal(await db.post.update({ n: 7 }, { slug: "z" }), false);
    assert.equal(
      await db.post.scope({ org: 1 }).update({ n: 7 }, { slug: "c" }),
      false,
    );
    for (const [key, message] of [
      [{ org: 1 }, /not a unique key.*updateWhere/],
      [{}, /not a unique key/],
      [{ slug: null }, /slug/],
      [{ slug: undefined }, /slug/],
    ] as const)
      await rejects(db.post.update({ n: 7 }, key), ValidationError, message);
    assert.equal(await db.post.count({ n: 7 }), 1);

    await db.setting.insertMany([{ name: "a" }, { name: "b" }]);
    assert.deepEqual(
      await db.setting.update({ n: 1 }, { name: "a" }, { returning }),
      { name: "a", n: 1 },
    );
    await rejects(
      db.setting.update({ n: 1 }),
      ValidationError,
      /no primary key/,
    );

    await db.counted.insert({ id: 1, code: "a" });
    assert.deepEqual(
      await db.counted.update(
        { n: 1, version: 1 },
        { code: "a" },
        { returning: ["version"] },
      ),
      { version: 2 },
    );
    await rejects(
      db.counted.update({ n: 2, version: 1 }, { code: "a" }, { returning }),
      ConflictError,
    );
  });

  test("updateWhere and delete return their rows", async () => {
    const moved = await db.post.updateWhere(
      { org: 5, n: increment(2) },
      { org: 1 },
      { returning: ["id", "n"] },
    );
    assert.deepEqual(sorted(moved), [
      { id: 1, n: 2 },
      { id: 2, n: 2 },
    ]);
    assert.deepEqual(
      await db.post.updateWhere({ n: 1 }, { org: 1 }, { returning }),
      [],
    );
    assert.deepEqual(
      await db.post.updateWhere({}, { org: 2 }, { returning: ["id"] }),
      [{ id: 3 }],
    );
    assert.deepEqual(
      await db.post.scope({ org: 5 }).delete([3], { returning }),
      [],
    );
    assert.deepEqual(await db.post.delete([3], { returning }), [
      { id: 3, slug: "c", org: 2, n: 0 },
    ]);
    assert.deepEqual(
      sorted(await db.post.delete({ org: 5 }, { returning: ["id"] })),
      [{ id: 1 }, { id: 2 }],
    );
    assert.equal(await db.post.count(), 0);
    await db.line.insertMany([{ n: 1 }, { n: 1 }, { n: 2 }]);
    assert.deepEqual(await db.line.delete({ n: 1 }, { returning }), [
      { n: 1 },
      { n: 1 },
    ]);
    await rejects(
      db.post.delete([1], { returning: "id" }),
      ValidationError,
      /array of column names/,
    );
    await rejects(
      db.post.delete([1], { returning: ["di"] }),
      ValidationError,
      /di: is not a column/,
    );
  });

  test("the rows show what triggers did", async () => {
    const row = (id, n) => ({ id, n, twice: n * 2 });
    const { stamped } = db;
    assert.deepEqual(await stamped.create({ id: 1, n: 1 }), row(1, 1));
    assert.deepEqual(
      await stamped.createMany([
        { id: 2, n: 2 },
        { id: 3, n: 2 },
      ]),
      [row(2, 2), row(3, 2)],
    );
    for (const n of [3, 4])
      assert.deepEqual(await stamped.upsert({ id: 4, n }), row(4, n));
    assert.deepEqual(
      await stamped.update({ n: 5 }, [1], { returning: ["twice"] }),
      { twice: 10 },
    );
    assert.deepEqual(
      sorted(await stamped.updateWhere({ n: 6 }, { n: 2 }, { returning })),
      [row(2, 6), row(3, 6)],
    );
    const raced = await Promise.all(
      [1, 2, 3, 4].map(() =>
        stamped.update({ n: increment(1) }, [1], { returning }),
      ),
    );
    assert.deepEqual(
      raced.toSorted((a, b) => a.n - b.n),
      [6, 7, 8, 9].map((n) => row(1, n)),
    );
  });

  test("a row that cannot be read is an error which says that the change was made", async () => {
    const error = await rejects(
      db.post.update({ n: 2n ** 60n }, [1], { returning }),
      ValueError,
      /was made/,
    );
    assert.equal(error.stored, true);
    assert.equal(await db.post.count({ n: 2n ** 60n }), 1);
  });

  if (engine.name !== "sqlite")
    test("in a transaction the row is the current one, not its snapshot's", () =>
      db.$transaction(async (tx) => {
        await tx.post.count();
        await database.exec("UPDATE post SET n = 4");
        assert.equal((await tx.post.update({ n: 4 }, [1], { returning })).n, 4);
        assert.deepEqual(
          await tx.post.updateWhere(
            { org: 2 },
            { slug: "c" },
            { returning: ["n"] },
          ),
          [{ n: 4 }],
        );
      }));

  if (engine.name === "mysql")
    test("an update whose rows could not be found again is refused", async () => {
      await rejects(
        db.post.update({ id: sql`id + 10` }, [1], { returning }),
        ValidationError,
        /plain value/,
      );
      await rejects(
        db.line.updateWhere({ n: 3 }, { n: 2 }, { returning }),
        ValidationError,
        /no key/,
      );
      await database.exec(
        "CREATE TRIGGER moves BEFORE UPDATE ON post FOR EACH ROW SET NEW.id = NEW.id + 10",
      );
      await rejects(
        db.post.update({ n: 1 }, [1], { returning }),
        QueryError,
        /nothing was changed/,
      );
      await rejects(
        db.post.updateWhere({ n: 1 }, { org: 1 }, { returning }),
        QueryError,
        /nothing was changed/,
      );
      assert.equal(await db.post.count({ n: 0 }), 3);
    });
  else
    test("toSql shows the RETURNING clause", () => {
      const options = { returning: ["id"] };
      const { toSql } = db.post;
      for (const { text } of [
        toSql.update({ n: 1 }, { slug: "a" }, options),
        toSql.updateWhere({ n: 1 }, { org: 1 }, options),
        toSql.delete([1], options),
      ])
        assert.match(text, /^(UPDATE|DELETE) .* WHERE .* RETURNING "id"$/);
    });
});
