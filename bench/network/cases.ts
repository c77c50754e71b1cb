/** How each piece of work is called and checked. Every call has a number that no other had. */

import assert from "node:assert/strict";
import type { Row } from "../runtime/shapes.js";
import {
  ACCOUNTS,
  comparable,
  COUNTERS,
  detailPage,
  listPage,
  PAGE_SIZE,
  POSTS,
} from "./blog.js";
import type { Client, Work } from "./client.js";

/** The benchmark's own way to the tables. */
export type Query = (sql: string) => Promise<Row[]>;

interface Case {
  call(client: Client, n: number): PromiseLike<unknown>;
  /** Makes the call, and throws unless it returned and stored the right rows. */
  check(client: Client, n: number, query: Query): Promise<void>;
}

/** Neighbouring calls get different keys, so that no caller waits for another's lock. */
const keyAt = (n: number, keys: number): number => ((n * 7919) % keys) + 1;
const newestAt = (n: number): number => keyAt(n, POSTS - PAGE_SIZE) + PAGE_SIZE;
const draftAt = (n: number): Row => ({
  title: `Draft ${n}`,
  body: "A first line, from the café",
});
/** Every other one is new. */
const pageAt = (n: number): string =>
  n % 2 ? `/old/${keyAt(n, COUNTERS)}` : `/new/${n}`;

export const CASES: Record<Work, Case> = {
  detail: {
    call: (client, n) => client.detail(keyAt(n, POSTS)),
    check: async (client, n) =>
      assert.deepEqual(
        comparable(await client.detail(keyAt(n, POSTS))),
        comparable(detailPage(keyAt(n, POSTS))),
      ),
  },
  list: {
    call: (client, n) => client.list(newestAt(n)),
    check: async (client, n) =>
      assert.deepEqual(
        (await client.list(newestAt(n))).map(comparable),
        listPage(newestAt(n)).map(comparable),
      ),
  },
  create: {
    call: (client, n) => client.create(draftAt(n)),
    async check(client, n, query) {
      const created = comparable(await client.create(draftAt(n)));
      const stored = await query(
        `SELECT * FROM draft WHERE id = ${created.id}`,
      );
      assert.deepEqual(stored.map(comparable), [created]);
      assert.deepEqual({ ...created, ...draftAt(n) }, created);
    },
  },
  upsert: {
    call: (client, n) => client.upsert(pageAt(n)),
    async check(client, n, query) {
      const page = pageAt(n);
      const select = `SELECT * FROM counter WHERE page = '${page}'`;
      const [before] = await query(select);
      const expected = { page, hits: (before?.hits ?? 0) + 1 };
      assert.deepEqual(await client.upsert(page), expected);
      assert.deepEqual(await query(select), [expected]);
    },
  },
  transaction: {
    call: (client, n) => client.transaction(keyAt(n, ACCOUNTS), n),
    async check(client, n, query) {
      const id = keyAt(n, ACCOUNTS);
      await client.transaction(id, n);
      const [{ balance, paid, last } = {}] = await query(
        `SELECT max(balance) AS balance, sum(amount) AS paid, max(amount) AS last
         FROM account JOIN payment ON account_id = account.id WHERE account.id = ${id}`,
      );
      assert.deepEqual([balance, last], [Number(paid), n]);
    },
  },
};
