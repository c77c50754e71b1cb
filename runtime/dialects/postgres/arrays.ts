/** PostgreSQL's text form of arrays. */

import { isBytes } from "../../core/values/realm.js";
import { refuse } from "../../core/values/invalid-value.js";
import { hex } from "../../core/values/bytes.js";

const AS_TEXT =
  "set `dimensions` for this column, to 0 if it should be read as text";

/** What separates the elements of this type in an array's text. */
export function delimiterOf(type: string): string {
  if (/^box(\[|$)/.test(type)) return ";";
  return /^(geometry|geography)([([]|$)/.test(type) ? ":" : ",";
}

/** Items are encoded values, null, or arrays of them. */
export function formatArray(
  items: readonly unknown[],
  delimiter = ",",
): string {
  return `{${items.map((item) => formatItem(item, delimiter)).join(delimiter)}}`;
}

function formatItem(item: unknown, delimiter: string): string {
  if (typeof item === "string")
    return /["\\]/.test(item) ? quoteEscaped(item) : `"${item}"`;
  if (item === null) return "NULL";
  if (Array.isArray(item)) return formatArray(item, delimiter);
  return isBytes(item)
    ? `"\\\\x${hex(item)}"`
    : (item as number | bigint).toString();
}

/** JSON's quoting is the same but for control characters, and several times faster. */
function quoteEscaped(text: string): string {
  return /[^ -\uffff]/.test(text)
    ? `"${text.replace(/["\\]/g, "\\$&")}"`
    : JSON.stringify(text);
}

function dimensionsOf(text: string): number {
  return /^\{*/.exec(text)?.[0].length ?? 0;
}

export function parseArray(
  text: string,
  dimensions: number,
  delimiter: string,
  read: (item: string) => unknown,
): unknown[] {
  if (text === "{}") return [];
  if (!text.startsWith("{"))
    refuse("holds an array that does not start at index 1", AS_TEXT);
  if (dimensions !== Infinity && dimensionsOf(text) !== dimensions) {
    refuse(
      `holds an array of ${dimensionsOf(text)} dimensions where ${dimensions} are declared`,
      AS_TEXT,
    );
  }
  let at = 0;
  const quoted = (): string => {
    const start = ++at;
    while (at < text.length && text[at] !== '"')
      at += text[at] === "\\" ? 2 : 1;
    return text.slice(start, at++).replace(/\\(.)/gs, "$1");
  };
  const item = (): unknown => {
    if (text[at] === "{") return list();
    if (text[at] === '"') return read(quoted());
    const start = at;
    while (at < text.length && text[at] !== delimiter && text[at] !== "}") at++;
    const bare = text.slice(start, at);
    return bare === "NULL" ? null : read(bare);
  };
  const list = (): unknown[] => {
    const items: unknown[] = [];
    do {
      at++;
      items.push(item());
    } while (text[at] === delimiter);
    at++;
    return items;
  };
  return list();
}
