import assert from "node:assert/strict";
import { some, UniqueError, ValidationError } from "storedhash-gen/runtime";
import { entity } from "../addons/entity/setup.js";
import { forEachEngine, rejects } from "../support/engines.js";

const same = assert.deepEqual;
const ids = (rows) => rows.map(({ id }) => id);
const DELETED = { deleted_at: "2024-05-06 07:08:09" };

forEachEngine("soft delete in a tenant's scope", (test, engine) => {
  const partial = engine.name !== "mysql";
  const ddl = `
    CREATE TABLE team (id integer PRIMARY KEY, org integer NOT NULL);
    CREATE TABLE member (id integer PRIMARY KEY, org integer NOT NULL, team_id integer, email varchar(20) NOT NULL,
      deleted_at ${engine.types.datetime} NULL, FOREIGN KEY (team_id) REFERENCES team (id));
    CREATE UNIQUE INDEX one_email ON member (org, email) ${partial ? "WHERE deleted_at IS NULL" : ""};
    INSERT INTO team VALUES (1, 1);`;
  let db, live;
  test.before(async () => {
    ({ db } = await engine.generate(ddl));
    live = db.$scope({ org: 1 }).$scope({ deleted_at: null }, { soft: true });
  });
  test.before.each(async () => {
    await db.member.deleteAll();
    await db.member.insertMany([
      { id: 1, org: 1, team_id: 1, email: "a" },
      { id: 2, org: 1, team_id: 1, email: "b", ...DELETED },
      { id: 3, org: 2, team_id: 1, email: "a" },
      { id: 4, org: 2, team_id: 1, email: "b", ...DELETED },
    ]);
  });

  test("deletes and restores only the tenant's rows", async () => {
    const row = await live.member.update(DELETED, [1], { returning: true });
    assert.notEqual(row.deleted_at, null);
    same(await live.member.update(DELETED, [3]), false);
    same(await live.member.count(), 0);
    same(await live.member.update({ deleted_at: null }, [2]), false);

    const all = live.member.withoutSoftScopes();
    same(await all.update({ deleted_at: null }, [2]), true);
    same(await all.update({ deleted_at: null }, [4]), false);
    await rejects(all.update({ org: 2 }, [2]), ValidationError, "scope");
    same(ids(await db.member.loadset({ deleted_at: null }, ["id"])), [2, 3]);

    const rows = await live.member.updateWhere(
      DELETED,
      { email: "b" },
      { returning: ["id"] },
    );
    same(rows, [{ id: 2 }]);
  });

  test("hides related rows until it is lifted", async () => {
    const members = async (team) =>
      ids(
        (await team.load([1], { with: { members: { sort: ["id"] } } })).members,
      );
    same(await members(live.team), [1]);
    same(await members(live.team.withoutSoftScopes()), [1, 2]);
    same(await members(live.$withoutSoftScopes().team), [1, 2]);
    same(await live.team.count({ members: some({ email: "b" }) }), 0);
  });

  test("stays lifted in a transaction, and a later soft scope holds", async () => {
    const all = live.member.withoutSoftScopes();
    same(await live.$transaction((tx) => all.using(tx).count()), 2);
    same(await all.scope({ email: "b" }, { soft: true }).count(), 1);
  });

  test("an entity deletes itself softly", async () => {
    const member = await entity(live.member).load([1]);
    member.deleted_at = DELETED.deleted_at;
    await member.save();
    same(await live.member.count(), 0);
  });

  test("upsert leaves a deleted row alone, unless the scope is lifted", async () => {
    const by = ["org", "email"];
    const again = () => live.member.upsert({ id: 5, email: "b" }, { by });
    if (partial) {
      same(ids([await again(), await again()]), [5, 5]);
      same(ids(await live.member.loadset({ email: "b" })), [5]);
      await rejects(
        live.member.withoutSoftScopes().update({ deleted_at: null }, [2]),
        UniqueError,
      );
      return;
    }
    await rejects(again(), UniqueError);
    const restored = await live.member
      .withoutSoftScopes()
      .upsert({ id: 5, email: "b", deleted_at: null }, { by });
    same([restored.id, restored.deleted_at], [2, null]);
  });

  test("an ordinary scope refuses the write, cannot be lifted, and names the way out", async () => {
    const strict = db.$scope({ org: 1, deleted_at: null }).$withoutSoftScopes();
    await rejects(
      strict.member.update(DELETED, [1]),
      ValidationError,
      "soft: true",
    );
    same(await strict.member.count(), 1);
    assert.throws(
      () => db.member.scope({ org: 1 }, { soft: "no" }),
      /soft must be true or false/,
    );
  });
});
