/** What each client of the network benchmark implements. */

import type { Row } from "../runtime/shapes.js";

export const WORKS = [
  "detail",
  "list",
  "create",
  "upsert",
  "transaction",
] as const;
export type Work = (typeof WORKS)[number];

export interface Client {
  /** A post with its author, its tags, and its remarks in order with their authors. */
  detail(id: number): PromiseLike<Row>;
  /** The posts from `newest` back, without their bodies, each with its author, its tags and a count of its remarks. */
  list(newest: number): PromiseLike<Row[]>;
  /** Returns the draft as stored. */
  create(draft: Row): PromiseLike<Row>;
  /** Inserts a page's counter or adds one to it, and returns it as stored. */
  upsert(page: string): PromiseLike<Row>;
  /** Adds to an account's balance, and then inserts the payment. */
  transaction(account: number, amount: number): PromiseLike<unknown>;
  /** The works whose SQL the server refuses, which each run confirms. */
  readonly cannot?: readonly Work[];
  close(): unknown;
}
