/** From all that a form sent under one name to its column's value. */

import { KINDS } from "../../core/kinds.js";
import { refuse } from "../../core/values/invalid-value.js";
import type { FormEntry } from "./form-entries.js";
import { parseFlag, parseJson, parseText } from "./form-text.js";
import { isWriteOnly, type InputColumn } from "./input-column.js";
import type { Mode } from "../../types/input.js";
import type { Zone } from "./zones.js";

export function isBlank({ item }: InputColumn, entry: FormEntry): boolean {
  if (typeof entry !== "string") return false;
  return (KINDS[item.kind].freeText ? entry : entry.trim()) === "";
}

/** Returns undefined for a field that is to be left out. The value is not yet checked. */
export function formValue(
  inputColumn: InputColumn,
  entries: readonly FormEntry[],
  mode: Mode,
  zone: Zone | undefined,
): unknown {
  const filled = entries.filter((entry) => !isBlank(inputColumn, entry));
  if (filled.length === 0 && mode === "update" && isWriteOnly(inputColumn))
    return undefined;
  if (inputColumn.list)
    return filled.map((entry) => parseEntry(inputColumn, entry, zone));
  if (inputColumn.flag) {
    const ticked = checkboxState(inputColumn, entries);
    if (ticked !== undefined)
      return inputColumn.column.kind === "boolean" ? ticked : Number(ticked);
  }
  if (entries.length > 1)
    refuse("was sent more than once, but takes one value");
  const [entry] = filled;
  return entry === undefined
    ? emptyValue(inputColumn, mode)
    : parseEntry(inputColumn, entry, zone);
}

/** Many forms put a hidden "no" before a checkbox, so a tick arrives as a no and a yes. */
function checkboxState(
  { input }: InputColumn,
  entries: readonly FormEntry[],
): boolean | undefined {
  const states = entries.map((entry) =>
    typeof entry === "string" ? entry !== "" && parseFlag(entry) : undefined,
  );
  if (states.length === 2)
    return states.includes(true) && states.includes(false) ? true : undefined;
  const isUnanswered = entries[0] === "" && input !== "checkbox";
  if (states.length > 2 || isUnanswered) return undefined;
  return states.length === 0 ? false : states[0];
}

function emptyValue(
  { column, needed, version }: InputColumn,
  mode: Mode,
): unknown {
  const { nullable, auto, generated, labels, dimensions } = column.spec;
  if (auto || generated) return undefined;
  if (nullable) return null;
  if (labels?.includes("")) return "";
  if (!needed && mode === "insert") return undefined;
  if (version) refuse("is empty; load the form again");
  const isText = column.kind === "text" && !labels && !dimensions;
  return isText && !needed ? "" : refuse("is required");
}

function parseEntry(
  { column, item, input, list }: InputColumn,
  entry: FormEntry,
  zone: Zone | undefined,
): unknown {
  if (typeof entry !== "string") {
    if (item.kind === "bytes" || item.kind === "dynamic") return entry;
    return input === "file"
      ? parseText(item, decodeText(entry), zone)
      : refuse("expected text, got a file");
  }
  // Any other encoding sends the file's name in place of the file.
  if (input === "file")
    refuse("expected a file; send the form as multipart/form-data");
  return column.spec.dimensions && !list
    ? parseJson(entry)
    : parseText(item, entry, zone);
}

function decodeText(bytes: Uint8Array): string {
  try {
    return new TextDecoder("utf-8", { fatal: true }).decode(bytes);
  } catch {
    return refuse("must be a file of UTF-8 text");
  }
}
