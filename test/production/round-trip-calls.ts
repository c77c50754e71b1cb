/** The calls whose round trips are counted, and the tables that they use. */

import { countOf, every, related } from "storedhash-gen/runtime";
import type { Engine, Untyped } from "../support/engines.js";

export function schemaFor({ types }: Engine): string {
  return `
    CREATE TABLE author (id ${types.autoId}, name varchar(40) NOT NULL);
    CREATE TABLE post (
      id ${types.autoId}, slug varchar(40) NOT NULL UNIQUE, title varchar(40), views integer NOT NULL DEFAULT 0,
      author_id integer NOT NULL, FOREIGN KEY (author_id) REFERENCES author (id));
    CREATE TABLE remark (
      id ${types.autoId}, body varchar(40), post_id integer NOT NULL, author_id integer NOT NULL,
      FOREIGN KEY (post_id) REFERENCES post (id), FOREIGN KEY (author_id) REFERENCES author (id));
    CREATE TABLE tag (id ${types.autoId}, name varchar(40) NOT NULL UNIQUE);
    CREATE TABLE post_tag (
      post_id integer, tag_id integer, PRIMARY KEY (post_id, tag_id),
      FOREIGN KEY (post_id) REFERENCES post (id), FOREIGN KEY (tag_id) REFERENCES tag (id));
    INSERT INTO author (name) VALUES ('Ann'), ('Bo');
    INSERT INTO post (slug, author_id) VALUES ('first', 1), ('second', 2);
    INSERT INTO remark (body, post_id, author_id) VALUES ('yes', 1, 2), ('no', 1, 1), ('so', 2, 1);
    INSERT INTO tag (name) VALUES ('red'), ('green');
    INSERT INTO post_tag VALUES (1, 1), (1, 2)`;
}

type Call = readonly [
  name: string,
  roundTrips: readonly [postgres: number, mariadb: number, oracle: number],
  /** It runs several times, each with an `n` that no other run has. */
  call: (db: Untyped, n: number) => unknown,
];

const NESTED = {
  with: {
    author: true,
    tags: true,
    remarks: { limit: 5, with: { author: true } },
  },
  withCount: { remarks: true },
};

const READS: Call[] = [
  ["load", [1, 1, 1], (db) => db.post.load([1])],
  ["loadset", [1, 1, 1], (db) => db.post.loadset({ author_id: 1 }, ["id"])],
  ["load with relations", [1, 1, 1], (db) => db.post.load([1], NESTED)],
  [
    "loadset with relations, sorted by two",
    [1, 1, 1],
    (db) =>
      db.post.loadset(
        { remarks: every({ author_id: 1 }) },
        [countOf("tags"), related("author", "name")],
        NESTED,
      ),
  ],
  [
    "loadFirst with relations",
    [1, 1, 1],
    (db) => db.post.loadFirst({}, ["id"], NESTED),
  ],
  [
    "page with relations",
    [1, 1, 1],
    (db) => db.post.page({}, ["slug"], { ...NESTED, limit: 1 }),
  ],
  ["plain SQL", [1, 1, 1], (db, n) => db.$sql`SELECT ${n} + 1 AS n`.all()],
];

const savePosts = (db: Untyped, views: number, slugs: string[]): unknown =>
  db.post.saveMany(
    slugs.map((slug) => ({ slug, views, author_id: 1 })),
    { by: ["slug"] },
  );

const WRITES: Call[] = [
  ["insert", [1, 1, 1], (db) => db.author.insert({ name: "Cy" })],
  ["update", [1, 1, 1], (db, n) => db.post.update({ views: n }, [1])],
  ["create", [1, 1, 2], (db) => db.author.create({ name: "Cy" })],
  [
    "createMany of 3",
    [1, 1, 6],
    (db) => db.author.createMany(["X", "Y", "Z"].map((name) => ({ name }))),
  ],
  [
    "save of a new row",
    [1, 2, 2],
    (db, n) => db.author.save({ id: -n, name: "Cy" }),
  ],
  [
    "saveMany of 2 new rows by a unique key",
    [1, 4, 4],
    (db, n) => savePosts(db, n, [`a ${n}`, `b ${n}`]),
  ],
  [
    "saveMany of 2 rows that exist",
    [1, 4, 4],
    (db, n) => savePosts(db, n, ["first", "second"]),
  ],
  [
    "saveMany of one of each",
    [1, 5, 5],
    (db, n) => savePosts(db, n, ["first", `c ${n}`]),
  ],
  [
    "upsert of a new row",
    [1, 4, 5],
    (db, n) =>
      db.post.upsert({ slug: `new ${n}`, author_id: 1 }, { by: ["slug"] }),
  ],
  [
    "upsert of a row that exists",
    [1, 4, 4],
    (db, n) =>
      db.post.upsert(
        { slug: "first", views: n, author_id: 1 },
        { by: ["slug"] },
      ),
  ],
  [
    "update with returning",
    [1, 4, 4],
    (db, n) =>
      db.post.update({ views: n }, { slug: "first" }, { returning: true }),
  ],
];

const RELATION_WRITES: Call[] = [
  [
    "an insert, and addRelated of that row",
    [1 + 1, 1 + 2, 1 + 2],
    async (db, n) =>
      db.post.addRelated(
        [2],
        "tags",
        await db.tag.insert({ name: `tag ${n}` }),
      ),
  ],
  [
    "addRelated of a pair that is related, under a scope",
    [1, 1, 1],
    (db) => db.$scope({ author_id: 1 }).post.addRelated([1], "tags", [1]),
  ],
  [
    "create with two children and two links",
    [5, 7, 8],
    (db, n) =>
      db.post.create(
        { slug: `related ${n}`, author_id: 1 },
        {
          related: {
            remarks: [{ author_id: 1 }, { author_id: 2 }],
            tags: [[1], [2]],
          },
        },
      ),
  ],
  [
    "setRelated that changes nothing",
    [4, 5, 5],
    (db) => db.post.setRelated([1], "tags", [[1], [2]]),
  ],
];

const TRANSACTIONS: Call[] = [
  [
    "a transaction of two writes in turn",
    [3, 4, 4],
    (db, n) =>
      db.$transaction(async (tx: Untyped) => {
        await tx.author.insert({ name: "Di" });
        await tx.post.update({ views: n }, [1]);
      }),
  ],
  [
    "a transaction of five calls at once",
    [2, 7, 7],
    (db, n) =>
      db.$transaction((tx: Untyped) =>
        Promise.all([
          tx.author.insert({ name: "Ed" }),
          tx.post.update({ views: n }, [1]),
          tx.post.load([2]),
          tx.remark.count(),
          tx.$sql`SELECT ${n} + 1 AS n`.all(),
        ]),
      ),
  ],
  [
    "a transaction of two writes in turn, each under a savepoint",
    [3, 8, 8],
    (db) =>
      db.$transaction(async (tx: Untyped) => {
        for (const name of ["Flo", "Gus"])
          await tx.$transaction((inner: Untyped) =>
            inner.author.insert({ name }),
          );
      }),
  ],
];

export const CALLS = [...READS, ...WRITES, ...RELATION_WRITES, ...TRANSACTIONS];
