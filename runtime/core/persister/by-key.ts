/** Fetches raw rows by key, one or many. */

import type { MaybePromise, Statement } from "../dialect.js";
import { slices } from "../lists.js";
import type { CallOptions } from "../session/settings.js";
import { build, buildCached } from "../statements/builder.js";
import {
  amongTuples,
  equalAll,
  tuplesAtOnce,
} from "../statements/conditions.js";
import type { ColumnList } from "../table/column-list.js";
import { identityAt } from "../table/keys.js";
import type { Column } from "../values/column.js";
import type { Row } from "../values/decoder.js";
import type { Context } from "./context.js";

export function selectByKey(
  context: Context,
  list: ColumnList,
  operands: readonly unknown[],
): Statement {
  return buildCached(context, list, "load", operands, (key) => ({
    select: list,
    where: equalAll(context.table.key, key),
    single: true,
  }));
}

/** The raw rows whose `by` columns hold one of these encoded tuples, by the identity of what they hold. */
export async function fetchByKeys(
  context: Context,
  list: ColumnList,
  by: readonly Column[],
  tuples: readonly (readonly unknown[])[],
  options: CallOptions & { readonly lock?: boolean } = {},
): Promise<Map<string, unknown[]>> {
  const exact = by.map((column) => column.exact);
  const select = context.table.empty.withAll(list.columns).withAll(exact);
  const lock = options.lock ? "update" : undefined;
  const found = new Map<string, unknown[]>();
  for (const slice of slices(tuples, tuplesAtOnce(by))) {
    const where = amongTuples(by, slice);
    const { rows } = await context.session.run(
      build(context, { select, where, lock }),
      options,
    );
    for (const raw of rows.toReversed())
      found.set(identityAt(exact, raw, list.length), raw);
  }
  return found;
}

export function loadAlone(
  context: Context,
  list: ColumnList,
  operands: readonly unknown[],
): MaybePromise<Row | undefined> {
  const result = context.session.run(selectByKey(context, list, operands));
  if (result instanceof Promise)
    return result.then(({ rows: [raw] }) => raw && list.decode(raw));
  const raw = result.rows[0];
  return raw && list.decode(raw);
}
