/** SQLite stores text that is not UTF-8, which its driver reads with U+FFFD in place of the odd bytes. */

import { ValueError } from "../errors.js";
import type { CallOptions } from "../session/settings.js";
import { allOf, ALWAYS, type Condition } from "../statements/bindings.js";
import { build } from "../statements/builder.js";
import { equalAll } from "../statements/conditions.js";
import type { Column } from "../values/column.js";
import { mayStandForOtherBytes } from "../values/text.js";
import type { Context } from "./context.js";
import type { EncodedRow } from "./encode.js";

export function mayBeInvalidUtf8(
  { table }: Context,
  values: readonly unknown[],
): boolean {
  return (
    table.dialect.syntax.storesAnyBytes && values.some(mayStandForOtherBytes)
  );
}

/** A key that was read from such text finds no row, so a save would add another. */
export async function refuseInvalidUtf8Key(
  context: Context,
  by: readonly Column[],
  operands: readonly unknown[],
  call: CallOptions,
): Promise<void> {
  if (!mayBeInvalidUtf8(context, operands)) return;
  const { table, session } = context;
  const isOdd = (_: unknown, at: number): boolean =>
    mayStandForOtherBytes(operands[at]);
  const [odd, texts] = [by.filter(isOdd), operands.filter(isOdd) as string[]];
  const near = by.map((column, at) =>
    isOdd(column, at) ? ALWAYS : equalAll([column], [operands[at]]),
  );
  const statement = build(context, {
    select: table.empty.withAll(odd),
    where: allOf(near),
  });
  const { rows } = await session.primary.run(statement, call);
  if (!rows.some((raw) => texts.every((text, at) => raw[at] === text))) return;
  const column = odd[0]?.property;
  throw new ValueError(
    `${table.name}.${column} holds bytes that are not UTF-8, so its row cannot be found by it; fix the key with $sql, or use updateWhere`,
    { table: table.name, column },
  );
}

/** Leaves out each such text that the stored row already reads as, since writing it would replace those bytes. */
export async function withoutInvalidUtf8(
  context: Context,
  row: EncodedRow,
  where: Condition,
  call: CallOptions,
): Promise<EncodedRow> {
  const { table, session } = context;
  const { rows } = await session.primary.run(
    build(context, { select: row.list, where }),
    call,
  );
  const isWritten = (_: unknown, at: number): boolean =>
    !mayStandForOtherBytes(row.values[at]) || row.values[at] !== rows[0]?.[at];
  return {
    list: table.empty.withAll(row.list.columns.filter(isWritten)),
    values: row.values.filter(isWritten),
    fragments: row.fragments,
  };
}
