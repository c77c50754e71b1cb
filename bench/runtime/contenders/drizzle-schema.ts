/** The benchmark's tables as Drizzle declares them. Timestamps are strings, its cheaper mode. */

import { relations } from "drizzle-orm";
import * as my from "drizzle-orm/mysql-core";
import * as pg from "drizzle-orm/pg-core";
import * as lite from "drizzle-orm/sqlite-core";
import type { EngineName, Untyped } from "../../support/job.js";
import { chinookName } from "../contender.js";
import type { Kind, Shape } from "../shapes.js";

type Builders = Record<Kind | "key", (name: string) => Untyped> & {
  table: Untyped;
};

const BUILDERS: Record<EngineName, Builders> = {
  sqlite: {
    table: lite.sqliteTable,
    key: (name) => lite.integer(name).primaryKey(),
    integer: lite.integer,
    bigint: lite.integer,
    double: lite.real,
    decimal: lite.numeric,
    boolean: (name) => lite.integer(name, { mode: "boolean" }),
    varchar: lite.text,
    text: lite.text,
    date: lite.text,
    datetime: lite.text,
    instant: lite.text,
    json: (name) => lite.text(name, { mode: "json" }),
  },
  postgres: {
    table: pg.pgTable,
    key: (name) => pg.serial(name).primaryKey(),
    integer: pg.integer,
    bigint: (name) => pg.bigint(name, { mode: "number" }),
    double: pg.doublePrecision,
    decimal: pg.numeric,
    boolean: pg.boolean,
    varchar: pg.varchar,
    text: pg.text,
    date: pg.date,
    datetime: (name) => pg.timestamp(name, { mode: "string" }),
    instant: (name) =>
      pg.timestamp(name, { mode: "string", withTimezone: true }),
    json: pg.jsonb,
  },
  mysql: {
    table: my.mysqlTable,
    key: (name) => my.int(name).autoincrement().primaryKey(),
    integer: my.int,
    bigint: (name) => my.bigint(name, { mode: "number" }),
    double: my.double,
    decimal: my.decimal,
    boolean: my.boolean,
    varchar: (name) => my.varchar(name, { length: 120 }),
    text: my.text,
    date: (name) => my.date(name, { mode: "string" }),
    datetime: (name) => my.datetime(name, { mode: "string", fsp: 6 }),
    instant: (name) => my.timestamp(name, { mode: "string", fsp: 6 }),
    json: my.json,
  },
};

function declare(
  engine: EngineName,
  name: string,
  kinds: Record<string, Kind | "key">,
  spell = (name: string) => name,
): Untyped {
  const builders = BUILDERS[engine];
  const columns = Object.entries(kinds).map(([column, kind]) => [
    column,
    builders[kind](spell(column)),
  ]);
  return builders.table(spell(name), Object.fromEntries(columns));
}

export function tableOf(engine: EngineName, { name, columns }: Shape): Untyped {
  return declare(engine, name, {
    id: "key",
    ...Object.fromEntries(columns.map(({ name, kind }) => [name, kind])),
  });
}

export function chinookSchema(engine: EngineName): Record<string, unknown> {
  const spell = (name: string): string => chinookName(engine, name);
  const artist = declare(
    engine,
    "artist",
    { artist_id: "key", name: "varchar" },
    spell,
  );
  const album = declare(
    engine,
    "album",
    { album_id: "key", title: "varchar", artist_id: "integer" },
    spell,
  );
  const track = declare(
    engine,
    "track",
    {
      track_id: "key",
      name: "varchar",
      album_id: "integer",
      media_type_id: "integer",
      genre_id: "integer",
      composer: "varchar",
      milliseconds: "integer",
      bytes: "integer",
      unit_price: "decimal",
    },
    spell,
  );
  return {
    artist,
    album,
    track,
    artistRelations: relations(artist, ({ many }) => ({ albums: many(album) })),
    albumRelations: relations(album, ({ one, many }) => ({
      artist: one(artist, {
        fields: [album.artist_id],
        references: [artist.artist_id],
      }),
      tracks: many(track),
    })),
    trackRelations: relations(track, ({ one }) => ({
      album: one(album, {
        fields: [track.album_id],
        references: [album.album_id],
      }),
    })),
  };
}
