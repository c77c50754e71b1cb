/** The statement that inserts one row. */

import type { Statement } from "../dialect.js";
import { Bindings } from "../statements/bindings.js";
import { build, buildCached } from "../statements/builder.js";
import type { Insert } from "../statements/descriptions.js";
import type { ColumnList, TemplateName } from "../table/column-list.js";
import type { Column } from "../values/column.js";
import type { Context } from "./context.js";
import { storeExpression, type EncodedRow } from "./encode.js";

export function insertOne(
  context: Context,
  { list, values, fragments }: EncodedRow,
  name: TemplateName,
  returning?: ColumnList,
): Statement {
  const describe = (bound: readonly unknown[]): Insert => ({
    insert: list.columns,
    rows: (out) => `VALUES ${tuple(out, list.columns, bound)}`,
    returning,
  });
  return fragments
    ? build(context, describe(values))
    : buildCached(context, list, name, values, describe);
}

export function tuple(
  out: Bindings,
  columns: readonly Column[],
  values: readonly unknown[],
): string {
  return `(${columns.map((column, at) => (values[at] === undefined ? "DEFAULT" : storeExpression(out, column, values[at]))).join(", ")})`;
}
