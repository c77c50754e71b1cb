/** Updates of every row that a condition matches. */

import { Bindings, type Condition } from "../query/bindings.js";
import type { OwnedStatement } from "../session/session.js";
import { checkCall } from "../session/settings.js";
import { blameColumn } from "./blame.js";
import type { Context } from "./context.js";
import {
  encodeRow,
  WRITE_OPTIONS,
  type EncodedRow,
  type WriteOptions,
} from "./encode.js";
import { requiredFilter } from "./filter.js";
import { countWhere } from "./read.js";
import { updateText } from "./update.js";

interface Update {
  readonly row: EncodedRow;
  /** A count, where there is nothing to set. */
  readonly statement: OwnedStatement;
}

export function updateMatching(
  context: Context,
  values: unknown,
  where: Condition,
  attrs?: unknown,
): Update {
  const { table } = context;
  const row = encodeRow(context, values, {
    attrs,
    skip: (column) => column === table.version,
  });
  const statement =
    row.values.length === 0
      ? countWhere(context, where)
      : updateText(
          new Bindings(table.dialect),
          context,
          row,
          row.values,
          where,
        );
  return { row, statement };
}

export function planUpdateWhere(
  context: Context,
  values: unknown,
  filter: unknown,
  options?: WriteOptions,
): Update {
  const { attrs } = checkCall(options, WRITE_OPTIONS, context.table.name);
  return updateMatching(
    context,
    values,
    requiredFilter(context, filter, "pass sql`1 = 1` to say that on purpose"),
    attrs,
  );
}

export async function updateWhere(
  context: Context,
  values: unknown,
  filter: unknown,
  options?: WriteOptions,
): Promise<number> {
  const { row, statement } = planUpdateWhere(context, values, filter, options);
  try {
    const { rows, count } = await context.session.primary.run(
      statement,
      options,
    );
    return statement.effect === "read" ? Number(rows[0]?.[0]) : count;
  } catch (error) {
    throw blameColumn(error, [row]);
  }
}
