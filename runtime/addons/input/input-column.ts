/** What the input layer knows of each column, worked out once for a table. */

import type { Context } from "../../core/persister/context.js";
import type { Table } from "../../core/table/table.js";
import { Column } from "../../core/values/column.js";
import type { InputKind } from "../../core/choices.js";
import type { Mode } from "../../types/input.js";

export interface InputColumn {
  readonly column: Column;
  /** One item of an array; otherwise the column itself. */
  readonly item: Column;
  readonly input: InputKind;
  /** A form sends it as a repeated key. */
  readonly list: boolean;
  /** A form may send it as a checkbox, whose absence means false. */
  readonly flag: boolean;
  readonly version: boolean;
  /** An insert must give it a value. */
  readonly needed: boolean;
}

/** Longer text gets a textarea. */
const ONE_LINE = 255;
const inputColumns = new WeakMap<Column, InputColumn>();

export function inputColumnOf(table: Table, column: Column): InputColumn {
  let inputColumn = inputColumns.get(column);
  if (!inputColumn)
    inputColumns.set(column, (inputColumn = makeInputColumn(table, column)));
  return inputColumn;
}

/** So that a form never shows a password because a setting is missing. */
const PASSWORD = /passw(or)?d_?(hash|digest)?$/i;

function makeInputColumn(table: Table, column: Column): InputColumn {
  const { spec, kind } = column;
  const { dimensions, nullable, ...scalar } = spec;
  const version = column === table.version;
  const input =
    (spec.field?.input as InputKind | undefined) ??
    (version
      ? "hidden"
      : kind === "text" && !dimensions && PASSWORD.test(column.property)
        ? "password"
        : usualInput(column));
  return {
    column,
    item: dimensions
      ? new Column(column.dialect, column.table, column.property, scalar)
      : column,
    input,
    list: (dimensions === 1 || kind === "set") && !isJsonArray(column, input),
    flag:
      !dimensions &&
      (kind === "boolean" || (kind === "integer" && input === "checkbox")),
    version,
    needed: !(nullable || spec.optional || spec.auto || spec.generated),
  };
}

/** Whether a form holds the whole array as JSON text. */
function isJsonArray({ spec, kind }: Column, input: InputKind): boolean {
  const { dimensions = 0 } = spec;
  return (
    dimensions > 1 || (dimensions === 1 && input === "json" && kind !== "json")
  );
}

function usualInput({ spec, kind, limits }: Column): InputKind {
  if ((spec.dimensions ?? 0) > 1) return "json";
  if (spec.labels)
    return spec.dimensions || kind === "set" ? "multiselect" : "select";
  switch (kind) {
    case "integer":
    case "float":
    case "decimal":
      return "number";
    case "boolean":
      // A checkbox has no third state for NULL, and no way to say false within a list.
      return spec.nullable || spec.dimensions ? "select" : "checkbox";
    case "date":
    case "time":
    case "json":
      return kind;
    case "datetime":
    case "instant":
      return "datetime-local";
    case "bytes":
      return "file";
    case "text":
    case "uuid":
    case "enum":
    case "set":
    case "dynamic":
    case "other":
      return (limits.length ?? limits.bytes ?? 0) > ONE_LINE
        ? "textarea"
        : "text";
  }
}

/** A form never shows what these hold, so leaving one empty keeps the stored value. */
export function isWriteOnly({ input }: InputColumn): boolean {
  return input === "password" || input === "file";
}

export function isFixed({ scope }: Context, column: Column): boolean {
  return scope?.fixed.some((fixed) => fixed.column === column) ?? false;
}

/** The columns that input may set. An update always takes the version, or a short `attrs` would turn locking off. */
export function acceptedColumns(
  context: Context,
  mode: Mode,
  attrs: unknown,
): InputColumn[] {
  const { table } = context;
  const { version } = table;
  const chosen = new Set(
    attrs === undefined
      ? table.columns.filter(
          (column) =>
            !column.spec.auto && !column.spec.generated && column !== version,
        )
      : table.columnsNamed(attrs),
  );
  if (version && mode === "update") chosen.add(version);
  return [...chosen]
    .filter((column) => !isFixed(context, column))
    .map((column) => inputColumnOf(table, column));
}
