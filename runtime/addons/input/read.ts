/** Reads a whole row from a form or from JSON, and gathers every issue. */

import { ValidationError, type Issue } from "../../core/errors.js";
import { checkChoice, checkOptions } from "../../core/options.js";
import type { Context } from "../../core/persister/context.js";
import { checkRow } from "../../core/persister/encode.js";
import { getOwn } from "../../core/persister/keys.js";
import type { Row } from "../../core/values/decoder.js";
import {
  InvalidValue,
  kindOfValue,
  refuse,
} from "../../core/values/invalid-value.js";
import { isPlainObject, setOwn } from "../../core/values/objects.js";
import { isBytes } from "../../core/values/realm.js";
import type { Mode } from "../../types/input.js";
import { checkValue } from "./check.js";
import { entriesByColumn, toEntry, type FormEntry } from "./form-entries.js";
import { withPlainBreaks } from "./form-text.js";
import { formValue, isBlank } from "./form-value.js";
import {
  acceptedColumns,
  inputColumnOf,
  isWriteOnly,
  type InputColumn,
} from "./input-column.js";
import { shownTexts } from "./to-form.js";
import { zoneNamed, type Zone } from "./zones.js";

export interface ReadOptions {
  readonly attrs?: unknown;
  readonly mode?: Mode;
  readonly timeZone?: unknown;
  readonly stored?: unknown;
}

const FIRST_VERSION = 1;

function modeOf({ table }: Context, { mode }: ReadOptions): Mode {
  checkChoice("mode", mode, ["insert", "update"], table.name);
  return mode ?? "insert";
}

/** `read` returns a column's value, or undefined to leave it out. */
function readRow(
  context: Context,
  mode: Mode,
  attrs: unknown,
  read: (inputColumn: InputColumn) => unknown,
): Row {
  const row: Row = {};
  const issues: Issue[] = [];
  for (const inputColumn of acceptedColumns(context, mode, attrs)) {
    const { property } = inputColumn.column;
    try {
      const value = read(inputColumn);
      if (value !== undefined)
        setOwn(row, property, checkValue(inputColumn, value));
      else if (mode === "insert" && inputColumn.needed) refuse("is required");
    } catch (error) {
      if (error instanceof InvalidValue)
        issues.push({ column: property, message: error.message });
      else if (error instanceof ValidationError) issues.push(...error.issues);
      else throw error;
    }
  }
  if (issues.length > 0)
    throw new ValidationError(issues, { table: context.table.name });
  if (mode === "insert") fillIn(context, row);
  return row;
}

/** Sets what an insert needs and input may not give. */
function fillIn({ table, scope }: Context, row: Row): void {
  const { version } = table;
  if (
    version &&
    inputColumnOf(table, version).needed &&
    !Object.hasOwn(row, version.property)
  )
    setOwn(row, version.property, version.normalize(FIRST_VERSION));
  for (const { column, value } of scope?.fixed ?? []) {
    if (column.spec.generated) continue;
    // Bytes are copied, so that changing the result cannot move the scope.
    const copy = isBytes(value) ? value.slice() : value;
    setOwn(row, column.property, copy === null ? null : column.normalize(copy));
  }
}

export function fromJson(
  context: Context,
  input: unknown,
  options?: ReadOptions,
): Row {
  const { table } = context;
  const checked = checkOptions(options, ["attrs", "mode"], table.name);
  const mode = modeOf(context, checked);
  if (!isPlainObject(input)) {
    throw table.fail(
      `expected a JSON object, got ${kindOfValue(input, "another object (is an await missing?)")}`,
    );
  }
  return readRow(context, mode, checked.attrs, ({ column }) =>
    getOwn(input, column.property),
  );
}

export function fromForm(
  context: Context,
  input: unknown,
  options?: ReadOptions,
): Row {
  const { table } = context;
  const known = ["attrs", "mode", "timeZone", "stored"] as const;
  const checked = checkOptions(options, known, table.name);
  const { attrs } = checked;
  const mode = modeOf(context, checked);
  const zone = zoneNamed(checked.timeZone, table.name);
  if (checked.stored !== undefined && mode !== "update")
    throw table.fail('`stored` is for an edit form; add mode: "update"');
  const stored =
    checked.stored === undefined ? {} : checkRow(context, checked.stored);
  const sent = entriesByColumn(table, input);

  return readRow(context, mode, attrs, (inputColumn) => {
    const { property } = inputColumn.column;
    const before = inputColumn.version ? undefined : getOwn(stored, property);
    const entries = sent.get(property)?.map(toEntry) ?? [];
    // An unticked box sends nothing, and neither does one that the form lacks. Only the caller knows which it is.
    const isOnForm =
      sent.has(property) ||
      ((inputColumn.flag || inputColumn.list) &&
        (attrs !== undefined ||
          before !== undefined ||
          (mode === "insert" &&
            (inputColumn.flag || inputColumn.input === "multiselect"))));
    if (!isOnForm) return undefined;
    if (before !== undefined && isUnchanged(inputColumn, entries, before, zone))
      return undefined;
    return formValue(inputColumn, entries, mode, zone);
  });
}

function isUnchanged(
  inputColumn: InputColumn,
  entries: readonly FormEntry[],
  before: unknown,
  zone: Zone | undefined,
): boolean {
  if (isWriteOnly(inputColumn)) return false;
  const shown = shownTexts(inputColumn, before, zone).map(withPlainBreaks);
  const filled = entries.filter((entry) => !isBlank(inputColumn, entry));
  // A multiselect sends each choice once, in the order of its options.
  const asText = (texts: readonly FormEntry[]): string =>
    JSON.stringify(
      inputColumn.input === "multiselect" ? [...new Set(texts)].sort() : texts,
    );
  if (filled.some((entry) => typeof entry !== "string")) return false;
  if (asText(filled) === asText(shown)) return true;
  // A browser may reformat a value, as when it adds zeros to a time.
  const asValue = (texts: readonly FormEntry[]): string =>
    inputColumn.column.identity(formValue(inputColumn, texts, "update", zone));
  try {
    const isEmpty = shown.length === 0 && inputColumn.input !== "checkbox";
    return asValue(entries) === asValue(isEmpty ? [""] : shown);
  } catch {
    return false;
  }
}
