import assert from "node:assert/strict";
import {
  desc,
  gt,
  ne,
  none,
  not,
  or,
  some,
  sql,
  ValidationError,
  ValueError,
} from "storedhash-gen/runtime";
import { collect, range, recorder } from "../../core/zoo.js";
import { forEachEngine, rejects } from "../../support/engines.js";
import { ids, music } from "./music.js";

const ID = { attrs: ["id"] };

forEachEngine("loading relations", (test, engine) => {
  const ddl = music(engine);

  test("with loads every kind, nested, in one statement on a server", async () => {
    const { connect, database } = await engine.generate(ddl);
    const { texts, log } = recorder();
    const db = connect(database.url, { log });
    const request = {
      mentor: ID,
      biography: true,
      albums: {
        ...ID,
        with: { tracks: { attrs: ["name"], with: { playlists: ID } } },
      },
    };
    assert.deepEqual(
      await db.artist.loadset({ id: ne(3) }, ["id"], {
        attrs: ["name"],
        with: request,
      }),
      [
        {
          name: "Alto",
          mentor: null,
          biography: { artist_id: 1, body: "born" },
          albums: [
            {
              id: 10,
              tracks: [
                { name: "a", playlists: [{ id: 1 }, { id: 3 }] },
                { name: "b", playlists: [] },
              ],
            },
            { id: 11, tracks: [{ name: "c", playlists: [{ id: 1 }] }] },
            { id: 12, tracks: [] },
          ],
        },
        { name: "Bass", mentor: { id: 1 }, biography: null, albums: [] },
      ],
    );
    assert.equal(texts.length, engine.name === "sqlite" ? 6 : 1);
  });

  test("load, page and stream take it too, with values as exact as a direct load's", async () => {
    const { db } = await engine.generate(ddl);
    await db.album.update({ released: "2024-03-31T02:30:00.000001Z" }, [10]);
    const options = { with: { album: true } };
    const [first, second] = await db.track.loadset({}, ["id"], options);
    assert.deepEqual(first.album, await db.album.load([10]));
    assert.notEqual(first.album, second.album);
    assert.deepEqual(await db.track.load([100], options), first);
    assert.deepEqual(
      (await db.track.page({}, ["id"], { ...options, limit: 2 })).rows,
      [first, second],
    );
    assert.deepEqual(
      (
        await db.$transaction((tx) =>
          collect(tx.track.stream({}, ["id"], { ...options, batchSize: 1 })),
        )
      ).slice(0, 2),
      [first, second],
    );
    assert.deepEqual(await db.track.save(first), { key: [100], existed: true });
    assert.deepEqual(
      (await db.artist.load([1], { with: { albums: { limit: 1 } } })).albums,
      [first.album],
    );
  });

  test("each level takes a filter, a sort and a limit for each parent", async () => {
    const { db } = await engine.generate(ddl);
    const tracks = {
      ...ID,
      filter: { name: ne("d") },
      sort: [desc(sql`id + ${0}`)],
      limit: 1,
    };
    assert.deepEqual(
      (await db.playlist.loadset({}, ["id"], { with: { tracks } })).map((row) =>
        ids(row.tracks),
      ),
      [[102], [], [100]],
    );
    assert.deepEqual(
      (
        await db.artist.loadset({}, ["id"], {
          with: { albums: { sort: [desc("title")], limit: 2 } },
        })
      ).map((row) => ids(row.albums)),
      [[11, 12], [], [13]],
    );
    assert.equal(
      (
        await db.album.load([10], {
          with: { artist: { filter: { name: "Bass" } } },
        })
      ).artist,
      null,
    );
    await rejects(
      db.artist.loadset({}, [], { with: { albums: { with: { trax: true } } } }),
      ValidationError,
      /album: has no relation trax; it has artist, tracks/,
    );
    await rejects(
      db.artist.loadset({}, [], { with: { albums: { where: {} } } }),
      ValidationError,
      /unknown option where/,
    );
  });

  test("one statement serves 70,000 parents", async () => {
    const { connect, database } = await engine.generate(ddl);
    const { texts, log } = recorder();
    await connect(database.url).playlist.insertMany(
      range(70_000).map((n) => ({ id: n + 3, name: "x" })),
    );
    const rows = await connect(database.url, { log }).playlist.loadset(
      {},
      ["id"],
      { ...ID, with: { tracks: ID } },
    );
    assert.deepEqual(
      [rows.length, ids(rows[0].tracks), texts.length],
      [70_003, [100, 102, 103], engine.name === "sqlite" ? 2 : 1],
    );
  });

  test("listRelated and countRelated go by key", async () => {
    const { db } = await engine.generate(ddl);
    assert.deepEqual(
      ids(
        await db.artist.listRelated([1], "albums", { id: gt(10) }, [
          desc("id"),
        ]),
      ),
      [12, 11],
    );
    assert.deepEqual(ids(await db.artist.listRelated([2], "mentor")), [1]);
    assert.deepEqual(
      await db.playlist.listRelated([1], "tracks", {}, [], {
        ...ID,
        limit: 1,
        with: { album: ID },
      }),
      [{ id: 100, album: { id: 10 } }],
    );
    assert.deepEqual(
      [
        await db.track.countRelated([100], "playlists"),
        await db.track.countRelated([100], "plays"),
        await db.track.countRelated([9], "plays"),
      ],
      [2, 2, 0],
    );
    await rejects(
      db.artist.countRelated([1], "toString"),
      ValidationError,
      /has no relation/,
    );
  });

  test("filters ask whether related rows exist", async () => {
    const { db } = await engine.generate(ddl);
    const found = async (table, filter) =>
      ids(await db[table].loadset(filter, ["id"]));
    assert.deepEqual(await found("artist", { albums: none() }), [2]);
    assert.deepEqual(
      await found("artist", {
        albums: some({ tracks: some({ playlists: some({ name: "short" }) }) }),
      }),
      [1],
    );
    assert.deepEqual(
      await found("artist", { mentor: some({ name: "Alto", mentor: none() }) }),
      [2, 3],
    );
    assert.deepEqual(
      await found("track", or(not({ album: some() }), { playlists: none() })),
      [101, 103],
    );
    assert.equal(
      await db.playlist.updateWhere({ name: "idle" }, { tracks: none() }),
      1,
    );
    assert.equal(await db.playlist.delete({ tracks: none() }), 1);
    await rejects(
      db.artist.count({ albums: {} }),
      ValidationError,
      /some\(filter\)/,
    );
    await rejects(
      db.artist.count({ albums: some(undefined) }),
      ValidationError,
    );
  });

  test("a persister's scope holds for its own table's rows, and a db's for all", async () => {
    const { db } = await engine.generate(ddl);
    const theirs = db.artist.scope({ tenant: 2 });
    assert.deepEqual(
      [
        await theirs.listRelated([1], "albums"),
        await theirs.countRelated([1], "albums"),
        ids(await theirs.listRelated([3], "albums")),
      ],
      [[], 0, [13]],
    );
    assert.equal(
      (await theirs.load([3], { with: { mentor: true } })).mentor,
      null,
    );

    const mine = db.$scope(
      { tenant: 1 },
      { tables: { playlist_track: { playlist_id: 3 } } },
    );
    assert.deepEqual(
      ids((await mine.artist.load([1], { with: { albums: true } })).albums),
      [10, 11],
    );
    await rejects(
      mine.album.load([13], { with: { artist: true } }),
      ValueError,
      /outside the scope/,
    );
    assert.equal(
      (await mine.album.load([13], { with: { artist: { filter: {} } } }))
        .artist,
      null,
    );
    assert.deepEqual(
      ids(
        (await mine.track.load([100], { with: { playlists: true } })).playlists,
      ),
      [3],
    );
    assert.deepEqual(
      [
        await mine.track.countRelated([100], "playlists"),
        await mine.playlist.count({ tracks: some() }),
      ],
      [1, 1],
    );
    assert.equal(
      await mine.artist.count({ albums: some({ title: "Guest" }) }),
      0,
    );
    assert.deepEqual(
      await mine.$transaction(async (tx) => [
        await tx.album.count(),
        await db.album.using(tx).count(),
      ]),
      [3, 3],
    );
    assert.equal((await mine.artist.create({ id: 9, name: "Drum" })).tenant, 1);
    await rejects(
      () => db.$scope({ tennant: 1 }),
      ValidationError,
      /no table has a column tennant/,
    );
    await rejects(() => db.$scope({ tenant: undefined }), ValidationError);
    await rejects(
      () => db.$scope({}, { tables: { nope: {} } }),
      ValidationError,
      /no table nope/,
    );
  });

  test("keys match as the database matches them", async () => {
    const loose = {
      sqlite: "text COLLATE NOCASE",
      postgres: "citext",
      mysql: "varchar(9) COLLATE utf8mb4_general_ci",
    }[engine.name];
    const referring = engine.name === "sqlite" ? "text" : loose;
    const binary =
      engine.name === "mysql" ? "varbinary(4)" : engine.types.bytes;
    const { db } = await engine.generate(`
      ${engine.name === "postgres" ? "CREATE EXTENSION citext;" : ""}
      CREATE TABLE tag (code ${loose} PRIMARY KEY);
      CREATE TABLE file (hash ${binary} NOT NULL, part bigint NOT NULL, PRIMARY KEY (hash, part));
      CREATE TABLE post (id integer PRIMARY KEY, tag_code ${referring}, hash ${binary}, part bigint,
        FOREIGN KEY (tag_code) REFERENCES tag (code), FOREIGN KEY (hash, part) REFERENCES file (hash, part));
      CREATE TABLE shelf (id integer PRIMARY KEY);
      CREATE TABLE shelf_tag (shelf_id integer NOT NULL, tag_code ${referring} NOT NULL, PRIMARY KEY (shelf_id, tag_code),
        FOREIGN KEY (shelf_id) REFERENCES shelf (id), FOREIGN KEY (tag_code) REFERENCES tag (code));
      INSERT INTO tag VALUES ('News'), ('sport'); INSERT INTO shelf VALUES (1); INSERT INTO shelf_tag VALUES (1, 'NEWS');`);
    const [x, y, big] = [
      Uint8Array.of(0xfe),
      Uint8Array.of(0xff),
      2n ** 53n + 1n,
    ];
    await db.file.insertMany(
      [x, y].flatMap((hash) => [1, big].map((part) => ({ hash, part }))),
    );
    await db.post.insertMany([
      { id: 1, tag_code: "news", hash: x, part: 1 },
      { id: 2, tag_code: "NEWS", hash: y, part: big },
      { id: 3, tag_code: "news", hash: y },
    ]);
    const posts = await db.post.loadset({}, ["id"], {
      attrs: [],
      with: {
        tag: { limit: 1 },
        file: { attrs: ["hash"], with: { posts: ID } },
      },
    });
    assert.deepEqual(
      posts,
      [
        { hash: x, posts: [{ id: 1 }] },
        { hash: y, posts: [{ id: 2 }] },
        null,
      ].map((file) => ({ tag: { code: "News" }, file })),
    );
    assert.deepEqual(
      await db.tag.loadset({}, ["code"], {
        with: { posts: { ...ID, limit: 2 }, shelves: true },
      }),
      [
        { code: "News", posts: [{ id: 1 }, { id: 2 }], shelves: [{ id: 1 }] },
        { code: "sport", posts: [], shelves: [] },
      ],
    );
    assert.deepEqual(
      (await db.shelf.load([1], { with: { tags: true } })).tags,
      [{ code: "News" }],
    );
    assert.deepEqual(
      [
        await db.tag.countRelated(["nEws"], "posts"),
        await db.tag.count({ posts: some() }),
        await db.post.count({ tag: some() }),
      ],
      [3, 1, 3],
    );
    assert.deepEqual(
      await db.tag.purge(["news"], {
        onDelete: { posts: "set-null", shelves: "cascade" },
      }),
      { deleted: { tag: 1, shelf_tag: 1 }, unlinked: { post: 3 } },
    );
  });

  test("a declared relation may lack its parent", async () => {
    const { db } = await engine.generate(
      "CREATE TABLE owner (id integer PRIMARY KEY); CREATE TABLE pet (id integer PRIMARY KEY, kept_by integer NOT NULL); INSERT INTO pet VALUES (1, 5)",
      {
        tables: {
          pet: {
            relations: {
              keeper: { table: "owner", from: ["kept_by"], to: ["id"] },
            },
          },
        },
      },
    );
    assert.equal(
      (await db.pet.load([1], { with: { keeper: true } })).keeper,
      null,
    );
  });

  test("a composite key fetches only the rows that are related", async () => {
    const binary =
      engine.name === "mysql" ? "varbinary(4)" : engine.types.bytes;
    const columns = `site integer NOT NULL, code varchar(9) NOT NULL, hash ${binary} NOT NULL`;
    const { connect, database } = await engine.generate(`
      CREATE TABLE stock (${columns}, PRIMARY KEY (site, code, hash));
      CREATE TABLE line (id integer PRIMARY KEY, ${columns}, FOREIGN KEY (site, code, hash) REFERENCES stock (site, code, hash));`);
    const counts = [];
    const db = connect(database.url, {
      log: ({ count }) => counts.push(count),
    });
    const keyOf = (site, n) => ({
      site,
      code: `"${n}'`,
      hash: Uint8Array.of(n),
    });
    await db.stock.insertMany(
      range(30).flatMap((site) => range(30).map((n) => keyOf(site, n))),
    );
    await db.line.insertMany(range(30).map((id) => ({ id, ...keyOf(id, id) })));
    counts.length = 0;
    const lines = await db.line.loadset({}, ["id"], {
      attrs: [],
      with: { stock: { with: { lines: ID } } },
    });
    assert.deepEqual(
      lines,
      range(30).map((id) => ({ stock: { ...keyOf(id, id), lines: [{ id }] } })),
    );
    assert.deepEqual(
      counts,
      { sqlite: [30, 30, 30], postgres: [90], mysql: [30] }[engine.name],
    );
  });

  test("a parent is found by a text key though its child has changed since", async () => {
    const { db } = await engine.generate(`
      CREATE TABLE team (id varchar(9) ${engine.name === "sqlite" ? "COLLATE NOCASE" : ""} PRIMARY KEY);
      CREATE TABLE post (id integer PRIMARY KEY, team_id varchar(9) NOT NULL, FOREIGN KEY (team_id) REFERENCES team (id));
      INSERT INTO team VALUES ('a'), ('b'); INSERT INTO post VALUES (1, 'a'), (2, 'b');`);
    const seen = [];
    for await (const { team } of db.post.stream({}, ["id"], {
      batchSize: 1,
      with: { team: true },
    })) {
      seen.push(team.id);
      await db.post.delete([2]);
    }
    assert.deepEqual(seen, ["a", "b"]);
  });

  test("a junction with no key relates a pair once, and a table that others refer to is none", async () => {
    const pair =
      "film_id integer NOT NULL, shop_id integer NOT NULL, FOREIGN KEY (film_id) REFERENCES film (id), FOREIGN KEY (shop_id) REFERENCES shop (id)";
    const ddl = `CREATE TABLE film (id integer PRIMARY KEY); CREATE TABLE shop (id integer PRIMARY KEY);
      CREATE TABLE copy (id ${engine.types.autoId}, added ${engine.types.datetime} NOT NULL, ${pair});
      INSERT INTO film VALUES (1); INSERT INTO shop VALUES (1);`;
    const { db } = await engine.generate(ddl);
    await db.film.addRelated([1], "shops", [1], {
      values: { added: new Date() },
    });
    await db.copy.insert({ film_id: 1, shop_id: 1, added: new Date() });
    assert.deepEqual(
      (await db.film.load([1], { with: { shops: true } })).shops,
      [{ id: 1 }],
    );
    const rented = await engine.generate(
      `${ddl} CREATE TABLE rental (copy_id integer, FOREIGN KEY (copy_id) REFERENCES copy (id));`,
    );
    await rejects(
      rented.db.film.listRelated([1], "shops"),
      ValidationError,
      /it has copies$/,
    );
  });
});
