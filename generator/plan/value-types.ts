/** The TypeScript type of a column's values, as it is read and as it is written. */

import { effectiveKind, KINDS, READ_AS } from "../../runtime/core/kinds.js";
import type { Kind } from "../../runtime/core/schema.js";
import type { ColumnSpec, ReadAs } from "../../runtime/core/spec.js";
import { quote, union } from "../../templates/syntax.js";
import type { Brand } from "./brands.js";

const TYPES: Record<ReadAs, string> = {
  number: "number",
  bigint: "bigint",
  string: "string",
  boolean: "boolean",
  date: "Date",
  json: "Json",
  bytes: "Uint8Array",
  dynamic: "string | number | Uint8Array",
};

/** More labels than this are named through their array, not spelled out again. */
const MOST_INLINE_LABELS = 8;

export interface TypeChoices {
  /** The type from the config. */
  readonly custom: string | undefined;
  readonly labelsConstant: string | undefined;
  readonly brand: Brand | undefined;
}

export interface ValueTypes {
  readonly row: string;
  readonly insert: string;
  /** Never null. */
  readonly key: string;
  /** What the types need from the dialect's entry. */
  readonly uses: "Json" | "Brand" | undefined;
}

function kindOf(spec: ColumnSpec): Kind {
  return spec.stored ? effectiveKind(spec) : spec.kind;
}

function formOf(spec: ColumnSpec): ReadAs {
  return spec.as ?? READ_AS[kindOf(spec)][0];
}

/** A number that is read as a string. */
export function isDecimal(spec: ColumnSpec): boolean {
  const numeric = ["decimal", "integer"].includes(kindOf(spec));
  return numeric && formOf(spec) === "string";
}

/** A timestamp, which takes text or a Date. */
export function isTime(spec: ColumnSpec): boolean {
  const form = formOf(spec);
  const timestamp = KINDS[kindOf(spec)].timestamp === true;
  return timestamp && (form === "string" || form === "date");
}

export function valueTypes(spec: ColumnSpec, choices: TypeChoices): ValueTypes {
  const { custom } = choices;
  const { read, write, uses } =
    custom === undefined
      ? scalarTypes(spec, choices)
      : { read: custom, write: custom, uses: undefined };
  const orNull = (type: string): string =>
    uses === "Json" && type === "Json" ? type : `${type} | null`;
  const whole = (type: string): string => {
    if (custom !== undefined || !spec.dimensions) return type;
    return arrayOf(orNull(type)) + "[]".repeat(spec.dimensions - 1);
  };
  const stored = (type: string): string =>
    spec.nullable ? orNull(whole(type)) : whole(type);
  return { row: stored(read), insert: stored(write), key: whole(read), uses };
}

function scalarTypes(
  spec: ColumnSpec,
  { labelsConstant, brand }: TypeChoices,
): { read: string; write: string; uses?: ValueTypes["uses"] } {
  const form = formOf(spec);
  const read = TYPES[form];
  if (
    spec.labels &&
    (form === "string" || form === "number" || form === "dynamic")
  ) {
    const label =
      labelsConstant && spec.labels.length > MOST_INLINE_LABELS
        ? `(typeof ${labelsConstant})[number]`
        : union(spec.labels);
    const type = spec.kind === "set" ? arrayOf(label) : label;
    return { read: type, write: type };
  }
  if (form === "json") return { read, write: read, uses: "Json" };

  let write = read;
  if (isTime(spec)) write = "string | Date";
  else if (isDecimal(spec) || form === "bigint") write = `${read} | number`;
  if (!brand) return { read, write };
  const branded = `Brand<${read}, ${quote(brand.name)}>`;
  return {
    read: branded,
    write: brand.origin ? write : branded,
    uses: "Brand",
  };
}

export function arrayOf(type: string): string {
  const isUnion = type.replace(/"(?:[^"\\]|\\.)*"/g, "").includes("|");
  return isUnion ? `(${type})[]` : `${type}[]`;
}
