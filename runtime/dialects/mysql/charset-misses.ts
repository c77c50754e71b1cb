/**
 * The server refuses to compare a column with text that its character set lacks, as "Ж" in latin1 or an emoji in
 * utf8mb3. No row equals such text, so the statement runs again with other text that no row equals.
 */

import type { Statement } from "../../core/dialect.js";

const CHARSET_ERRORS = new Set([1267, 1270, 1271, 3988]);

export function isCharsetError(error: unknown): boolean {
  return CHARSET_ERRORS.has((error as { errno?: number }).errno ?? 0);
}

/** Undefined if no filter's value is to blame. The error does not say which is, so EXPLAIN tries them. */
export async function withoutCharsetMisses(
  statement: Statement,
  run: (statement: Statement) => Promise<unknown>,
): Promise<Statement | undefined> {
  const suspects = equalityOperands(statement);
  if (suspects.length === 0) return undefined;
  // Quoted, so that it is valid JSON too.
  const absent = `"${crypto.randomUUID()}"`;
  let values = statement.values.map((value, at) =>
    suspects.includes(at) ? absent : value,
  );
  const explain = (tried: unknown[]): Promise<unknown> =>
    run({
      ...statement,
      text: statement.text.replace(/^(SET STATEMENT .*? FOR )?/, "$1EXPLAIN "),
      values: tried,
      effect: "read",
      verb: undefined,
      returnsRows: true,
    });
  const restore = async (positions: readonly number[]): Promise<void> => {
    const tried = values.slice();
    for (const at of positions) tried[at] = statement.values[at];
    try {
      await explain(tried);
      values = tried;
    } catch (error) {
      if (!isCharsetError(error)) throw error;
      if (positions.length === 1) return;
      await restore(positions.slice(0, positions.length >> 1));
      await restore(positions.slice(positions.length >> 1));
    }
  };
  try {
    await explain(values);
    await restore(suspects);
  } catch {
    // The statement's own error says more.
    return undefined;
  }
  return values.includes(absent) ? { ...statement, values } : undefined;
}

/** The positions of the texts beyond ASCII that are neither stored, nor compared by order, nor in the user's own SQL. */
function equalityOperands({
  values,
  effect,
  uses,
  filterFrom,
}: Statement): number[] {
  if (effect === "raw") return [];
  const start = effect === "write" ? (filterFrom ?? Infinity) : 0;
  return values.flatMap((value, at) =>
    at >= start &&
    !uses?.[at] &&
    typeof value === "string" &&
    /[\x80-\uffff]/.test(value)
      ? at
      : [],
  );
}
