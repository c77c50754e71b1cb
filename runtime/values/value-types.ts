/** Between what users pass and read, and the canonical forms that a dialect's wires carry. */

import type { Limits } from "../dialects/dialect.js";
import type { Kind } from "../schema.js";
import type { ColumnSpec } from "../spec.js";
import { acceptJson, acceptJsonText, presentJson } from "./json.js";
import {
  acceptDecimal,
  acceptInteger,
  fitDecimal,
  isSpecialDecimal,
  survivesAsNumber,
  type Integer,
} from "./numbers.js";
import { expected, refuse } from "./refusal.js";
import {
  acceptClock,
  acceptDate,
  acceptTimestamp,
  fitFraction,
  hasZeroPart,
  parseMoment,
  presentDate,
  unchangedOrigin,
} from "./times.js";

/** Each function throws a `Refusal`, and none is given null. */
export interface ValueType {
  /** Checks a value and gives its canonical form. */
  readonly accept: (value: unknown) => unknown;
  /** The further check on a value that is to be stored, not just compared. */
  readonly fit?: ((canonical: never, given: unknown) => unknown) | undefined;
  /** Canonical to what the user reads. */
  readonly present?: ((canonical: never) => unknown) | undefined;
}

/** The kind that a column is handled as, once its `as` setting is applied. */
export function effectiveKind({ kind, as }: ColumnSpec): Kind {
  switch (as) {
    case undefined:
    case "date":
      return kind;
    case "number":
      return kind === "boolean"
        ? "integer"
        : kind === "integer" || kind === "decimal"
          ? kind
          : "float";
    case "bigint":
      return "integer";
    case "string":
      return kind === "dynamic" || kind === "set" || kind === "enum"
        ? "text"
        : kind;
    default:
      return as;
  }
}

/** `lax` is for an engine that stores dates and times as whatever text it is given. */
export function valueType(
  spec: ColumnSpec,
  limits: Limits,
  lax: boolean,
): ValueType {
  const scalar = withLabels(scalarType(spec, limits, lax), spec);
  return spec.dimensions
    ? arrayType(scalar, spec.dimensions, effectiveKind(spec) === "json")
    : scalar;
}

function scalarType(spec: ColumnSpec, limits: Limits, lax: boolean): ValueType {
  const { as } = spec;
  const kind = effectiveKind(spec);
  switch (kind) {
    case "integer":
      return {
        accept: (value) => acceptInteger(value, as === "string"),
        present:
          as === "bigint"
            ? BigInt
            : as === "string"
              ? String
              : presentSafeInteger,
      };
    case "float":
      return {
        accept: (value) =>
          typeof value === "number" ? value : expected("a number", value),
        fit:
          limits.scale === undefined
            ? undefined
            : (number: number) =>
                Number(fitDecimal(acceptDecimal(number), limits)),
      };
    case "decimal":
      return {
        accept: acceptDecimal,
        fit: (text: string) => fitDecimal(text, limits),
        present: as === "number" ? presentDecimalAsNumber : undefined,
      };
    case "boolean":
      return {
        accept: (value) =>
          typeof value === "boolean" ? value : expected("a boolean", value),
      };
    case "uuid":
      return { accept: acceptUuid };
    case "date":
    case "time":
    case "datetime":
    case "instant": {
      const strict = timeType(kind, limits);
      return {
        ...(lax ? asStoredText(strict, as === "string") : strict),
        present: as === "date" ? presentDate : undefined,
      };
    }
    case "set":
      return setType(spec.labels);
    case "json":
      return as === "string"
        ? { accept: (value) => acceptJsonText(acceptText(value)) }
        : { accept: acceptJson, present: presentJson };
    case "bytes":
      return {
        accept: (value) =>
          value instanceof Uint8Array ? value : expected("a Uint8Array", value),
        present: presentBytes,
      };
    case "dynamic":
      return { accept: acceptDynamic, present: presentDynamic };
    default:
      return {
        accept: acceptText,
        fit:
          limits.length === undefined
            ? undefined
            : (text: string) => fitText(text, limits),
      };
  }
}

export function acceptText(value: unknown): string {
  if (typeof value !== "string") return expected("a string", value);
  return value.isWellFormed()
    ? value
    : refuse(
        "has half of a surrogate pair, which UTF-8 cannot store; use toWellFormed()",
      );
}

/** Length is the server's to check, as it may have grown. Only excess spaces are dropped there without an error. */
function fitText(text: string, { length = Infinity }: Limits): string {
  if (
    text.length > length &&
    text.endsWith(" ") &&
    Array.from(text).length > length &&
    Array.from(text.trimEnd()).length <= length
  ) {
    refuse(`is longer than the column's ${length} characters; trim it`);
  }
  return text;
}

function acceptUuid(value: unknown): string {
  if (typeof value !== "string") return expected("a UUID as a string", value);
  if (/^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i.test(value))
    return value.toLowerCase();
  return refuse("expected a UUID of 8-4-4-4-12 hexadecimal digits");
}

function presentSafeInteger(integer: Integer): number {
  if (typeof integer === "number") return integer;
  return refuse(
    'holds an integer past 2^53, which a number would round; set `int64: "bigint"` or `"string"` in the config',
  );
}

