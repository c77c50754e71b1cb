import assert from "node:assert/strict";
import {
  asc,
  countOf,
  desc,
  every,
  gt,
  ne,
  optional,
  related,
  some,
  ValidationError,
} from "storedhash-gen/runtime";
import { collect } from "../../core/zoo.js";
import { forEachEngine, rejects } from "../../support/engines.js";
import { ids, music } from "./music.js";

const ID = { attrs: ["id"] };

forEachEngine("counts and sorts by a relation", (test, engine) => {
  let db, mine;

  test.before(async () => {
    const loose = {
      sqlite: "text COLLATE NOCASE",
      postgres: "citext",
      mysql: "varchar(9) COLLATE utf8mb4_general_ci",
    }[engine.name];
    const size = {
      sqlite: "text",
      postgres: "size",
      mysql: "enum('small', 'large')",
    }[engine.name];
    ({ db } = await engine.generate(`${music(engine)}
      ${engine.name === "postgres" ? "CREATE EXTENSION citext; CREATE TYPE size AS ENUM ('small', 'large');" : ""}
      CREATE TABLE label (id integer PRIMARY KEY, name ${loose}, size ${size}, since ${engine.types.datetime});
      CREATE TABLE deal (id integer PRIMARY KEY, label_id integer NOT NULL, FOREIGN KEY (label_id) REFERENCES label (id));
      INSERT INTO label VALUES (1, 'B', 'large', '2024-01-02 00:00:00'), (2, 'a', 'small', '2024-01-03 00:00:00'), (3, 'C', 'small', '2024-01-01 00:00:00');
      INSERT INTO deal VALUES (1, 1), (2, 2), (3, 3);`));
    mine = db.$scope(
      { tenant: 1 },
      { tables: { playlist_track: { playlist_id: 3 } } },
    );
  });

  const paged = async (persister, sort) => {
    const found = [];
    let after;
    do {
      const page = await persister.page({}, sort, { limit: 1, after });
      found.push(...ids(page.rows));
      after = page.next;
    } while (after);
    return found;
  };

  test("loadFirst returns the first row or undefined", async () => {
    assert.deepEqual(
      await db.album.loadFirst({ artist_id: 1 }, [desc("id")], {
        ...ID,
        offset: 1,
        with: { tracks: ID },
      }),
      { id: 11, tracks: [{ id: 102 }] },
    );
    assert.equal(await mine.album.loadFirst({ title: "Guest" }), undefined);
    assert.equal((await db.play.loadFirst({}, [desc("seconds")])).seconds, 9);
    assert.match(db.album.toSql.loadFirst().text, /LIMIT/);
    await rejects(
      db.album.loadFirst({}, [], { limit: 2 }),
      ValidationError,
      /unknown option limit/,
    );
  });

  test("withCount counts on every read, and inside with", async () => {
    const options = {
      ...ID,
      withCount: { albums: { title: ne("Guest") }, mentor: true },
      with: {
        albums: {
          ...ID,
          limit: 1,
          withCount: { tracks: true },
          with: {
            tracks: {
              attrs: [],
              withCount: { plays: { seconds: gt(5) }, playlists: true },
            },
          },
        },
      },
    };
    const expected = {
      id: 1,
      $count: { albums: 2, mentor: 0 },
      albums: [
        {
          id: 10,
          $count: { tracks: 2 },
          tracks: [
            { $count: { plays: 0, playlists: 2 } },
            { $count: { plays: 1, playlists: 0 } },
          ],
        },
      ],
    };
    const { artist } = db;
    for (const row of [
      await artist.load([1], options),
      await artist.loadFirst({}, ["id"], options),
      (await artist.loadset({}, ["id"], options))[0],
      (await artist.page({}, [], { ...options, limit: 1 })).rows[0],
      (await collect(artist.stream({}, ["id"], options)))[0],
      (await artist.listRelated([2], "mentor", {}, [], options))[0],
      await db.$transaction((tx) =>
        tx.artist.load([1], { ...options, lock: "update" }),
      ),
    ])
      assert.deepEqual(row, expected);
    assert.deepEqual(
      await artist.load([2], { attrs: [], withCount: { albums: true } }),
      { $count: { albums: 0 } },
    );
    assert.deepEqual(
      await db.album.loadset({}, ["artist_id"], {
        attrs: ["artist_id"],
        distinct: true,
        withCount: { artist: true },
      }),
      [1, 3].map((artist_id) => ({ artist_id, $count: { artist: 1 } })),
    );
    await rejects(
      artist.loadset({}, [], {
        attrs: ["name"],
        distinct: true,
        withCount: { albums: true },
      }),
      ValidationError,
      /with distinct/,
    );
    await rejects(
      artist.load([1], { withCount: { songs: true } }),
      ValidationError,
      /has no relation songs/,
    );
    await rejects(
      artist.load([1], { withCount: { albums: undefined } }),
      ValidationError,
      /true or a filter/,
    );
    await rejects(
      artist.load([1], { withCount: { albums: false } }),
      ValidationError,
      /true or a filter/,
    );
  });

  test("writes skip $count", async () => {
    const row = await db.artist.load([1], {
      withCount: { albums: true },
      with: { albums: { attrs: [], withCount: { tracks: true } } },
    });
    assert.equal(await db.artist.update(row), true);
    assert.deepEqual(await db.artist.save(row), { key: [1], existed: true });
  });

  test("rows sort by a count or by a related column", async () => {
    const sorted = async (persister, sort, options) =>
      ids(await persister.loadset({}, sort, options));
    assert.deepEqual(
      await sorted(db.artist, [desc(countOf("albums"))]),
      [1, 3, 2],
    );
    assert.deepEqual(
      await sorted(db.playlist, [countOf("tracks")], { limit: 2 }),
      [2, 3],
    );
    const byTitle = [desc(related("album", "title"), { nulls: "first" }), "id"];
    assert.deepEqual(await sorted(db.track, byTitle), [103, 102, 100, 101]);
    assert.deepEqual(
      await db.$transaction((tx) =>
        sorted(tx.track, byTitle, { lock: "update", limit: 2 }),
      ),
      [103, 102],
    );
    assert.deepEqual(await paged(db.track, byTitle), [103, 102, 100, 101]);
    assert.deepEqual(
      await sorted(db.artist, [
        asc(related("mentor", "name"), { nulls: "last" }),
        asc(related("biography", "body")),
        desc("id"),
      ]),
      [3, 2, 1],
    );
    assert.deepEqual(
      await sorted(db.track.scope({}, { sort: byTitle })),
      [103, 102, 100, 101],
    );
    const inner = async (sort) =>
      ids(
        (await db.playlist.load([1], { with: { tracks: { sort, limit: 2 } } }))
          .tracks,
      );
    assert.deepEqual(await inner(byTitle), [103, 102]);
    assert.deepEqual(await inner([desc(countOf("plays"))]), [100, 103]);
    await rejects(
      db.artist.loadset({}, [related("albums", "title")]),
      ValidationError,
      /several rows/,
    );
    await rejects(
      db.album.loadset({}, [related("artist", "nme")]),
      ValidationError,
      /nme/,
    );
    await rejects(
      db.artist.page({}, [countOf("albums")], { limit: 1 }),
      ValidationError,
      /not fragments or counts/,
    );
    await rejects(
      db.artist.loadset({}, [countOf("albums")], { distinct: true }),
      ValidationError,
      /distinct rows cannot be sorted/,
    );
    await rejects(
      db.album.aggregate(
        {},
        { count: true, sort: [related("artist", "name")] },
      ),
      ValidationError,
      /groups sort by/,
    );
  });

  test("a related column sorts as it does in its own table", async () => {
    for (const column of ["name", "size", "since"]) {
      const expected = ids(await db.label.loadset({}, [column, "id"]));
      const sort = [related("label", column), "id"];
      assert.deepEqual(
        ids(
          await db.deal.loadset({}, sort, { limit: 3, with: { label: true } }),
        ),
        expected,
      );
      assert.deepEqual(await paged(db.deal, sort), expected);
    }
  });

  test("every needs each related row to match, which NULL does not", async () => {
    const found = async (persister, filter) =>
      ids(await persister.loadset(filter, ["id"]));
    assert.deepEqual(
      await found(db.artist, { albums: every({ tenant: 1 }) }),
      [2, 3],
    );
    assert.deepEqual(
      await found(db.artist, { albums: every({ price: gt(0) }) }),
      [2],
    );
    assert.deepEqual(
      await found(db.playlist, { tracks: every({ album: some() }) }),
      [2, 3],
    );
    assert.deepEqual(
      await found(mine.artist, { albums: every({ title: ne("Guest") }) }),
      [1, 2],
    );
    const dropped = { title: optional(undefined) };
    assert.deepEqual(
      await found(db.artist, { albums: every(dropped) }),
      [1, 2, 3],
    );
    assert.deepEqual(await found(db.artist, { albums: some(dropped) }), [1, 3]);
    await rejects(
      db.artist.delete({ albums: every(dropped) }),
      ValidationError,
      /filter is empty/,
    );
    await rejects(
      db.artist.count({ albums: every() }),
      ValidationError,
      /a filter is a plain object/,
    );
    await rejects(
      db.artist.count({ name: every({}) }),
      ValidationError,
      /is for relations/,
    );
  });

  test("one request under several scopes of a junction returns the rows of each", async () => {
    const found = [];
    for (const playlist_id of [100, 1, 3, 1, 2]) {
      const { track } = db.$scope(
        {},
        { tables: { playlist_track: { playlist_id } } },
      );
      found.push(
        ids((await track.load([100], { with: { playlists: true } })).playlists),
      );
    }
    assert.deepEqual(found, [[], [1], [3], [1], []]);
  });

  test("a scope holds in counts and sorts", async () => {
    assert.deepEqual(
      (await mine.artist.load([1], { withCount: { albums: true } })).$count,
      { albums: 2 },
    );
    assert.deepEqual(
      (await mine.track.load([100], { withCount: { playlists: true } })).$count,
      { playlists: 1 },
    );
    assert.deepEqual(
      ids(await mine.playlist.loadset({}, [desc(countOf("tracks")), "id"])),
      [3, 1, 2],
    );
    assert.deepEqual(
      ids(
        await mine.album.loadset({}, [
          desc(related("artist", "name"), { nulls: "last" }),
          "id",
        ]),
      ),
      [10, 11, 13],
    );
  });
});
