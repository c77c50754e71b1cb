import { KINDS } from "../../core/kinds.js";
import type { Context } from "../../core/persister/context.js";
import { present } from "../../core/spec.js";
import type { Column } from "../../core/values/column.js";
import { plainDecimal } from "../../core/values/numbers.js";
import { rangeOf } from "./check.js";
import { inputColumnOf, isFixed, type InputColumn } from "./input-column.js";
import type { Field } from "../../types/input.js";

export function fieldsOf(context: Context): readonly Field[] {
  const { table } = context;
  return Object.freeze(
    table.columns.map((column) =>
      Object.freeze(fieldOf(context, inputColumnOf(table, column))),
    ),
  );
}

export function fieldOf(context: Context, inputColumn: InputColumn): Field {
  const { column, input, list, needed, version } = inputColumn;
  const { spec, kind, limits, property } = column;
  const label = spec.field?.label ?? labelOf(property);
  const readonly =
    Boolean(context.table.spec.view || spec.auto || spec.generated) ||
    isFixed(context, column);
  const options = kind === "boolean" ? [true, false] : spec.labels;
  // To a browser, a required checkbox is one that must be ticked.
  const emptyIsAValue =
    list || input === "checkbox" || spec.labels?.includes("") === true;
  const [min, max] = kind === "integer" ? rangeOf(column) : [limits.min];
  return present({
    name: property,
    label,
    header: spec.field?.header ?? label,
    input,
    required: needed && !readonly && !version && !emptyIsAValue,
    nullable: spec.nullable === true,
    readonly,
    multiple: list,
    maxLength: kind === "text" ? limits.length : undefined,
    min: shownBound(min),
    max: shownBound(max),
    scale: limits.scale,
    step: stepOf(column),
    options: options && Object.freeze([...options]),
  });
}

/** `born_on` and `bornOn` both become "Born on". */
function labelOf(property: string): string {
  const words = property
    .replace(/(\p{Ll})(\p{Lu})/gu, "$1 $2")
    .replace(/[_\s]+/g, " ")
    .trim()
    .toLowerCase();
  return words.replace(/^./u, (first) => first.toUpperCase()) || property;
}

/** A 64-bit bound is no help to a reader, and a number cannot hold it. */
function shownBound(bound: bigint | undefined): number | undefined {
  const number = Number(bound);
  return Math.abs(number) < Number.MAX_SAFE_INTEGER ? number : undefined;
}

function stepOf({ kind, limits: { scale } }: Column): string | undefined {
  if (kind === "integer") return "1";
  if (KINDS[kind].numeric && scale !== undefined)
    return plainDecimal(`1e${-scale}`);
  return KINDS[kind].numeric || KINDS[kind].scaled ? "any" : undefined;
}
