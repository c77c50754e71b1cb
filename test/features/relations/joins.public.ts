/** Relations on Chinook and Sakila against joins written by hand. `npm run test:relations` runs it on the folder in SCHEMAS. */

import assert from "node:assert/strict";
import { join, resolve } from "node:path";
import { desc, gt, none, some } from "storedhash-gen/runtime";
import { loadDump } from "../../schemas/clients.js";
import { forEachEngine, generateFor, ROOT } from "../../support/engines.js";

const SCHEMAS = resolve(ROOT, process.env.SCHEMAS ?? "../shared/schemas");

forEachEngine("relations against joins", (test, engine) => {
  const load = async (name, spell = (text) => text) => {
    const database = await engine.database();
    loadDump(engine.name, database, join(SCHEMAS, engine.name, `${name}.sql`));
    const { db } = await generateFor(database, { camelCase: true });
    const select = async (text) =>
      (await database.query(spell(text))).map((row) =>
        Object.values(row).map((value) =>
          value === null ? null : Number(value),
        ),
      );
    const same = async (actual, text) => {
      assert.ok(actual.length > 0);
      assert.deepEqual(actual, await select(text));
    };
    return { db, select, same };
  };

  test("Chinook", async () => {
    // Its names are in snake case on PostgreSQL, and in Pascal case elsewhere.
    const pascal = (text) =>
      text.replace(/\b[a-z_]{3,}\b/g, (word) =>
        word.replace(/(?:^|_)(.)/g, (_, letter) => letter.toUpperCase()),
      );
    const { db, same, select } = await load(
      "chinook",
      engine.name === "postgres" ? undefined : pascal,
    );

    const artists = await db.artist.loadset({}, ["artistId"], {
      with: { albums: { with: { tracks: true } } },
    });
    await same(
      artists.flatMap(({ artistId, albums }) =>
        albums.flatMap(({ albumId, tracks }) =>
          tracks.map((track) => [
            artistId,
            albumId,
            track.trackId,
            Number(track.unitPrice),
          ]),
        ),
      ),
      "SELECT a.artist_id, a.album_id, t.track_id, t.unit_price FROM album a JOIN track t ON t.album_id = a.album_id ORDER BY 1, 2, 3",
    );
    const playlists = await db.playlist.loadset({}, ["playlistId"], {
      with: { tracks: { sort: [desc("milliseconds")], limit: 3 } },
    });
    await same(
      playlists.flatMap(({ playlistId, tracks }) =>
        tracks.map(({ trackId }) => [playlistId, trackId]),
      ),
      `SELECT playlist_id, track_id FROM (
         SELECT p.playlist_id, t.track_id, ROW_NUMBER() OVER (PARTITION BY p.playlist_id ORDER BY t.milliseconds DESC, t.track_id DESC) AS n
         FROM playlist_track p JOIN track t ON t.track_id = p.track_id) r WHERE n <= 3 ORDER BY 1, n`,
    );
    const customers = await db.customer.loadset({}, ["customerId"], {
      with: { supportRep: { with: { customers: { attrs: [] } } } },
    });
    await same(
      customers.map(({ customerId, supportRep }) => [
        customerId,
        supportRep.employeeId,
        supportRep.customers.length,
      ]),
      "SELECT c.customer_id, c.support_rep_id, COUNT(*) AS n FROM customer c JOIN customer o ON o.support_rep_id = c.support_rep_id GROUP BY 1, 2 ORDER BY 1",
    );
    await same(
      (
        await db.artist.loadset(
          { albums: none({ tracks: some({ invoiceLines: some() }) }) },
          ["artistId"],
        )
      ).map(({ artistId }) => [artistId]),
      `SELECT artist_id FROM artist WHERE artist_id NOT IN (
         SELECT a.artist_id FROM album a JOIN track t ON t.album_id = a.album_id JOIN invoice_line l ON l.track_id = t.track_id) ORDER BY 1`,
    );

    const from = "FROM album a JOIN track t ON t.album_id = a.album_id";
    const [[track], [playlistTrack], [invoiceLine]] = await select(
      [
        "",
        "JOIN playlist_track x ON x.track_id = t.track_id",
        "JOIN invoice_line x ON x.track_id = t.track_id",
      ]
        .map((more) => `SELECT COUNT(*) ${from} ${more} WHERE a.artist_id = 90`)
        .join(" UNION ALL "),
    );
    const onDelete = {
      albums: "cascade",
      "album.tracks": "cascade",
      "track.playlists": "cascade",
      "track.invoiceLines": "cascade",
    };
    assert.deepEqual((await db.artist.purge([90], { onDelete })).deleted, {
      artist: 1,
      album: 21,
      track,
      playlistTrack,
      invoiceLine,
    });
    assert.equal(await db.track.count(), 3503 - track);
  });

  test("Sakila", async () => {
    const { db, same } = await load(
      engine.name === "postgres" ? "pagila" : "sakila",
    );

    const actors = await db.actor.loadset({}, ["actorId"], {
      with: {
        films: {
          filter: { length: gt(120) },
          with: { categories: true, language: true, originalLanguage: true },
        },
      },
    });
    await same(
      actors.flatMap(({ actorId, films }) =>
        films.flatMap((film) =>
          film.categories.map(({ categoryId }) => [
            actorId,
            Number(film.filmId),
            categoryId,
            film.language.languageId,
            film.originalLanguage?.languageId ?? null,
          ]),
        ),
      ),
      `SELECT a.actor_id, f.film_id, c.category_id, f.language_id, f.original_language_id
       FROM film_actor a JOIN film f ON f.film_id = a.film_id JOIN film_category c ON c.film_id = f.film_id WHERE f.length > 120 ORDER BY 1, 2, 3`,
    );
    const rentals = await db.rental.loadset({}, ["rentalId"], {
      with: {
        inventory: { with: { film: { attrs: ["filmId"] } } },
        staff: { attrs: [], with: { store: true } },
      },
    });
    await same(
      rentals.map(({ rentalId, inventory, staff }) => [
        rentalId,
        inventory.film.filmId,
        staff.store.storeId,
      ]),
      "SELECT r.rental_id, i.film_id, s.store_id FROM rental r JOIN inventory i ON i.inventory_id = r.inventory_id JOIN staff s ON s.staff_id = r.staff_id ORDER BY 1",
    );
    await same(
      (await db.film.listRelated([1], "actors")).map(({ actorId }) => [
        actorId,
      ]),
      "SELECT actor_id FROM film_actor WHERE film_id = 1 ORDER BY 1",
    );
    await same(
      [[await db.category.countRelated([3], "films")]],
      "SELECT COUNT(*) FROM film_category WHERE category_id = 3",
    );
  });
});
