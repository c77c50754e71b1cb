/** Spreads an entity's values over its tables, and their statements over one transaction. */

import {
  direct,
  onSession,
  type Context,
} from "../../core/persister/context.js";
import { load } from "../../core/persister/load.js";
import { notStored } from "../../core/persister/new-key.js";
import { update } from "../../core/persister/update.js";
import type { CallOptions } from "../../core/session/settings.js";
import { transact } from "../../core/session/transaction.js";
import type { Column } from "../../core/values/column.js";
import type { Row } from "../../core/values/decoder.js";
import type { Binding } from "./binding.js";
import type { Values } from "./state.js";

export type Key = readonly unknown[];

/** One table of the entity, and the properties that it holds. */
export interface Share {
  readonly context: Context;
  readonly columns: readonly Column[];
}

/** Rolls a transaction back without being a failure. */
class Withdrawal extends Error {}

/** Runs `work` in one transaction if it takes `several` statements or tables, and undoes it if it gives false. */
export async function together(
  { contexts, layout, session, spansTables }: Binding,
  { signal }: CallOptions,
  several: boolean,
  work: (shares: readonly Share[]) => Promise<boolean>,
): Promise<boolean> {
  const sharesOn = (on: Context["session"]): Share[] =>
    contexts.map((context, at) => ({
      context: onSession(context, on),
      columns: layout.columns[at] ?? [],
    }));
  if (!several && !spansTables) return work(sharesOn(session));
  try {
    await transact(
      session,
      async (tx) => {
        if (!(await work(sharesOn(tx)))) throw new Withdrawal();
      },
      { signal },
    );
    return true;
  } catch (error) {
    if (error instanceof Withdrawal) return false;
    throw error;
  }
}

/** A later table follows the first to a new key, unless its foreign key has taken it there already. */
export async function updateShare(
  share: Share,
  changes: Values,
  key: Key,
  followTo: Key | undefined,
  call: CallOptions,
): Promise<boolean> {
  const row = rowFor(share, changes, followTo);
  if (await update(share.context, row, key, call)) return true;
  return followTo !== undefined && update(share.context, row, followTo, call);
}

export async function readBack(
  shares: readonly Share[],
  key: Key | undefined,
  learnt: Map<string, unknown>,
  call: CallOptions,
): Promise<void> {
  for (const share of shares) {
    // MySQL's snapshot may be older than the row that was just matched. Elsewhere a lock would only need more rights.
    const { locksGaps } = share.context.table.dialect.syntax;
    const row = await load(direct(share.context), key, {
      ...call,
      lock: locksGaps ? "update" : undefined,
    });
    learn(learnt, share, row ?? notStored(share.context.table.name));
  }
}

/** A table's own share of `values`, under `key` if that is given. */
export function rowFor(
  { context, columns }: Share,
  values: Values,
  key: Key | undefined,
): Row {
  return Object.fromEntries([
    ...columns
      .filter(({ property }) => values.has(property))
      .map(({ property }) => [property, values.get(property)]),
    ...(key ? context.table.pkey.map((name, at) => [name, key[at]]) : []),
  ]) as Row;
}

export function learn(
  learnt: Map<string, unknown>,
  share: Share,
  row: Row,
): void {
  for (const { property } of share.columns) learnt.set(property, row[property]);
}
