/** Tells what it means when a trigger, a rule or a policy has kept a write from counting a row. */

import { QueryError } from "../errors.js";
import { allOf, anyOf, type Condition } from "../statements/bindings.js";
import { compare, isNull } from "../statements/conditions.js";
import { Sql } from "../statements/sql.js";
import type { Column } from "../values/column.js";
import type { EncodedRow } from "./encode.js";
import type { Table } from "../table/table.js";

export function skipped({ name }: Table, write: string): QueryError {
  return new QueryError(
    `${name}: a trigger, a rule or a row-level security policy kept a row from being ${write}; check those, and the role`,
    { table: name },
  );
}

/** The stored row has these values, so a write of them was either needless or done in another way. */
export function holdsValues({ list, values }: EncodedRow): Condition {
  return allOf(list.columns.map((column, at) => holds(column, values[at])));
}

function holds(column: Column, value: unknown): Condition {
  const { sql, kind, spec, dialect } = column;
  if (value instanceof Sql)
    return anyOf([
      compare(column, "=", value),
      (out) =>
        `(${sql} IS NULL AND ${value.renderEnclosed(dialect, out.bind)} IS NULL)`,
    ]);
  const equal =
    (operand: unknown): Condition =>
    (out) =>
      column.compare("=", operand, out.bind);
  if (value === null)
    return kind === "json" && !spec.dimensions
      ? anyOf([isNull(column), equal("null")])
      : isNull(column);
  if (!spec.collated || spec.dimensions || isPadded(column))
    return equal(value);
  const { syntax } = dialect;
  return (out) =>
    `${syntax.verbatim(sql)} = ${syntax.verbatim(out.bind(value))}`;
}

export function isPadded({ spec }: Column): boolean {
  return /^(bp)?char\b/.test(spec.type);
}
