/** Kysely, with the JSON helpers of its recipe for relations. */

import { Kysely, MysqlDialect, PostgresDialect } from "kysely";
import * as mysqlHelpers from "kysely/helpers/mysql";
import * as postgresHelpers from "kysely/helpers/postgres";
import { openDriver, type Target } from "../../runtime/contender.js";
import type { Untyped } from "../../support/job.js";
import { PAGE_SIZE } from "../blog.js";
import type { Client } from "../client.js";

export function open(target: Target): Client {
  const { server } = target;
  const pool = openDriver(target);
  const postgres = server === "postgres";
  const db: Untyped = new Kysely({
    dialect: postgres
      ? new PostgresDialect({ pool })
      : new MysqlDialect({ pool }),
  });
  const { jsonArrayFrom, jsonObjectFrom }: Untyped = postgres
    ? postgresHelpers
    : mysqlHelpers;

  const author = (eb: Untyped, of: string): Untyped =>
    jsonObjectFrom(
      eb
        .selectFrom("author")
        .select(["author.id", "author.name", "author.email"])
        .whereRef("author.id", "=", `${of}.author_id`),
    ).as("author");
  const tags = (eb: Untyped): Untyped =>
    jsonArrayFrom(
      eb
        .selectFrom("tag")
        .innerJoin("post_tag", "post_tag.tag_id", "tag.id")
        .select(["tag.id", "tag.name"])
        .whereRef("post_tag.post_id", "=", "post.id"),
    ).as("tags");
  const remarks = (eb: Untyped): Untyped =>
    eb.selectFrom("remark").whereRef("remark.post_id", "=", "post.id");
  const load = (table: string, column: string, value: unknown): Untyped =>
    db
      .selectFrom(table)
      .selectAll()
      .where(column, "=", value)
      .executeTakeFirstOrThrow();

  return {
    // MariaDB has neither the JSON cast nor the correlated derived tables that the helpers write.
    cannot: server === "mariadb" ? ["detail", "list"] : [],
    detail: (id) =>
      db
        .selectFrom("post")
        .selectAll("post")
        .select((eb: Untyped) => [
          author(eb, "post"),
          tags(eb),
          jsonArrayFrom(
            remarks(eb)
              .select((eb: Untyped) => [
                "remark.id",
                "remark.post_id",
                "remark.author_id",
                "remark.body",
                "remark.created_at",
                author(eb, "remark"),
              ])
              .orderBy("remark.id"),
          ).as("remarks"),
        ])
        .where("post.id", "=", id)
        .executeTakeFirst(),
    list: (newest) =>
      db
        .selectFrom("post")
        .select((eb: Untyped) => [
          "post.id",
          "post.title",
          "post.created_at",
          author(eb, "post"),
          tags(eb),
          remarks(eb).select(eb.fn.countAll().as("n")).as("remark_count"),
        ])
        .where("post.id", "<=", newest)
        .orderBy("post.id", "desc")
        .limit(PAGE_SIZE)
        .execute(),
    async create(draft) {
      const insert = db.insertInto("draft").values(draft);
      if (postgres) return insert.returningAll().executeTakeFirst();
      return load("draft", "id", (await insert.executeTakeFirst()).insertId);
    },
    async upsert(page) {
      const insert = db.insertInto("counter").values({ page, hits: 1 });
      const update = { hits: (eb: Untyped) => eb("counter.hits", "+", 1) };
      const upsert = postgres
        ? insert.onConflict((on: Untyped) =>
            on.column("page").doUpdateSet(update),
          )
        : insert.onDuplicateKeyUpdate(update);
      if (postgres) return upsert.returningAll().executeTakeFirst();
      await upsert.execute();
      return load("counter", "page", page);
    },
    transaction: (account_id, amount) =>
      db.transaction().execute(async (tx: Untyped) => {
        await tx
          .updateTable("account")
          .set((eb: Untyped) => ({ balance: eb("balance", "+", amount) }))
          .where("id", "=", account_id)
          .execute();
        await tx.insertInto("payment").values({ account_id, amount }).execute();
      }),
    close: () => db.destroy(),
  };
}
