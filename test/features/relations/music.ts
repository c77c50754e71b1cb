import type { Engine } from "../../support/engines.js";

/** Every kind of relation. Its foreign keys are table constraints, the one form that all three engines enforce. */
export function music({ types }: Engine): string {
  return `
    CREATE TABLE artist (id integer PRIMARY KEY, tenant integer NOT NULL, name varchar(20) NOT NULL, mentor_id integer,
      FOREIGN KEY (mentor_id) REFERENCES artist (id) ON DELETE SET NULL);
    CREATE TABLE biography (artist_id integer PRIMARY KEY, body varchar(20), FOREIGN KEY (artist_id) REFERENCES artist (id) ON DELETE CASCADE);
    CREATE TABLE album (id integer PRIMARY KEY, tenant integer NOT NULL, artist_id integer NOT NULL, title varchar(20) NOT NULL,
      price decimal(12,4), released ${types.instant} NULL, FOREIGN KEY (artist_id) REFERENCES artist (id));
    CREATE TABLE track (id integer PRIMARY KEY, album_id integer, name varchar(20) NOT NULL, FOREIGN KEY (album_id) REFERENCES album (id) ON DELETE CASCADE);
    CREATE TABLE playlist (id integer PRIMARY KEY, name varchar(20) NOT NULL);
    CREATE TABLE playlist_track (playlist_id integer NOT NULL, track_id integer NOT NULL, last_update ${types.datetime} DEFAULT '2024-01-01 00:00:00',
      PRIMARY KEY (playlist_id, track_id), FOREIGN KEY (playlist_id) REFERENCES playlist (id), FOREIGN KEY (track_id) REFERENCES track (id));
    CREATE TABLE play (track_id integer NOT NULL, seconds integer, FOREIGN KEY (track_id) REFERENCES track (id));
    INSERT INTO artist VALUES (1, 1, 'Alto', NULL), (2, 1, 'Bass', 1), (3, 2, 'Cello', 1);
    INSERT INTO biography VALUES (1, 'born');
    INSERT INTO album (id, tenant, artist_id, title, price) VALUES (10, 1, 1, 'First', 1.5), (11, 1, 1, 'Second', NULL), (12, 2, 1, 'Guest', NULL), (13, 1, 3, 'Solo', NULL);
    INSERT INTO track VALUES (100, 10, 'a'), (101, 10, 'b'), (102, 11, 'c'), (103, NULL, 'd');
    INSERT INTO playlist VALUES (1, 'mix'), (2, 'empty'), (3, 'short');
    INSERT INTO playlist_track (playlist_id, track_id) VALUES (1, 100), (1, 102), (1, 103), (3, 100);
    INSERT INTO play VALUES (100, 5), (100, 5), (101, 9);`;
}

export const ids = (rows: { id: number }[]) => rows.map(({ id }) => id);
