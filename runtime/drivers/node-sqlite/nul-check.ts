/** Node 22 and Deno return text only up to its first NUL. There, a statement gains a last column that fails on such text. */

import { ValidationError } from "../../core/errors.js";
import { inBackticks, type SqlText } from "../sqlite-text.js";
import type { NativeColumn } from "./native.js";

/** Only a trigger can RAISE, so the check fails by using this as a JSON path. The column's position follows it. */
const MARK = "storedhash: NUL in column ";
/** Text in such a column is refused when it is decoded. */
const NUMERIC = /^((big|small|tiny)?int(eger)?|real|float|double)$/i;
const REMEDY =
  "which this version of node:sqlite would cut short when reading; use Node.js 24, or install better-sqlite3";

function check(names: readonly (string | undefined)[]): string | undefined {
  const cases = names.map((name, at) =>
    name === undefined
      ? ""
      : ` WHEN typeof(${name}) = 'text' AND instr(${name}, char(0)) THEN json_extract('0', '${MARK}${at}')`,
  );
  return cases.some(Boolean) ? `CASE${cases.join("")} END` : undefined;
}

/** Undefined where there is nothing to check. */
export function withNulCheck(
  { text, code }: SqlText,
  columns: readonly NativeColumn[],
): string | undefined {
  if (/^(pragma|explain)\b/i.test(code)) return undefined;
  const mayBeText = columns.map(({ type }) => !NUMERIC.test(type ?? ""));
  const returning = /\breturning\b/i.exec(code);
  if (returning) {
    const last = check(
      columns.map(({ column }, at) =>
        column !== null && mayBeText[at] ? inBackticks(column) : undefined,
      ),
    );
    return last && `${text}\n, ${last}`;
  }
  const names = columns.map((_, at) => `c${at}`);
  const last = check(
    names.map((name, at) => (mayBeText[at] ? name : undefined)),
  );
  // An OFFSET keeps SQLite from computing an expression again for the check.
  const rows = columns.some(({ column }) => column === null)
    ? `SELECT * FROM (${text}\n) LIMIT -1 OFFSET 0`
    : `${text}\n`;
  return (
    last &&
    `WITH storedhash_rows (${names.join(", ")}) AS (${rows}) SELECT *, ${last} FROM storedhash_rows`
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