function presentDecimalAsNumber(text: string): number {
  if (isSpecialDecimal(text) || survivesAsNumber(text)) return Number(text);
  return refuse(
    "holds a decimal that a number would round; remove this column's `as` setting",
  );
}

/** A driver's Buffer may be a window on memory that it shares with other values. */
function presentBytes(bytes: Uint8Array): Uint8Array {
  return new Uint8Array(
    bytes.byteLength === bytes.buffer.byteLength
      ? (bytes.buffer as ArrayBuffer)
      : bytes,
  );
}

function acceptDynamic(value: unknown): unknown {
  if (
    typeof value === "number" ||
    typeof value === "bigint" ||
    value instanceof Uint8Array
  )
    return value;
  return typeof value === "string"
    ? acceptText(value)
    : expected("a string, a number or a Uint8Array", value);
}

function presentDynamic(value: unknown): unknown {
  if (typeof value === "bigint")
    refuse(
      'holds an integer past 2^53, which a number would round; set `as: "bigint"` for this column',
    );
  return value instanceof Uint8Array ? presentBytes(value) : value;
}

function timeType(
  kind: "date" | "time" | "datetime" | "instant",
  { scale }: Limits,
): ValueType {
  if (kind === "date") return { accept: acceptDate };
  return {
    accept:
      kind === "time"
        ? acceptClock
        : (value) => acceptTimestamp(value, kind === "instant"),
    fit: (text: string, given) =>
      fitFraction(text, scale, given instanceof Date),
  };
}

/** Text is compared and stored as given, since rewriting it would miss the rows that hold it. */
function asStoredText(strict: ValueType, anyText: boolean): ValueType {
  return {
    accept: (value) =>
      typeof value === "string"
        ? acceptText(value)
        : ((value instanceof Date ? unchangedOrigin(value) : undefined) ??
          strict.accept(value)),
    fit: anyText
      ? undefined
      : (text: string): string => {
          strict.accept(text);
          const moment = parseMoment(text);
          return moment && hasZeroPart(moment)
            ? refuse("expected a real date")
            : text;
        },
  };
}

const UNKNOWN_LABEL =
  "holds a value that is not among its known labels; run storedhash-gen again";

function listLabels(labels: readonly (string | number)[]): string {
  const shown = labels.slice(0, 12).map((label) => JSON.stringify(label));
  return shown.join(", ") + (labels.length > shown.length ? ", …" : "");
}

function withLabels(type: ValueType, { kind, labels }: ColumnSpec): ValueType {
  if (!labels || kind === "set") return type;
  const known = new Set<unknown>(labels);
  return {
    accept: (value) => {
      const canonical = type.accept(value);
      return known.has(canonical)
        ? canonical
        : refuse(`expected one of ${listLabels(labels)}`);
    },
    present: (value: unknown) =>
      known.has(value) ? value : refuse(UNKNOWN_LABEL),
  };
}

function setType(labels: readonly (string | number)[] | undefined): ValueType {
  return {
    accept: (value) => {
      if (!Array.isArray(value)) return expected("an array of labels", value);
      const given = Array.from(value, acceptText);
      if (!labels) return given.join(",");
      if (given.some((label) => !labels.includes(label)))
        refuse(`expected labels among ${listLabels(labels)}`);
      return labels
        .filter((label) => given.includes(label as string))
        .join(",");
    },
    present: (text: string) => {
      const held = text === "" ? [] : text.split(",");
      return !labels || held.every((label) => labels.includes(label))
        ? held
        : refuse(UNKNOWN_LABEL);
    },
  };
}

const JSON_NULL_ITEM =
  'holds a JSON null that would be taken for a NULL element; set `as: "string"` for this column';

/** `dimensions` is infinite where any number will do, as in the results of plain SQL. */
function arrayType(
  { accept, fit, present }: ValueType,
  dimensions: number,
  elementsNest: boolean,
): ValueType {
  const acceptLevel = (value: unknown, left: number): unknown[] => {
    if (!Array.isArray(value)) return expected("an array", value);
    return Array.from(value, (item: unknown) => {
      const inner =
        left === Infinity ? Array.isArray(item) && !elementsNest : left > 1;
      if (!inner) return item === null ? null : accept(item);
      return Array.isArray(item) && item.length === 0
        ? refuse("an inner array cannot be empty")
        : acceptLevel(item, left - 1);
    });
  };
  return {
    accept: (value) => acceptLevel(value, dimensions),
    fit: fit && ((items: unknown[], given) => mapElements(items, given, fit)),
    present:
      present &&
      ((items: unknown[]) =>
        mapElements(
          items,
          items,
          (item) => present(item) ?? refuse(JSON_NULL_ITEM),
        )),
  };
}

/** No canonical element is an array itself, so the nesting shows. `given` has the same shape. */
function mapElements(
  items: unknown[],
  given: unknown,
  change: (item: never, given: unknown) => unknown,
): unknown[] {
  return items.map((item, at) => {
    const original = (given as unknown[])[at];
    return Array.isArray(item)
      ? mapElements(item, original, change)
      : item === null
        ? null
        : change(item as never, original);
  });
}
