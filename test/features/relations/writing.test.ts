import assert from "node:assert/strict";
import {
  ForeignKeyError,
  NotFoundError,
  RestrictedError,
  ValidationError,
} from "storedhash-gen/runtime";
import { range } from "../../core/zoo.js";
import { forEachEngine, rejects } from "../../support/engines.js";
import { ids, music } from "./music.js";

const counts = async (db) =>
  Object.fromEntries(
    await Promise.all(
      db.$tables.map(async (table) => [table.name, await table.count()]),
    ),
  );
const ALL_THE_WAY = {
  albums: "cascade",
  "track.playlists": "cascade",
  "track.plays": "cascade",
};

forEachEngine("linking rows", (test, engine) => {
  const ddl = music(engine);

  test("addRelated and removeRelated work from either side", async () => {
    const { db } = await engine.generate(ddl);
    for (const [table, key, name, other] of [
      ["playlist", 2, "tracks", 101],
      ["track", 101, "playlists", 3],
      ["album", 13, "tracks", 103],
      ["track", 103, "album", 12],
      ["artist", 1, "mentor", 2],
    ]) {
      assert.deepEqual(
        [
          await db[table].addRelated([key], name, [other]),
          await db[table].addRelated([key], name, [other]),
        ],
        [true, false],
      );
      assert.ok(ids(await db[table].listRelated([key], name)).includes(other));
      await db[table].removeRelated([key], name, [other]);
      assert.equal(await db[table].countRelated([key], name, { id: other }), 0);
      await rejects(
        db[table].removeRelated([key], name, [other]),
        NotFoundError,
        /not related/,
      );
    }
    assert.deepEqual(
      [await db.track.count(), await db.playlist_track.count()],
      [4, 4],
    );
  });

  test("a column that two keys share, such as a tenant, is neither changed nor cleared", async () => {
    const { db } = await engine.generate(`
      CREATE TABLE tenant (id integer PRIMARY KEY);
      CREATE TABLE org (t integer NOT NULL, id integer NOT NULL, PRIMARY KEY (t, id));
      CREATE TABLE member (t integer NOT NULL, id integer NOT NULL, org_id integer, PRIMARY KEY (t, id), FOREIGN KEY (t, org_id) REFERENCES org (t, id));
      CREATE TABLE doc (t integer, org_id integer, FOREIGN KEY (t) REFERENCES tenant (id), FOREIGN KEY (t, org_id) REFERENCES org (t, id));
      INSERT INTO tenant VALUES (1); INSERT INTO org VALUES (1, 1), (2, 7); INSERT INTO member VALUES (1, 1, NULL); INSERT INTO doc VALUES (1, 1);`);
    await rejects(
      db.member.addRelated([1, 1], "org", [2, 7]),
      ValidationError,
      /member\.t: differs/,
    );
    assert.equal(await db.member.addRelated([1, 1], "org", [1, 1]), true);
    await db.org.purge([1, 1], {
      onDelete: { docs: "set-null", members: "cascade" },
    });
    assert.deepEqual(await db.doc.loadset(), [{ t: 1, org_id: null }]);
  });

  test("of concurrent links, one is made", async () => {
    const { db } = await engine.generate(ddl);
    const made = await Promise.all(
      range(6).map(() => db.playlist.addRelated([2], "tracks", [101])),
    );
    assert.equal(made.filter(Boolean).length, 1);
  });

  test("refuses missing rows, required keys, unknown relations and rows outside a scope", async () => {
    const { db } = await engine.generate(ddl);
    await rejects(
      db.playlist.addRelated([9], "tracks", [100]),
      NotFoundError,
      /^playlist/,
    );
    await rejects(
      db.playlist.addRelated([1], "tracks", [9]),
      NotFoundError,
      /^track/,
    );
    await rejects(
      db.artist.removeRelated([1], "albums", [10]),
      ValidationError,
      /artist_id cannot be null/,
    );
    await rejects(
      db.artist.addRelated([1], "songs", [10]),
      ValidationError,
      /has no relation songs/,
    );
    await rejects(
      db.artist.scope({ tenant: 2 }).addRelated([2], "albums", [10]),
      NotFoundError,
    );
    await rejects(
      db.$scope({ tenant: 1 }).artist.addRelated([2], "albums", [12]),
      NotFoundError,
    );
    await rejects(
      db.album.scope({ artist_id: 1 }).addRelated([10], "artist", [2]),
      ValidationError,
      /fixed by the scope/,
    );
    assert.equal(await db.artist.countRelated([1], "albums"), 3);
  });
});

