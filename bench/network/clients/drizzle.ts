/** Drizzle's relational queries, built anew for each call or prepared once. */

import { desc, eq, lte, relations, sql } from "drizzle-orm";
import * as my from "drizzle-orm/mysql-core";
import * as pg from "drizzle-orm/pg-core";
import {
  closeDriver,
  openDriver,
  type Target,
} from "../../runtime/contender.js";
import type { Row } from "../../runtime/shapes.js";
import type { Untyped } from "../../support/job.js";
import { PAGE_SIZE } from "../blog.js";
import type { Client } from "../client.js";

function schemaOf(postgres: boolean): Untyped {
  const [table, key, int, text, time]: Untyped = postgres
    ? [
        pg.pgTable,
        () => pg.serial().primaryKey(),
        pg.integer,
        pg.text,
        () => pg.timestamp({ mode: "string" }),
      ]
    : [
        my.mysqlTable,
        () => my.int().autoincrement().primaryKey(),
        my.int,
        my.text,
        () => my.datetime({ mode: "string" }),
      ];
  const written = (): Row => ({ id: key(), body: text(), created_at: time() });
  const author = table("author", { id: key(), name: text(), email: text() });
  const tag = table("tag", { id: key(), name: text() });
  const post = table("post", { ...written(), author_id: int(), title: text() });
  const link = table("post_tag", { post_id: int(), tag_id: int() });
  const remark = table("remark", {
    ...written(),
    post_id: int(),
    author_id: int(),
  });
  const by = (field: Untyped, parent: Untyped): Untyped => ({
    fields: [field],
    references: [parent.id],
  });
  return {
    author,
    tag,
    post,
    link,
    remark,
    draft: table("draft", { ...written(), title: text() }),
    counter: table("counter", { page: text().primaryKey(), hits: int() }),
    account: table("account", { id: key(), balance: int() }),
    payment: table("payment", { id: key(), account_id: int(), amount: int() }),
    postRelations: relations(post, ({ one, many }) => ({
      author: one(author, by(post.author_id, author)),
      tags: many(link),
      remarks: many(remark),
    })),
    linkRelations: relations(link, ({ one }) => ({
      post: one(post, by(link.post_id, post)),
      tag: one(tag, by(link.tag_id, tag)),
    })),
    remarkRelations: relations(remark, ({ one }) => ({
      post: one(post, by(remark.post_id, post)),
      author: one(author, by(remark.author_id, author)),
    })),
  };
}

export async function open(target: Target, prepared: boolean): Promise<Client> {
  const postgres = target.server === "postgres";
  const pool = openDriver(target);
  const { drizzle } = await import(
    postgres ? "drizzle-orm/node-postgres" : "drizzle-orm/mysql2"
  );
  const schema = schemaOf(postgres);
  const { post, remark, draft, counter, account, payment } = schema;
  const db = drizzle(pool, { schema, mode: "default" });

  function query(
    name: string,
    parameters: readonly string[],
    build: (values: Row) => Untyped,
  ): (values: Row) => Promise<Untyped> {
    if (!prepared) return (values) => build(values).execute();
    const statement = build(
      Object.fromEntries(parameters.map((key) => [key, sql.placeholder(key)])),
    ).prepare(name);
    return (values) => statement.execute(values);
  }
  /** A statement that was prepared on the pool cannot join a transaction, but one that is built there can have a name. */
  const run = (name: string, built: Untyped): Promise<unknown> =>
    (prepared ? built.prepare(name) : built).execute();

  const tags = { columns: {}, with: { tag: true } };
  const detail = query("detail", ["id"], ({ id }) =>
    db.query.post.findFirst({
      where: eq(post.id, id),
      with: {
        author: true,
        tags,
        remarks: { orderBy: [remark.id], with: { author: true } },
      },
    }),
  );
  const list = query("list", ["newest"], ({ newest }) =>
    db.query.post.findMany({
      columns: { id: true, title: true, created_at: true },
      extras: {
        remark_count:
          sql`(select count(*) from remark where remark.post_id = post.id)`.as(
            "remark_count",
          ),
      },
      with: { author: true, tags },
      where: lte(post.id, newest),
      orderBy: [desc(post.id)],
      limit: PAGE_SIZE,
    }),
  );
  const create = query("create", ["title", "body"], (values) => {
    const insert = db.insert(draft).values(values);
    return postgres ? insert.returning() : insert.$returningId();
  });
  const upsert = query("upsert", ["page"], ({ page }) => {
    const insert = db.insert(counter).values({ page, hits: 1 });
    const set = { hits: sql`${counter.hits} + 1` };
    return postgres
      ? insert.onConflictDoUpdate({ target: counter.page, set }).returning()
      : insert.onDuplicateKeyUpdate({ set });
  });
  const loadDraft = query("draft", ["id"], ({ id }) =>
    db.select().from(draft).where(eq(draft.id, id)),
  );
  const loadCounter = query("counter", ["page"], ({ page }) =>
    db.select().from(counter).where(eq(counter.page, page)),
  );

  return {
    // Its relational queries need lateral joins or correlated derived tables, and MariaDB has neither.
    cannot: target.server === "mariadb" ? ["detail", "list"] : [],
    detail: (id) => detail({ id }),
    list: (newest) => list({ newest }),
    async create(values) {
      const [row] = await create(values);
      return postgres ? row : (await loadDraft(row))[0];
    },
    async upsert(page) {
      const [row] = await upsert({ page });
      return postgres ? row : (await loadCounter({ page }))[0];
    },
    transaction: (account_id, amount) =>
      db.transaction(async (tx: Untyped) => {
        await run(
          "add",
          tx
            .update(account)
            .set({ balance: sql`${account.balance} + ${amount}` })
            .where(eq(account.id, account_id)),
        );
        await run("pay", tx.insert(payment).values({ account_id, amount }));
      }),
    close: () => closeDriver(target, pool),
  };
}
