/** Reads the tables of one entity as one, so that a filter or a sort can name a column of any. */

import { bareContext, type Context } from "../../core/persister/context.js";
import { ALWAYS } from "../../core/statements/bindings.js";
import { nested } from "../../core/statements/builder.js";
import { Table } from "../../core/table/table.js";
import type { Column } from "../../core/values/column.js";
import type { Contexts, EntityLayout } from "./layout.js";

export function joinedContext(
  { root, columns }: EntityLayout,
  [first, ...rest]: Contexts,
): Context {
  const all = columns.flat();
  // Until the last join, columns go by aliases, since a scope names its own table's columns without a qualifier.
  const aliasOf = (column: Column | undefined): string =>
    `storedhash_part_${all.findIndex((other) => other === column)}`;
  const selectUpTo = (at: number): string =>
    columns
      .slice(0, at + 1)
      .flatMap((own, table) =>
        own.map(
          (column) =>
            `${table === at ? column.sql : aliasOf(column)} AS ${at === rest.length ? column.sql : aliasOf(column)}`,
        ),
      )
      .join(", ");
  const joined = rest.reduce(
    (earlier, context, at) => {
      const matches = context.table.key.map((column, position) => {
        const rootColumn = root.key[position];
        return `${column.sql} ${column.operator("=", rootColumn)} ${aliasOf(rootColumn)}`;
      });
      return nested(context, {
        select: selectUpTo(at + 1),
        join: {
          rows: (out) => `(${earlier(out)}) AS storedhash_parts`,
          on: () => matches.join(" AND "),
        },
      });
    },
    nested(first, { select: selectUpTo(0) }),
  );
  const { schema, version, ...spec } = root.spec;
  const specs = all.map((column) => [column.property, column.spec] as const);
  const table = new Table(
    root.dialect,
    { ...spec, columns: Object.fromEntries(specs) },
    { query: (out) => `(${joined(out)})` },
  );
  return {
    ...bareContext(table, first.session),
    // The scopes' conditions are inside the join, so only the default sort is left.
    scope: { condition: ALWAYS, fixed: [], sort: first.scope?.sort },
  };
}
