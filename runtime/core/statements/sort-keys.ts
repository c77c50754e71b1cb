/** Conditions on columns that are compared by a key worked out from their values, as SQLite's times are. */

import type { Comparison, NamedTable } from "../dialect.js";
import type { Column } from "../values/column.js";
import type { Bindings, Condition } from "./bindings.js";
import { nameList } from "./names.js";

/**
 * A unique key may hold two spellings of one time, and must still find one row: the one that is spelled as given, if
 * there is one. Undefined unless `columns` cover such a key. `operands` are encoded.
 */
export function oneRow(
  columns: readonly Column[],
  operands: readonly unknown[],
): Condition | undefined {
  const timed = columns.find(({ uniqueIn }) =>
    uniqueIn?.keys.some((key) => key.every((part) => columns.includes(part))),
  );
  if (!timed?.uniqueIn) return undefined;
  const { uniqueIn } = timed;
  const list = nameList(columns);
  return (out) => {
    const { bind } = out;
    const table = out.tableName(uniqueIn.table);
    const asGiven = columns.map((column, at) =>
      column.codec.sorting
        ? `${column.sql} = ${bind(operands[at])}`
        : column.compare("=", operands[at], bind),
    );
    asGiven.push(...scopeTerms(out, uniqueIn.table));
    const seek = timed.codec.sorting?.seek?.(timed.sql, () =>
      bind(operands[columns.indexOf(timed)]),
    );
    const equal = columns.map((column, at) =>
      seek && column === timed
        ? seek.where
        : column.compare("=", operands[at], bind),
    );
    equal.push(...scopeTerms(out, uniqueIn.table));
    return (
      `(${list}) = (SELECT ${list} FROM ${table} WHERE ${asGiven.join(" AND ")} UNION ALL ` +
      `SELECT ${list} FROM ${seek ? `${seek.from} CROSS JOIN ` : ""}${table} WHERE ${equal.join(" AND ")} LIMIT 1)`
    );
  };
}

/** Without the scope, the one row could be another tenant's, which the outer statement would then drop. */
function scopeTerms(out: Bindings, table: NamedTable): string[] {
  const { scope, alias } = out;
  if (scope?.table !== table) return [];
  // The subquery's table has no alias, and the scope may itself look for a key.
  out.scope = out.alias = undefined;
  const text = scope.condition(out);
  out.scope = scope;
  out.alias = alias;
  return [text];
}

/** Compares as ORDER BY does, which places even what is no time. `value` is one of `column.exact`. */
export function compareBySortKey(
  column: Column,
  comparison: Comparison,
  value: unknown,
): Condition | undefined {
  const { sorting } = column.codec;
  if (!sorting) return undefined;
  const operand = column.exact.operand(value);
  return (out) =>
    sorting.compare(column.sql, comparison, () => out.bind(operand));
}
