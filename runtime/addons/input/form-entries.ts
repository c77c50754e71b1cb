/** The several shapes in which a form arrives, as one. */

import { ValidationError } from "../../core/errors.js";
import type { Table } from "../../core/table/table.js";
import { isBytes } from "../../core/values/realm.js";
import {
  expected,
  kindOfValue,
  refuse,
} from "../../core/values/invalid-value.js";
import { isPlainObject } from "../../core/values/objects.js";
import { withPlainBreaks } from "./form-text.js";

export type FormEntry = string | Uint8Array;

function pairsOf(input: unknown, table?: string): Iterable<[string, unknown]> {
  const isObject = typeof input === "object" && input !== null;
  if (isObject && Symbol.iterator in input) {
    const pairs = Array.from(input as Iterable<unknown>);
    if (
      pairs.every((pair) => Array.isArray(pair) && typeof pair[0] === "string")
    )
      return pairs as [string, unknown][];
  } else if (isPlainObject(input)) {
    return Object.entries(input);
  }
  throw new ValidationError(
    `expected FormData, URLSearchParams or a record of fields, got ${kindOfValue(input, "another object (is an await missing?)")}`,
    { table },
  );
}

/** What was sent for each column, in order. `tags[]` counts as `tags`. */
export function entriesByColumn(
  table: Table,
  input: unknown,
): Map<string, unknown[]> {
  const sent = new Map<string, unknown[]>();
  for (const [key, value] of pairsOf(input, table.name)) {
    const column = table.find(key) ?? table.find(key.replace(/\[\]$/, ""));
    if (!column || value === undefined) continue;
    const entries = sent.get(column.property) ?? [];
    sent.set(column.property, entries);
    for (const entry of Array.isArray(value) ? value : [value])
      entries.push(entry);
  }
  return sent;
}

/** A file input with no choice sends a file with no name and no content. */
function isNoFile(file: Blob): boolean {
  return file.size === 0 && !(file as { name?: string }).name;
}

/** Form libraries turn some fields into numbers, booleans and null before they hand them over. */
export function toEntry(value: unknown): FormEntry {
  if (typeof value === "string") return withPlainBreaks(value);
  if (isBytes(value)) return value;
  if (value === null) return "";
  if (
    typeof value === "number" ||
    typeof value === "bigint" ||
    typeof value === "boolean"
  )
    return String(value);
  if (!(value instanceof Blob)) return expected("text", value);
  return isNoFile(value)
    ? ""
    : refuse("is a file that is not read yet; pass `await readFiles(form)`");
}

/**
 * Reads a form's uploads into memory, as `fromForm` cannot wait for them.
 *
 * @example
 * const values = db.pet.fromForm(await readFiles(await request.formData()));
 */
export async function readFiles(
  form: Iterable<readonly [string, unknown]> | object,
): Promise<[name: string, value: unknown][]> {
  const read = async (value: unknown): Promise<unknown> => {
    if (Array.isArray(value)) return Promise.all(value.map(read));
    return value instanceof Blob && !isNoFile(value)
      ? new Uint8Array(await value.arrayBuffer())
      : value;
  };
  const entries: [string, unknown][] = [];
  for (const [name, value] of pairsOf(form))
    entries.push([name, await read(value)]);
  return entries;
}
