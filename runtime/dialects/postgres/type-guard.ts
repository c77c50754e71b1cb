/**
 * A prepared statement's parameters keep their types when a column changes its own, so a value for what is now `double
 * precision` would still be rounded to `real`. The server refuses a prepared statement only when its result has
 * changed. So a guard, which selects the table's columns, is prepared with such a statement and described before each run.
 */

import type { ColumnSpec } from "../../core/spec.js";
import type { Statement } from "../../core/dialect.js";
import { qualifiedName } from "../../core/statements/names.js";
import { naming } from "./naming.js";

/** The types that drop part of a wider type's value, where the others refuse it. */
const DROPS_PART = /^(real|double|timestamp\b|json|char|bpchar)/;

/** The columns that a nested load's CTE selects. */
const CTE_COLUMNS =
  /(?<=AS MATERIALIZED \((?:SELECT \* FROM \()?SELECT )(?:"[^"]*"(?: AS \w+)?,? )+/g;

export function dropsPart({ type }: ColumnSpec): boolean {
  return DROPS_PART.test(type);
}

/** Undefined where no parameter can have such a type. */
export function typeGuard({
  text,
  values,
  owner,
  tables = [],
  schema,
}: Statement): string | undefined {
  if (values.length === 0) return undefined;
  // Any mention outside the select list counts, quoted or not, since a fragment can bind a value for a column.
  const bound = text.startsWith("SELECT ")
    ? text.slice(text.indexOf(" FROM "))
    : text.replace(CTE_COLUMNS, "");
  const sources = [...new Set([owner, ...tables])].flatMap(
    (table) =>
      table?.columns?.find(
        ({ sql, spec }) => dropsPart(spec) && bound.includes(sql.slice(1, -1)),
      )?.source ?? [],
  );
  return sources.length === 0
    ? undefined
    : `SELECT * FROM ${sources.map((table, at) => `${qualifiedName(naming, table, schema)} t${at}`).join(", ")}`;
}
