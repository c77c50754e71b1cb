/** Reads rows that have just been written. */

import { build } from "../statements/builder.js";
import { equalAll } from "../statements/conditions.js";
import type { ColumnList } from "../table/column-list.js";
import { decodeAt, identityOf, mayRepeat, operandsOf } from "../table/keys.js";
import type { Table } from "../table/table.js";
import { fetchByKeys, selectByKey } from "./by-key.js";
import { unscopedOnPrimary, type Context } from "./context.js";

/** `list`, followed by the row's exact key. */
export function withKey(table: Table, list = table.all): ColumnList {
  return list.withAll(table.exactKey.columns);
}

/** The key in a row that was read by `withKey`. */
export function keyIn(
  table: Table,
  raw: readonly unknown[],
  list = table.all,
): unknown[] {
  return decodeAt(table.exactKey.columns, raw, list.length);
}

/** Whether a row may have changed since RETURNING showed it, and can be read again. */
export function needsRereading({ dialect, spec, key }: Table): boolean {
  return (
    dialect.syntax.triggersRewriteRows &&
    spec.afterWrite !== "nothing" &&
    key.length > 0
  );
}

/** For each key, the row as `withKey` reads it, or undefined unless exactly one has that key. `lock` reads past MySQL's snapshot. */
export async function readBack(
  context: Context,
  list: ColumnList,
  keys: readonly (readonly unknown[])[],
  lock = false,
): Promise<(unknown[] | undefined)[]> {
  const { table } = context;
  const reader = unscopedOnPrimary(context);
  const exact = table.exactKey.columns;
  const select = withKey(table, list);
  const tuples = keys.map((key) =>
    key.length === 0 || key.includes(null) ? undefined : operandsOf(exact, key),
  );
  const repeats = mayRepeat(table, table.key);
  const found =
    keys.length > 1 && !repeats
      ? await fetchByKeys(
          reader,
          list,
          table.key,
          tuples.filter((tuple) => tuple !== undefined),
          { lock },
        )
      : undefined;
  const raws: (unknown[] | undefined)[] = [];
  for (const [at, tuple] of tuples.entries()) {
    let raw = tuple && found?.get(identityOf(exact, keys[at]!));
    // The database may hold a key in another spelling than it was given.
    if (tuple && !raw) {
      const { rows } = await reader.session.run(
        lock || repeats
          ? build(reader, {
              select,
              where: equalAll(table.key, tuple),
              lock: lock ? "update" : undefined,
            })
          : selectByKey(reader, select, tuple),
      );
      if (rows.length === 1) [raw] = rows;
    }
    raws.push(raw);
  }
  return raws;
}

/** `raws` were returned by `withKey`. One that cannot be found again stays as it is. */
export async function reread(
  context: Context,
  list: ColumnList,
  raws: unknown[][],
): Promise<unknown[][]> {
  const { table } = context;
  if (!needsRereading(table)) return raws;
  const keys = raws.map((raw) => keyIn(table, raw, list));
  const current = await readBack(context, list, keys);
  return raws.map((raw, at) => current[at] ?? raw);
}
