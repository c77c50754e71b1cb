/** The tables and rows of the network benchmark, and what each page must hold. */

import type { Row } from "../runtime/shapes.js";
import type { EngineName } from "../support/job.js";

export const POSTS = 1000;
export const PAGE_SIZE = 20;
export const ACCOUNTS = 1000;
export const COUNTERS = 1000;
const AUTHORS = 50;
const TAGS = 30;
/** A post has from none to this many remarks, less one. */
const REMARKS = 11;

const range = (length: number, first = 1): number[] =>
  Array.from({ length }, (_, i) => first + i);
const timeAt = (n: number): string =>
  new Date(1.7e12 + n * 61_003).toISOString().slice(0, -1).replace("T", " ");

const author = (id: number): Row => ({
  id,
  name: `Author ${id}`,
  email: `author${id}@example.com`,
});
const tag = (id: number): Row => ({ id, name: `tag ${id}` });
const post = (id: number): Row => ({
  id,
  author_id: (id % AUTHORS) + 1,
  title: `Post number ${id}`,
  body: `A sentence of post ${id}, from the café. `.repeat(20),
  created_at: timeAt(id),
});
const remarksOf = (post_id: number): Row[] =>
  range(post_id % REMARKS, post_id * REMARKS).map((id) => ({
    id,
    post_id,
    author_id: (id % AUTHORS) + 1,
    body: `Remark ${id}, which is about a line long and says little`,
    created_at: timeAt(id),
  }));
const tagIdsOf = (post: number): number[] => range(3, (post % (TAGS - 2)) + 1);

export function blogTables(engine: EngineName): string {
  const [key, time] =
    engine === "postgres"
      ? ["serial PRIMARY KEY", "timestamp(3)"]
      : ["int AUTO_INCREMENT PRIMARY KEY", "datetime(3)"];
  const refers = (table: string): string =>
    `${table}_id int NOT NULL, FOREIGN KEY (${table}_id) REFERENCES ${table} (id)`;
  return `
    CREATE TABLE author (id ${key}, name varchar(80) NOT NULL, email varchar(80) NOT NULL);
    CREATE TABLE tag (id ${key}, name varchar(80) NOT NULL);
    CREATE TABLE post (id ${key}, ${refers("author")}, title varchar(120) NOT NULL, body text NOT NULL, created_at ${time} NOT NULL);
    CREATE TABLE post_tag (${refers("post")}, ${refers("tag")}, PRIMARY KEY (post_id, tag_id));
    CREATE TABLE remark (id ${key}, ${refers("post")}, ${refers("author")}, body text NOT NULL, created_at ${time} NOT NULL);
    CREATE INDEX remark_post ON remark (post_id);
    CREATE TABLE draft (id ${key}, title varchar(120) NOT NULL, body text NOT NULL, created_at ${time} NOT NULL DEFAULT CURRENT_TIMESTAMP(3));
    CREATE TABLE counter (page varchar(80) PRIMARY KEY, hits int NOT NULL);
    CREATE TABLE account (id ${key}, balance int NOT NULL);
    CREATE TABLE payment (id ${key}, ${refers("account")}, amount int NOT NULL);`;
}

/** No value holds a quote or a backslash. */
export function blogRows(engine: EngineName): string {
  const posts = range(POSTS);
  const tables: Record<string, Row[]> = {
    author: range(AUTHORS).map(author),
    tag: range(TAGS).map(tag),
    post: posts.map(post),
    post_tag: posts.flatMap((post_id) =>
      tagIdsOf(post_id).map((tag_id) => ({ post_id, tag_id })),
    ),
    remark: posts.flatMap(remarksOf),
    counter: range(COUNTERS).map((n) => ({ page: `/old/${n}`, hits: 1 })),
    account: range(ACCOUNTS).map((id) => ({ id, balance: 0 })),
  };
  return Object.entries(tables)
    .map(
      ([name, rows]) =>
        `INSERT INTO ${name} (${Object.keys(rows[0] ?? {}).join()}) VALUES ${rows.map((row) => `('${Object.values(row).join("','")}')`).join()};
         ANALYZE ${engine === "mysql" ? "TABLE" : ""} ${name};`,
    )
    .join("\n");
}

export function detailPage(id: number): Row {
  const row = post(id);
  return {
    ...row,
    author: author(row.author_id),
    tags: tagIdsOf(id).map(tag),
    remarks: remarksOf(id).map((remark) => ({
      ...remark,
      author: author(remark.author_id),
    })),
  };
}

export function listPage(newest: number): Row[] {
  return range(PAGE_SIZE, 0).map((back) => {
    const { id, title, created_at, author, tags, remarks } = detailPage(
      newest - back,
    );
    return {
      id,
      title,
      created_at,
      author,
      tags,
      remark_count: remarks.length,
    };
  });
}

/** Leaves out what may differ: how a time and a count are spelled, the junction's rows, and the order of tags. */
export function comparable(row: Row): Row {
  const { $count, _count, ...rest } = row;
  const counts = $count ?? _count;
  if (counts) rest.remark_count = counts.remarks;
  if ("remark_count" in rest) rest.remark_count = Number(rest.remark_count);
  rest.created_at = new Date(rest.created_at).getTime();
  if (rest.remarks) rest.remarks = rest.remarks.map(comparable);
  if (rest.tags)
    rest.tags = (rest.tags as Row[])
      .map((link): Row => link.tag ?? link)
      .sort((a, b) => a.id - b.id);
  return rest;
}
