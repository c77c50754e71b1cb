import {
  importRuntime,
  withoutTls,
  type Target,
} from "../../runtime/contender.js";
import { PAGE_SIZE } from "../blog.js";
import type { Client } from "../client.js";

export async function open(target: Target): Promise<Client> {
  const { connect } = await import(target.client);
  const { desc, increment, lte } = await importRuntime();
  const db = connect(withoutTls(target));
  return {
    detail: (id) =>
      db.post.load([id], {
        with: {
          author: true,
          tags: true,
          remarks: { sort: ["id"], with: { author: true } },
        },
      }),
    list: (newest) =>
      db.post.loadset({ id: lte(newest) }, [desc("id")], {
        attrs: ["id", "title", "created_at"],
        limit: PAGE_SIZE,
        with: { author: true, tags: true },
        withCount: { remarks: true },
      }),
    create: (draft) => db.draft.create(draft),
    upsert: (page) =>
      db.counter.upsert({ page, hits: 1 }, { update: { hits: increment(1) } }),
    transaction: (account_id, amount) =>
      db.$transaction(async (tx: typeof db) => {
        await tx.account.update({ balance: increment(amount) }, [account_id]);
        await tx.payment.insert({ account_id, amount });
      }),
    close: () => db.$close(),
  };
}
