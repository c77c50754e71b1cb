/** Finds rows by their unique columns, and inserts those that are missing. */

import { UniqueError } from "../../core/errors.js";
import { neverReplacing, type Context } from "../../core/persister/context.js";
import { createMany } from "../../core/persister/insert-many.js";
import { create } from "../../core/persister/insert.js";
import { valuesIn } from "../../core/persister/keys.js";
import { upsert } from "../../core/persister/upsert.js";
import type { CallOptions } from "../../core/session/settings.js";
import { Sql } from "../../core/statements/sql.js";
import { identityOf, keysOf } from "../../core/table/keys.js";
import type { Column } from "../../core/values/column.js";
import type { Row } from "../../core/values/decoder.js";
import { findRows, type Tuple } from "./related-rows.js";

interface NewRow {
  readonly values: object;
  readonly by: readonly Column[] | undefined;
}

/** Returns the `wanted` columns of each row, in no set order. A row that is found is not written. */
export async function findOrCreate(
  context: Context,
  wanted: readonly Column[],
  rows: readonly object[],
  call: CallOptions,
): Promise<Tuple[]> {
  const { table } = context;
  const whole = keysOf(table);
  const partial = (table.spec.partialKeys ?? []).map(({ columns }) =>
    table.columnsNamed(columns),
  );
  const given = rows.map((values): NewRow => ({
    values,
    by: [...whole, ...partial].find((key) =>
      valuesIn(context, key, values).every(
        (value) =>
          value !== undefined && value !== null && !(value instanceof Sql),
      ),
    ),
  }));
  const found: Tuple[] = [];
  const missing = given.filter(({ by }) => !by);
  for (const key of whole) {
    // In one order, so that callers who insert the same rows wait for each other and do not deadlock.
    const group = given
      .filter(({ by }) => by === key)
      .map((row) => ({ row, tuple: valuesIn(context, key, row.values) }))
      .sort((a, b) =>
        identityOf(key, a.tuple) < identityOf(key, b.tuple) ? -1 : 1,
      );
    const tuples = group.map(({ tuple }) => tuple);
    const stored = await findRows(context, wanted, key, tuples, call);
    for (const [at, tuple] of stored.entries())
      if (tuple) found.push(tuple);
      else missing.push(group[at]!.row);
  }
  const on = neverReplacing(context);
  const created = [
    ...(await createMissing(on, missing, call)),
    ...(await inTurn(
      on,
      given.filter(({ by }) => by && partial.includes(by as Column[])),
      call,
    )),
  ];
  return [
    ...found,
    ...created.map((row) => wanted.map(({ property }) => row[property])),
  ];
}

async function createMissing(
  context: Context,
  rows: readonly NewRow[],
  call: CallOptions,
): Promise<Row[]> {
  try {
    if (rows.length > 1)
      return await createMany(
        context,
        rows.map(({ values }) => values),
        call,
      );
  } catch (error) {
    // A row is given twice, or another caller was first.
    if (!(error instanceof UniqueError)) throw error;
  }
  return inTurn(context, rows, call);
}

async function inTurn(
  context: Context,
  rows: readonly NewRow[],
  call: CallOptions,
): Promise<Row[]> {
  const stored: Row[] = [];
  for (const { values, by } of rows)
    stored.push(
      await (by
        ? upsert(context, values, {
            ...call,
            by: by.map(({ property }) => property),
            update: {},
          })
        : create(context, values, call)),
    );
  return stored;
}
