/** Between what users pass and read, and the canonical forms that a dialect's codecs carry. */

import type { Limits } from "../dialect.js";
import { effectiveKind } from "../kinds.js";
import type { Kind } from "../schema.js";
import type { ColumnSpec } from "../spec.js";
import { arrayType, setType, withLabels } from "./collections.js";
import { expected, refuse } from "./invalid-value.js";
import { acceptJson, acceptJsonText, presentJson } from "./json.js";
import {
  acceptDecimal,
  acceptInteger,
  fitDecimal,
  isSpecialDecimal,
  survivesAsNumber,
  type Integer,
} from "./numbers.js";
import { isBytes, isDate } from "./realm.js";
import { storedScale, storedTime, storedTimeType } from "./stored.js";
import { acceptText, acceptUuid, fitText } from "./text.js";
import {
  acceptClock,
  acceptDate,
  acceptTimestamp,
  checkRealTime,
  fitFraction,
  mayTruncate,
  presentDate,
  unchangedOrigin,
} from "./times.js";
import type { ValueType } from "./value-type.js";

/** `storesUnchecked` is for SQLite, which stores dates and times as whatever text it is given. */
export function valueType(
  spec: ColumnSpec,
  limits: Limits,
  storesUnchecked: boolean,
): ValueType {
  const scalar = withLabels(scalarType(spec, limits, storesUnchecked), spec);
  return spec.dimensions
    ? arrayType(scalar, spec.dimensions, effectiveKind(spec) === "json")
    : scalar;
}

function scalarType(
  spec: ColumnSpec,
  limits: Limits,
  storesUnchecked: boolean,
): ValueType {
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
      const stored = storedTime(spec);
      const scale = stored ? storedScale(stored, spec) : limits.scale;
      return {
        ...(stored
          ? storedTimeType(stored, scale)
          : storesUnchecked
            ? asStoredText(timeType(kind, limits), kind, as === "string")
            : timeType(kind, limits)),
        present:
          as === "date"
            ? (text: string) => presentDate(text, scale)
            : undefined,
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
          isBytes(value) ? value : expected("a Uint8Array", value),
        present: presentBytes,
      };
    case "dynamic":
      return { accept: acceptDynamic, present: presentDynamic };
    case "text":
    case "enum":
    case "other":
      return {
        accept: acceptText,
        fit:
          limits.length === undefined
            ? undefined
            : (text: string) => fitText(text, limits),
      };
  }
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
    "holds a decimal that a number would round",
    "remove this column's `as` setting",
  );
}

/** A driver's Buffer may be a view of memory that it shares with other values. */
function presentBytes(bytes: Uint8Array): Uint8Array {
  return new Uint8Array(
    bytes.byteLength === bytes.buffer.byteLength
      ? (bytes.buffer as ArrayBuffer)
      : bytes,
  );
}

function acceptDynamic(value: unknown): unknown {
  if (typeof value === "number" || typeof value === "bigint" || isBytes(value))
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
  return isBytes(value) ? presentBytes(value) : value;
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
    fit: (text: string, given) => fitFraction(text, scale, mayTruncate(given)),
  };
}

/** Text is compared and stored as given, since rewriting it would miss the rows that hold it. */
function asStoredText(
  strict: ValueType,
  kind: Kind,
  anyText: boolean,
): ValueType {
  return {
    accept: (value) =>
      typeof value === "string"
        ? acceptText(value)
        : ((isDate(value) ? unchangedOrigin(value) : undefined) ??
          strict.accept(value)),
    fit: anyText
      ? undefined
      : (text: string) => checkRealTime(text, kind, strict.accept),
  };
}