forEachEngine("purge", (test, engine) => {
  const ddl = music(engine);
  const REPORT = {
    deleted: {
      artist: 1,
      biography: 1,
      album: 3,
      track: 3,
      playlist_track: 3,
      play: 3,
    },
    unlinked: { artist: 2 },
  };
  const LEFT = {
    album: 1,
    artist: 2,
    biography: 0,
    play: 0,
    playlist: 3,
    playlist_track: 1,
    track: 1,
  };

  test("restrict names the relation, and nothing is deleted", async () => {
    const { db } = await engine.generate(ddl);
    const before = await counts(db);
    const near = await rejects(
      db.artist.purge([1]),
      RestrictedError,
      /artist\.albums/,
    );
    assert.deepEqual([near.table, near.relation], ["artist", "albums"]);
    await rejects(
      db.artist.purge([1], {
        onDelete: { ...ALL_THE_WAY, "track.plays": "restrict" },
        dryRun: true,
      }),
      RestrictedError,
      /track\.plays/,
    );
    await rejects(
      db.artist.purge([1], {
        onDelete: { ...ALL_THE_WAY, "track.plays": "ignore" },
      }),
      ForeignKeyError,
    );
    await rejects(
      db.artist.purge([1], { onDelete: { albums: "set-null" } }),
      ValidationError,
      /cannot be null/,
    );
    for (const onDelete of [
      { albums: "drop" },
      { nope: "cascade" },
      { "nope.albums": "cascade" },
      { mentor: "cascade" },
    ])
      await rejects(db.artist.purge([1], { onDelete }), ValidationError);
    assert.deepEqual(await counts(db), before);
    assert.equal((await db.artist.load([2])).mentor_id, 1);
  });

  test("a dry run reports what the purge then does", async () => {
    const { db } = await engine.generate(ddl);
    const before = await counts(db);
    assert.deepEqual(
      await db.artist.purge([1], { onDelete: ALL_THE_WAY, dryRun: true }),
      REPORT,
    );
    assert.deepEqual(await counts(db), before);
    assert.deepEqual(
      await db.artist.purge([1], { onDelete: ALL_THE_WAY }),
      REPORT,
    );
    assert.deepEqual(await counts(db), LEFT);
    assert.deepEqual(await db.artist.purge([1]), { deleted: {}, unlinked: {} });
  });

  test("the call's rule beats the config's, which beats the foreign key's", async () => {
    const { db } = await engine.generate(ddl, {
      tables: { album: { relations: { tracks: { onDelete: "set-null" } } } },
    });
    await rejects(
      db.album.purge([10], { onDelete: { tracks: "restrict" } }),
      RestrictedError,
    );
    assert.deepEqual(await db.album.purge([10]), {
      deleted: { album: 1 },
      unlinked: { track: 2 },
    });
    assert.equal(await db.track.count({ album_id: null }), 3);
  });

  test("works where the database enforces no foreign keys", async () => {
    const { connect, database } = await engine.generate(ddl);
    const own = await database.connection();
    if (engine.name === "sqlite") own.exec("PRAGMA foreign_keys = OFF");
    else
      await own.query(
        engine.name === "mysql"
          ? "SET foreign_key_checks = 0"
          : "SET session_replication_role = replica",
      );
    const db = connect(own);
    await rejects(db.artist.purge([1]), RestrictedError);
    assert.deepEqual(
      await db.artist.purge([1], { onDelete: ALL_THE_WAY }),
      REPORT,
    );
    assert.deepEqual(
      [await counts(db), await db.artist.count({ mentor_id: null })],
      [LEFT, 2],
    );
  });

  test("never reaches past a scope", async () => {
    const { db } = await engine.generate(ddl);
    assert.deepEqual(
      (
        await db.artist
          .scope({ tenant: 2 })
          .purge([1], { onDelete: ALL_THE_WAY })
      ).deleted,
      {},
    );
    await rejects(
      db.$scope({ tenant: 1 }).artist.purge([1], { onDelete: ALL_THE_WAY }),
      RestrictedError,
      /outside the scope/,
    );
    assert.deepEqual(
      (await db.$scope({ tenant: 1 }).artist.purge([2])).deleted,
      { artist: 1 },
    );
  });

  test("a row that goes anyway does not restrict, and children go first across a diamond", async () => {
    const { db } = await engine.generate(
      `
      CREATE TABLE farm (id integer PRIMARY KEY);
      CREATE TABLE barn (id integer PRIMARY KEY, farm_id integer NOT NULL, FOREIGN KEY (farm_id) REFERENCES farm (id));
      CREATE TABLE cow (id integer PRIMARY KEY, farm_id integer NOT NULL, barn_id integer NOT NULL, FOREIGN KEY (farm_id) REFERENCES farm (id), FOREIGN KEY (barn_id) REFERENCES barn (id));
      INSERT INTO farm VALUES (1), (2); INSERT INTO barn VALUES (1, 1), (2, 2); INSERT INTO cow VALUES (1, 1, 1), (2, 2, 2), (3, 1, 2);`,
      {
        tables: {
          farm: {
            relations: {
              barns: { onDelete: "cascade" },
              cows: { onDelete: "cascade" },
            },
          },
        },
      },
    );
    await rejects(db.farm.purge([2]), RestrictedError, /barn\.cows/);
    assert.deepEqual((await db.farm.purge([1])).deleted, {
      farm: 1,
      cow: 2,
      barn: 1,
    });
  });

  test("cycles end, also where every key in them is required", async () => {
    const later = (table, column, other) =>
      engine.name === "sqlite"
        ? ""
        : `ALTER TABLE ${table} ADD FOREIGN KEY (${column}) REFERENCES ${other} (id);`;
    const early =
      engine.name === "sqlite"
        ? ", FOREIGN KEY (boss_id) REFERENCES clerk (id)"
        : "";
    const { db } = await engine.generate(`
      ${engine.name === "sqlite" ? "PRAGMA foreign_keys = OFF;" : ""}
      CREATE TABLE shop (id integer PRIMARY KEY, boss_id integer NOT NULL ${early});
      CREATE TABLE clerk (id integer PRIMARY KEY, shop_id integer NOT NULL, FOREIGN KEY (shop_id) REFERENCES shop (id));
      CREATE TABLE badge (id integer PRIMARY KEY, clerk_id integer NOT NULL, FOREIGN KEY (clerk_id) REFERENCES clerk (id));
      CREATE TABLE node (id integer PRIMARY KEY, next_id integer, FOREIGN KEY (next_id) REFERENCES node (id));
      INSERT INTO shop VALUES (1, 1), (2, 3); INSERT INTO clerk VALUES (1, 1), (2, 1), (3, 2); ${later("shop", "boss_id", "clerk")}`);
    await db.node.insertMany(
      range(30).map((id) => ({ id, next_id: id === 1 ? null : id - 1 })),
    );
    await db.node.update({ next_id: 30 }, [1]);
    assert.deepEqual(
      (await db.node.purge([7], { onDelete: { nodes: "cascade" } })).deleted,
      { node: 30 },
    );
    await db.badge.insert({ id: 1, clerk_id: 1 });
    await rejects(
      db.shop.purge([1], {
        onDelete: { clerks: "cascade", "clerk.badges": "ignore" },
      }),
      engine.name === "mysql" ? RestrictedError : ForeignKeyError,
    );
    assert.deepEqual(
      (
        await db.shop.purge([1], {
          onDelete: { clerks: "cascade", "clerk.badges": "cascade" },
        })
      ).deleted,
      { shop: 1, clerk: 2, badge: 1 },
    );
    assert.deepEqual(await counts(db), {
      badge: 0,
      clerk: 1,
      node: 0,
      shop: 1,
    });
    await rejects(db.clerk.delete([3]), ForeignKeyError);
  });
});
