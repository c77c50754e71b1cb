/** One engine stores text that is not UTF-8, which its driver reads with U+FFFD in place of the odd bytes. */

import { Bindings, whereClause, type Condition } from "../query/bindings.js";
import type { CallOptions } from "../session/settings.js";
import { mayStandForOtherBytes } from "../values/text.js";
import type { Context } from "./context.js";
import type { EncodedRow } from "./encode.js";

export function mayBeUndecodable({ table }: Context, row: EncodedRow): boolean {
  return (
    table.dialect.syntax.storesAnyBytes &&
    row.values.some(mayStandForOtherBytes)
  );
}

/** Leaves out each such text that the stored row already reads as, since writing it would replace those bytes. */
export async function withoutUndecodable(
  { table, session, scope }: Context,
  row: EncodedRow,
  where: Condition,
  call: CallOptions,
): Promise<EncodedRow> {
  const out = new Bindings(table.dialect);
  const text = `SELECT ${row.shape.selectList} FROM ${table.sql}${whereClause(out, where, scope?.condition)}`;
  const { rows } = await session.primary.run(
    out.statement(text, "read", { owner: table }),
    call,
  );
  const isWritten = (_: unknown, at: number): boolean =>
    !mayStandForOtherBytes(row.values[at]) || row.values[at] !== rows[0]?.[at];
  return {
    shape: table.empty.withAll(row.shape.columns.filter(isWritten)),
    values: row.values.filter(isWritten),
    fragments: row.fragments,
  };
}
