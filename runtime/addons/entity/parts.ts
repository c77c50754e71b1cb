/** Spreads an entity's values over its tables, and their statements over one transaction. */

import {
  unscopedOnPrimary,
  onSession,
  type Context,
} from "../../core/persister/context.js";
import { load } from "../../core/persister/load.js";
import { notStored } from "../../core/persister/new-key.js";
import { update } from "../../core/persister/update.js";
import type { Session } from "../../core/session/session.js";
import type { CallOptions } from "../../core/session/settings.js";
import { transact } from "../../core/session/transaction.js";
import type { Column } from "../../core/values/column.js";
import type { Row } from "../../core/values/decoder.js";
import type { PropertyValues } from "./state.js";
import type { EntityTables } from "./tables.js";

export type Key = readonly unknown[];

/** One table of the entity, and the properties that it holds. */
export interface TablePart {
  readonly context: Context;
  readonly columns: readonly Column[];
}

/** Rolls a transaction back without being a failure. */
class Rollback extends Error {}

/** Uses a transaction for several tables, or if `transactional`. It is rolled back if `work` returns false. */
export async function runOnParts(
  { contexts, layout, session, spansTables }: EntityTables,
  { signal }: CallOptions,
  transactional: boolean,
  work: (parts: readonly TablePart[]) => Promise<boolean>,
): Promise<boolean> {
  const workOn = (on: Session): Promise<boolean> =>
    work(
      contexts.map((context, at) => ({
        context: onSession(context, on),
        columns: layout.columns[at] ?? [],
      })),
    );
  if (!transactional && !spansTables) return workOn(session);
  const workOrRollBack = async (tx: Session): Promise<boolean> => {
    if (await workOn(tx)) return true;
    throw new Rollback();
  };
  return transact(session, workOrRollBack, { signal }).catch(
    (error: unknown) => {
      if (error instanceof Rollback) return false;
      throw error;
    },
  );
}

/** A later table follows the first to a new key, unless its foreign key has taken it there already. */
export async function updatePart(
  part: TablePart,
  changes: PropertyValues,
  key: Key,
  followTo: Key | undefined,
  call: CallOptions,
): Promise<boolean> {
  const row = rowFor(part, changes, followTo);
  if (await update(part.context, row, key, call)) return true;
  return (
    followTo !== undefined &&
    (await update(part.context, row, followTo, call)) === true
  );
}

export async function readBack(
  parts: readonly TablePart[],
  key: Key | undefined,
  rowValues: Map<string, unknown>,
  call: CallOptions,
): Promise<void> {
  for (const part of parts) {
    // MySQL's snapshot may be older than the row that was just matched. Elsewhere a lock would only need more rights.
    const { locksGaps } = part.context.table.dialect.syntax;
    const row = await load(unscopedOnPrimary(part.context), key, {
      ...call,
      lock: locksGaps ? "update" : undefined,
    });
    copyValues(rowValues, part, row ?? notStored(part.context.table.name));
  }
}

/** A table's own part of `values`, under `key` if that is given. */
export function rowFor(
  { context, columns }: TablePart,
  values: PropertyValues,
  key: Key | undefined,
): Row {
  return Object.fromEntries([
    ...columns
      .filter(({ property }) => values.has(property))
      .map(({ property }) => [property, values.get(property)]),
    ...(key ? context.table.pkey.map((name, at) => [name, key[at]]) : []),
  ]) as Row;
}

export function copyValues(
  rowValues: Map<string, unknown>,
  part: TablePart,
  row: Row,
): void {
  for (const { property } of part.columns)
    rowValues.set(property, row[property]);
}
