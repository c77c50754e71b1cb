/** Node 22 and Deno return text only up to its first NUL. There, a statement gains a last column that fails on such text. */

import { ValidationError } from "../../core/errors.js";
import { inBackticks, type SqlText } from "../sqlite-text.js";
import type { NativeColumn } from "./native.js";

/** Only a trigger can RAISE, so the check fails by using this as a JSON path. The column's position follows it. */
const MARK = "storedhash: NUL in column ";
/** Text in such a column is refused when it is decoded. */
const NUMERIC = /^((big|small|tiny)?int(eger)?|real|float|double)$/i;
/** A star or a column, with any alias. */
const COLUMN_ITEM =
  /^(\s*)(\*|[\w.'\u0080-\uffff]+)(?:\s+(?:as\s+)?[\w'\u0080-\uffff]+)?\s*$/i;
const REMEDY =
  "which this version of node:sqlite would cut short when reading; use Node.js 24, or install better-sqlite3";

function check(
  expressions: readonly (string | undefined)[],
  columns: readonly NativeColumn[],
): string | undefined {
  const cases = expressions.map((sql, at) =>
    sql === undefined || NUMERIC.test(columns[at]?.type ?? "")
      ? ""
      : ` WHEN typeof(${sql}) = 'text' AND instr(${sql}, char(0)) THEN json_extract('0', '${MARK}${at}')`,
  );
  return cases.some(Boolean) ? `CASE${cases.join("")} END` : undefined;
}

/** Undefined where there is nothing to check. */
export function withNulCheck(
  { text, code }: SqlText,
  columns: readonly NativeColumn[],
): string | undefined {
  if (/^(pragma|explain)\b/i.test(code)) return undefined;
  const returning = /\breturning\b/i.exec(code);
  if (returning) {
    const start = returning.index + returning[0].length;
    const last = check(
      returned(text.slice(start), code.slice(start), columns),
      columns,
    );
    return last && `${text}\n, ${last}`;
  }
  const names = columns.map((_, at) => `c${at}`);
  const last = check(names, columns);
  // An OFFSET keeps SQLite from computing an expression again for the check.
  const rows = columns.some(({ column }) => column === null)
    ? `SELECT * FROM (${text}\n) LIMIT -1 OFFSET 0`
    : `${text}\n`;
  return (
    last &&
    `WITH storedhash_rows (${names.join(", ")}) AS (${rows}) SELECT *, ${last} FROM storedhash_rows`
  );
}

/** RETURNING cannot be a subquery, so the check repeats its items. Only one that is a column is safe to repeat. */
function returned(
  text: string,
  code: string,
  columns: readonly NativeColumn[],
): (string | undefined)[] {
  const items: (string | undefined)[] = [];
  let depth = 0;
  let start = 0;
  for (const { 0: mark, index } of code.matchAll(/[(),]|$/g)) {
    if (mark === "(") depth++;
    else if (mark === ")") depth--;
    else if (depth === 0) {
      const [, space = "", name] =
        COLUMN_ITEM.exec(code.slice(start, index)) ?? [];
      const from = start + space.length;
      items.push(name && text.slice(from, from + name.length));
      start = index + 1;
    }
  }
  const stars = items.filter((item) => item === "*").length;
  const width = (columns.length - items.length) / stars + 1;
  return items
    .flatMap((item) => (item === "*" ? Array<string>(width).fill("*") : item))
    .map((item, at) =>
      item === "*" ? inBackticks(columns[at]?.name ?? "") : item,
    );
}

/** Our error, if `cause` is the check's. */
export function nulError(
  cause: unknown,
  columns: readonly NativeColumn[],
): unknown {
  const [, position] = (cause as Error).message.split(MARK);
  const column = position && columns[parseInt(position)];
  return column
    ? new ValidationError(
        `${column.name} holds text with a NUL character, ${REMEDY}`,
      )
    : cause;
}

/** What could not be read back is not stored. */
export function refuseNul(): never {
  throw new ValidationError(`a text value has a NUL character, ${REMEDY}`);
}
