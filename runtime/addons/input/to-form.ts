/** Stored values as the text of a form's inputs, such that reading the form returns the same values. */

import { checkOptions } from "../../core/options.js";
import type { Context } from "../../core/persister/context.js";
import { checkRow } from "../../core/persister/encode.js";
import { getOwn } from "../../core/persister/keys.js";
import type { Column } from "../../core/values/column.js";
import {
  epochSeconds,
  formatMoment,
  parseMoment,
} from "../../core/values/moment.js";
import { isBytes } from "../../core/values/realm.js";
import { checkValue } from "./check.js";
import { fieldOf } from "./fields.js";
import {
  isWriteOnly,
  acceptedColumns,
  type InputColumn,
} from "./input-column.js";
import type { InputKind } from "../../core/choices.js";
import type { FormField } from "../../types/input.js";
import { formatOffset, offsetsOf, zoneNamed, type Zone } from "./zones.js";

const CLOCK = String.raw`([01]\d|2[0-3]):\d\d(:\d\d(\.\d{1,3})?)?`;
const DATE = String.raw`\d{4}-\d\d-\d\d`;

/** A browser drops or alters any other value in these inputs, silently. */
const ACCEPTED_TEXT: Partial<Record<InputKind, RegExp>> = {
  number: /^-?\d+(\.\d+)?(e[+-]?\d+)?$/,
  checkbox: /^(true|1)$/,
  date: new RegExp(`^${DATE}$`),
  time: new RegExp(`^${CLOCK}$`),
  "datetime-local": new RegExp(`^${DATE}T${CLOCK}$`),
  email: /^[!-~]+$/,
  url: /^\S+$/,
  color: /^#[\da-f]{6}$/,
};

export function toForm(
  context: Context,
  row?: unknown,
  options?: { attrs?: unknown; timeZone?: unknown },
): FormField[] {
  const { name } = context.table;
  const { attrs, timeZone } = checkOptions(
    options,
    ["attrs", "timeZone"],
    name,
  );
  const zone = zoneNamed(timeZone, name);
  const stored = row === undefined ? {} : checkRow(context, row);
  const valueOf = ({ column }: InputColumn): unknown =>
    getOwn(stored, column.property);
  return acceptedColumns(context, "update", attrs)
    .filter(
      (inputColumn) =>
        !inputColumn.version || valueOf(inputColumn) !== undefined,
    )
    .map((inputColumn) => {
      const field = fieldOf(context, inputColumn);
      const value = valueOf(inputColumn);
      // An unticked box is read as false, so a new form must show the default.
      const ticked =
        value === undefined &&
        inputColumn.input === "checkbox" &&
        inputColumn.column.spec.defaultsTrue;
      const values = shownTexts(
        inputColumn,
        ticked ? inputColumn.column.kind === "boolean" || 1 : value,
        zone,
      );
      const input = inputFor(inputColumn, value, values);
      return {
        ...field,
        input,
        // A stored value that shows as nothing must be able to stay.
        required: field.required && (value === undefined || values.length > 0),
        value:
          input === "checkbox" && inputColumn.flag ? "on" : (values[0] ?? ""),
        values,
        checked: input === "checkbox" && values.length > 0,
      };
    });
}

/** The entries that a form sends for a value that nobody touched, less the empty ones. */
export function shownTexts(
  inputColumn: InputColumn,
  value: unknown,
  zone: Zone | undefined,
): string[] {
  const { column, item, list, input } = inputColumn;
  if (value === undefined || isWriteOnly(inputColumn)) return [];
  if (value === null)
    return column.kind === "json" && !column.spec.nullable ? ["null"] : [];
  if (inputColumn.flag && input === "checkbox" && !value) return [];
  if (column.spec.dimensions && !list)
    return [JSON.stringify(value, jsonReplacer)];
  return (list ? (value as unknown[]) : [value])
    .map((each) => (each === null ? "" : textOf(item, each, input, zone)))
    .filter((text) => text !== "");
}

function jsonReplacer(_: string, value: unknown): unknown {
  if (typeof value === "bigint") return String(value);
  return isBytes(value) ? Buffer.from(value).toString("base64") : value;
}

function textOf(
  column: Column,
  value: unknown,
  input: InputKind,
  zone: Zone | undefined,
): string {
  switch (column.kind) {
    case "json":
      return column.identity(value);
    case "time":
      return withoutZeroSeconds(String(value));
    case "datetime":
    case "instant": {
      const text = clockText(column.identity(value), column.kind, zone);
      return input === "date" ? text.replace(/T00:00$/, "") : text;
    }
    case "integer":
    case "float":
    case "decimal":
    case "boolean":
    case "text":
    case "uuid":
    case "date":
    case "enum":
    case "set":
    case "bytes":
    case "dynamic":
    case "other":
      return String(jsonReplacer("", value));
  }
}

function withoutZeroSeconds(text: string): string {
  return text.replace(/(\d\d:\d\d):00$/, "$1");
}

/** As the zone's clock shows it, with the offset where that alone would not say which instant it is. */
function clockText(
  text: string,
  kind: "datetime" | "instant",
  zone: Zone | undefined,
): string {
  const moment = parseMoment(text);
  if (!moment || moment.year < 1 || moment.year > 9999) return text;
  const local = (offset: number): string =>
    formatMoment({ ...moment, offset: -offset }, false).replace(" ", "T");
  if (kind === "datetime")
    return moment.offset === undefined ? withoutZeroSeconds(local(0)) : text;
  if (!zone) return text;
  const seconds = epochSeconds(moment);
  const offset = zone.offsetAt(seconds);
  return offsetsOf(zone, seconds + offset).length === 1
    ? withoutZeroSeconds(local(offset))
    : local(offset) + formatOffset(offset);
}

/** The field's own input if that can hold the value, or else a plain one that can. */
function inputFor(
  inputColumn: InputColumn,
  value: unknown,
  texts: string[],
): InputKind {
  const { input } = inputColumn;
  const holds = ACCEPTED_TEXT[input];
  const isOneLine = holds !== undefined || input === "text" || input === "tel";
  if (isOneLine && texts.some((text) => /[\r\n]/.test(text))) return "textarea";
  if (
    !holds ||
    value === undefined ||
    (input === "checkbox" && inputColumn.list)
  )
    return input;
  // A colour input cannot be empty, and would send black.
  if (texts.length === 0) return input === "color" ? "text" : input;
  return texts.every((text) => holds.test(text)) && isValid(inputColumn, value)
    ? input
    : "text";
}

function isValid(inputColumn: InputColumn, value: unknown): boolean {
  try {
    checkValue(inputColumn, value);
    return true;
  } catch {
    return false;
  }
}
