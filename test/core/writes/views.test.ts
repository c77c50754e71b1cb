import assert from "node:assert/strict";
import {
  increment,
  QueryError,
  UniqueError,
  ValidationError,
} from "storedhash-gen/runtime";
import { forEachEngine, generateFor, rejects } from "../../support/engines.js";

forEachEngine("writable views", (test, engine) => {
  let db, database;

  test.before(async () => {
    const instead = (event, body) =>
      `CREATE TRIGGER on_${event} INSTEAD OF ${event} ON live BEGIN ${body}; END;`;
    ({ db, database } = await engine.generate(
      `CREATE TABLE post (id ${engine.types.autoId}, title varchar(9) NOT NULL, n integer NOT NULL DEFAULT 7, gone integer NOT NULL DEFAULT 0);
      CREATE VIEW live AS SELECT id, title, n FROM post WHERE gone = 0;
      CREATE VIEW titles AS SELECT title FROM post;
      ${
        engine.name === "sqlite"
          ? instead(
              "INSERT",
              "INSERT INTO post (id, title, n) VALUES (NEW.id, NEW.title, coalesce(NEW.n, 7))",
            ) +
            instead(
              "UPDATE",
              "UPDATE post SET title = NEW.title, n = NEW.n WHERE id = OLD.id",
            ) +
            instead("DELETE", "DELETE FROM post WHERE id = OLD.id")
          : ""
      }
      INSERT INTO post (id, title, gone) VALUES (100, 'hidden', 1)`,
      { tables: { live: { writable: true, key: ["id"] } } },
    ));
  });

  test("have the writing methods, which count and return the view's rows", async () => {
    const { live, titles } = db;
    assert.deepEqual(
      [live.readonly, titles.readonly, titles.insert],
      [false, true, undefined],
    );
    assert.deepEqual(await live.insert({ id: 11, title: "a" }), [11]);
    assert.deepEqual(await live.create({ id: 12, title: "b" }), {
      id: 12,
      title: "b",
      n: 7,
    });
    assert.equal(
      await live.insertMany([
        { id: 13, title: "c" },
        { id: 14, title: "c" },
      ]),
      2,
    );
    assert.equal(
      await live.insertMany(
        [
          { id: 14, title: "d" },
          { id: 15, title: "d" },
        ],
        { skipDuplicates: true },
      ),
      1,
    );
    assert.equal(await live.update({ title: "z" }, [11]), true);
    assert.deepEqual(
      await live.update({ n: increment(1) }, [11], { returning: true }),
      { id: 11, title: "z", n: 8 },
    );
    assert.equal(await live.updateWhere({ n: 1 }, { title: "c" }), 2);
    for (const n of [1, 2])
      assert.deepEqual(await live.upsert({ id: 16, title: "e", n }), {
        id: 16,
        title: "e",
        n,
      });
    assert.deepEqual(await live.save({ id: 16, n: 3 }), {
      key: [16],
      existed: true,
    });
    assert.equal(
      await live.saveMany([
        { id: 16, title: "f" },
        { id: 17, title: "f" },
      ]),
      2,
    );
    assert.equal(await live.update({ n: 1 }, [100]), false);
    await rejects(live.upsert({ id: 100, title: "x" }), UniqueError);
    assert.deepEqual(await live.delete([11], { returning: ["title"] }), [
      { title: "z" },
    ]);
    assert.equal(await live.deleteAll(), 6);
    assert.deepEqual(await titles.loadset(), [{ title: "hidden" }]);
    assert.deepEqual(await db.$verify(), { ok: true, problems: [] });
  });

  test("a key that the view does not return has to be given", async () => {
    const created = db.live.create({ title: "new" });
    if (["sqlite", "oracle"].includes(engine.flavor)) {
      await rejects(created, QueryError, /nothing was stored, so give the key/);
      assert.equal(await db.live.count(), 0);
    } else assert.deepEqual([await created], await db.live.loadset());
  });

  test("the setting is refused on a table", () =>
    rejects(
      generateFor(database, { tables: { post: { writable: true } } }),
      ValidationError,
      /is for views/,
    ));
});
