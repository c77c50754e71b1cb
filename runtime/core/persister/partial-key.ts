/** Finds a row by a unique index that covers only some rows, as one for soft deletes does. */

import type { PartialKey } from "../schema.js";
import type { Condition } from "../statements/bindings.js";
import { closeComment } from "../statements/sql.js";
import { keysOf, sameColumns } from "../table/keys.js";
import type { Table } from "../table/table.js";
import type { Context } from "./context.js";
import { storeExpression, type EncodedRow } from "./encode.js";
import { joinScopes } from "./scope.js";

/** Undefined if these columns are a key of the whole table, or no key. */
export function partialKeyNamed(
  table: Table,
  names: unknown,
): PartialKey | undefined {
  if (names === undefined) return undefined;
  const named = table.columnsNamed(names);
  if (keysOf(table).some((key) => sameColumns(key, named))) return undefined;
  const [key, other] = (table.spec.partialKeys ?? []).filter(({ columns }) =>
    sameColumns(table.columnsNamed(columns), named),
  );
  if (other)
    throw table.fail(
      "several partial unique indexes have the columns in `by`, so they may find more than one row; use another key, or $sql",
    );
  return key;
}

/** Holds `context` to the rows that `row` would clash with: those that the index covers, and still would with its values. */
export function withinIndex(
  context: Context,
  { where }: PartialKey,
  { list, values }: EncodedRow,
): Context {
  const { spec, dialect } = context.table;
  const covered = `(${closeComment(where)})`;
  const condition: Condition = (out) => {
    // The CASE gives a value its column's type. Columns that are left out here are read from the stored row.
    const given = list.columns.flatMap((column, at) =>
      where.toLowerCase().includes(column.sql.slice(1, -1).toLowerCase())
        ? `CASE WHEN 1 = 0 THEN ${column.sql} ELSE ${storeExpression(out, column, values[at])} END AS ${column.sql}`
        : [],
    );
    return given.length === 0
      ? covered
      : `${covered} AND EXISTS (SELECT 1 FROM (SELECT ${given.join(", ")}) AS ${dialect.syntax.quoteName(spec.name)} WHERE ${covered})`;
  };
  return {
    ...context,
    scope: joinScopes(context.scope, { condition, fixed: [], sort: undefined }),
  };
}
