/** The server sorts an enum by position, yet compares it with a label as text. */

import type { Bind, Comparison, SqlColumn } from "../../core/dialect.js";

const SEPARATOR = "','";
const ESCAPES: Readonly<Record<string, string>> = {
  "'": "''",
  "\\": "\\\\",
  "\0": "\\0",
  "\n": "\\n",
  "\r": "\\r",
};

/** As COLUMN_TYPE spells it. Its character set ends at U+FFFF. */
function spelled(label: string | number): string {
  return String(label).replace(
    /['\\\0\n\r\u{10000}-\u{10ffff}]/gu,
    (character) => ESCAPES[character] ?? "?",
  );
}

/** The label's position in the live type, which is the count of separators before it. NULL if that is no enum. */
function livePosition(
  { sql, spec: { labels = [], name: stored }, source }: SqlColumn,
  label: string,
  bind: Bind,
): string {
  const at = labels.indexOf(label);
  const earlier = labels.slice(0, at).map(spelled);
  // A label may hold what looks like a separator.
  const surplus =
    ["", ...earlier].join(SEPARATOR).split(SEPARATOR).length - 1 - at;
  const list = `CAST(CONCAT(''',', SUBSTRING(COLUMN_TYPE, 6, CHAR_LENGTH(COLUMN_TYPE) - 6), ',''') AS BINARY)`;
  const before = (): string =>
    `SUBSTRING_INDEX(${list}, CAST(${bind(SEPARATOR + spelled(label) + SEPARATOR)} AS BINARY), 1)`;
  const schema = source?.schema ?? bind.schema;
  const name = stored ?? sql.slice(1, -1).replaceAll("``", "`");
  return (
    `(SELECT (LENGTH(${before()}) - LENGTH(REPLACE(${before()}, ''',''', ''))) DIV 3 + ${1 - surplus}` +
    ` FROM information_schema.COLUMNS WHERE TABLE_SCHEMA = ${schema === undefined ? "DATABASE()" : bind(schema)}` +
    ` AND TABLE_NAME = ${bind(source?.name ?? "")} AND COLUMN_NAME = ${bind(name)} AND DATA_TYPE = 'enum')`
  );
}

/** Labels may have been added or moved since the code was generated, or the column turned to text. */
export function compareLabels(
  column: SqlColumn,
  comparison: Comparison,
  label: string,
  bind: Bind,
): string {
  // With the position on the left, text is never read as a number.
  const mirrored = comparison.replace(/[<>]/, (sign) =>
    sign === "<" ? ">" : "<",
  );
  const byPosition = `${livePosition(column, label, bind)} ${mirrored} ${column.sql} + 0`;
  return `COALESCE(${byPosition}, ${column.sql} ${comparison} ${bind(label)})`;
}
