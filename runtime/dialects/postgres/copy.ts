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

/** Longer text is faster through a regular expression and the runtime's own encoder. */
const SHORT_TEXT = 100;
const [TAB, NEWLINE, BACKSLASH] = [9, 10, 92];

/** Encoded rows in COPY's text format. */
export function copyData(rows: readonly (readonly unknown[])[]): Buffer {
  let data = Buffer.allocUnsafe(rows.length * 256);
  let at = 0;
  const reserve = (bytes: number): void => {
    if (at + bytes > data.length)
      data = Buffer.concat([data.subarray(0, at)], 2 * at + bytes);
  };
  for (const row of rows) {
    for (const value of row) {
      reserve(2 * SHORT_TEXT + 1);
      const plain = typeof value === "number" ? String(value) : value;
      const end = typeof plain === "string" ? writeShort(data, at, plain) : -1;
      if (end >= 0) at = end;
      else if (value === null) {
        data[at++] = BACKSLASH;
        data[at++] = 78;
      } else {
        const text = field(value);
        reserve(Buffer.byteLength(text) + 1);
        at += data.write(text, at);
      }
      data[at++] = TAB;
    }
    data[at - 1] = NEWLINE;
  }
  return data.subarray(0, at);
}

/** Returns where the text ends, or -1 if it is long, needs an escape, or has a character of more than two bytes. */
function writeShort(data: Buffer, start: number, text: string): number {
  if (text.length > SHORT_TEXT) return -1;
  let at = start;
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    if (code < 0x20 || code === BACKSLASH || code >= 0x800) return -1;
    if (code < 0x80) data[at++] = code;
    else {
      data[at++] = 0xc0 | (code >> 6);
      data[at++] = 0x80 | (code & 0x3f);
    }
  }
  return at;
}

function field(value: unknown): string {
  if (typeof value === "string")
    return SPECIAL.test(value)
      ? value.replace(/[\\\t\n\r]/g, (mark) => ESCAPES[mark] ?? mark)
      : value;
  return isBytes(value)
    ? `\\\\x${hex(value)}`
    : (value as number | bigint).toString();
}
