/** Prisma with its join strategy, and with its adapters' caches of prepared statements turned on. */

import { PrismaMariaDb } from "@prisma/adapter-mariadb";
import { PrismaPg } from "@prisma/adapter-pg";
import { POOL_SIZE, type Target } from "../../runtime/contender.js";
import { PAGE_SIZE } from "../blog.js";
import type { Client } from "../client.js";

function adapterFor({ engine, url }: Target): unknown {
  if (engine === "postgres") {
    const names = new Map<string, string>();
    return new PrismaPg(
      { connectionString: url, max: POOL_SIZE, idleTimeoutMillis: 0 },
      {
        statementNameGenerator({ sql }) {
          if (!names.has(sql)) names.set(sql, `s${names.size}`);
          return names.get(sql) as string;
        },
      },
    );
  }
  const { hostname, port, username, password, pathname } = new URL(url);
  return new PrismaMariaDb({
    host: hostname,
    port: Number(port),
    user: username,
    password,
    database: pathname.slice(1),
    connectionLimit: POOL_SIZE,
    prepareCacheLength: 256,
    // Otherwise a connection that sat idle through the others' turns is pinged first.
    minDelayValidation: 3_600_000,
  });
}

export async function open(target: Target): Promise<Client> {
  const { PrismaClient } = await import(target.prismaClient ?? "");
  const db = new PrismaClient({
    adapter: adapterFor(target),
    transactionOptions: { maxWait: 60_000, timeout: 60_000 },
  });
  // MariaDB has no lateral joins.
  const relationLoadStrategy = target.server === "mariadb" ? "query" : "join";
  const tags = { select: { tag: true } };
  return {
    detail: (id) =>
      db.post.findUnique({
        relationLoadStrategy,
        where: { id },
        include: {
          author: true,
          tags,
          remarks: { orderBy: { id: "asc" }, include: { author: true } },
        },
      }),
    list: (lte) =>
      db.post.findMany({
        relationLoadStrategy,
        select: {
          id: true,
          title: true,
          created_at: true,
          author: true,
          tags,
          _count: { select: { remarks: true } },
        },
        where: { id: { lte } },
        orderBy: { id: "desc" },
        take: PAGE_SIZE,
      }),
    create: (data) => db.draft.create({ data }),
    upsert: (page) =>
      db.counter.upsert({
        where: { page },
        create: { page, hits: 1 },
        update: { hits: { increment: 1 } },
      }),
    // Unlike `update` and `create`, these read nothing back.
    transaction: (account_id, amount) =>
      db.$transaction(async (tx: typeof db) => {
        await tx.account.updateMany({
          where: { id: account_id },
          data: { balance: { increment: amount } },
        });
        await tx.payment.createMany({ data: [{ account_id, amount }] });
      }),
    close: () => db.$disconnect(),
  };
}
