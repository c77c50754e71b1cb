/** COPY FROM STDIN, which loads rows in about half the time of an INSERT. */

import type { Copy } from "../../core/dialect.js";
import { nameList } from "../../core/statements/names.js";
import { hex } from "../../core/values/bytes.js";
import { isBytes } from "../../core/values/realm.js";
import { formatArray } from "./arrays.js";

/** COPY ignores rules, is refused under row-level security and on views, and overrides an identity that is always generated. */
export const copy: Copy = {
  actsAsInsert: (table, columns, bind) =>
    `SELECT 1 FROM pg_catalog.pg_class c WHERE oid = to_regclass(${bind(table)}) AND relkind IN ('r', 'p') AND NOT relhasrules AND NOT row_security_active(oid) ` +
    `AND NOT EXISTS (SELECT FROM pg_catalog.pg_attribute WHERE attrelid = c.oid AND attidentity = 'a' AND attname = ANY(${bind(formatArray(columns))}::name[]))`,
  statement: (table, columns) =>
    `COPY ${table} (${nameList(columns)}) FROM STDIN`,
};

const SPECIAL = /[\\\t\n\r]/;
const ESCAPES: Readonly<Record<string, string>> = {
  "\\": "\\\\",
  "\t": "\\t",
  "\n": "\\n",
  "\r": "\\r",
};

/** Encoded rows in COPY's text format. */
export function copyText(rows: readonly (readonly unknown[])[]): string {
  let text = "";
  for (const row of rows) {
    let separator = "";
    for (const value of row) {
      text += separator + field(value);
      separator = "\t";
    }
    text += "\n";
  }
  return text;
}

function field(value: unknown): string {
  if (typeof value === "string")
    return SPECIAL.test(value)
      ? value.replace(/[\\\t\n\r]/g, (mark) => ESCAPES[mark] ?? mark)
      : value;
  if (value === null) return "\\N";
  return isBytes(value)
    ? `\\\\x${hex(value)}`
    : (value as number | bigint).toString();
}
