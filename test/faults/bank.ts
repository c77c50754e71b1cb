/** Transfers between accounts, whose books show any write that is lost, repeated or misreported. */

import assert from "node:assert/strict";
import { sql } from "storedhash-gen/runtime";
import type { Untyped } from "../support/engines.js";

const OPENING = 1000;

export function bankDdl(autoId: string, accounts: number): string {
  const rows = Array.from(
    { length: accounts },
    (_, id) => `(${id}, ${OPENING})`,
  );
  // `ticket` is not unique, so that a repeated transfer would be stored and seen.
  return `
    CREATE TABLE account (id integer PRIMARY KEY, balance integer NOT NULL);
    CREATE TABLE transfer (
      id ${autoId}, ticket integer NOT NULL, source integer NOT NULL, target integer NOT NULL, amount integer NOT NULL
    );
    INSERT INTO account VALUES ${rows.join(", ")}`;
}

/** Takes the two accounts in either order, so that deadlocks happen. */
export function transfer(
  db: Untyped,
  ticket: number,
  accounts: number,
  onTry?: () => void,
): Promise<void> {
  const mixed = Math.imul(ticket + 1, 0x9e37_79b1) >>> 0;
  const source = (mixed >>> 16) % accounts;
  const target = (source + 1 + (mixed % (accounts - 1))) % accounts;
  const amount = 1 + (ticket % 9);
  const work = async (tx: Untyped): Promise<void> => {
    onTry?.();
    const { balance } = await tx.account.loadOrThrow([source], {
      lock: "update",
    });
    await tx.account.update({ balance: balance - amount }, [source]);
    await tx.account.update({ balance: sql`balance + ${amount}` }, [target]);
    await tx.transfer.insert({ ticket, source, target, amount });
  };
  return db.$transaction(work, { retries: 100 });
}

/** Runs tickets 0 to `count - 1` on this many workers. */
export async function inWorkers(
  workers: number,
  count: number,
  work: (ticket: number, worker: number) => Promise<void>,
): Promise<void> {
  let next = 0;
  await Promise.all(
    Array.from({ length: workers }, async (_, worker) => {
      while (next < count) await work(next++, worker);
    }),
  );
}

/** Every acknowledged transfer is there once, no other is but those in doubt, and the balances follow from them. */
export async function audit(
  query: (text: string) => Promise<Untyped[]>,
  acknowledged: ReadonlySet<number>,
  inDoubt: ReadonlySet<number>,
): Promise<void> {
  const transfers = await query("SELECT * FROM transfer");
  const tickets = new Set<number>(transfers.map(({ ticket }) => ticket));
  assert.equal(tickets.size, transfers.length, "a transfer was repeated");
  assert.deepEqual(
    [...acknowledged].filter((ticket) => !tickets.has(ticket)),
    [],
    "lost",
  );
  assert.deepEqual(
    [...tickets].filter(
      (ticket) => !acknowledged.has(ticket) && !inDoubt.has(ticket),
    ),
    [],
    "reported as failed",
  );
  const balances: number[] = (
    await query("SELECT balance FROM account ORDER BY id")
  ).map(({ balance }) => balance);
  const expected: Untyped[] = balances.map(() => OPENING);
  for (const { source, target, amount } of transfers) {
    expected[source] -= amount;
    expected[target] += amount;
  }
  assert.deepEqual(balances, expected);
}
