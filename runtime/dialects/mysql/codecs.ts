import type { Codecs, ColumnCodec } from "../../core/dialect.js";
import type { Kind } from "../../core/schema.js";
import type { ColumnSpec } from "../../core/spec.js";
import { toBuffer } from "../../core/values/bytes.js";
import { refuse } from "../../core/values/invalid-value.js";
import {
  integerOf,
  survivesAsNumber,
  trimFraction,
} from "../../core/values/numbers.js";
import { isBytes } from "../../core/values/realm.js";
import { isInfinite } from "../../core/values/times.js";
import { finiteDecimal, looseScalar, notBoolean } from "../common-codecs.js";
import { parseType } from "../../core/type-name.js";
import { UTF8_BYTES, utf8Text } from "../utf8-bytes.js";
import { baseOf, limitsOf } from "./column-types.js";
import { finite, SINGLE } from "./floats.js";
import { jsonCodec } from "./json.js";
import { describe, UNCLEAR_BITS } from "./result-types.js";
import { checkFraction, TIMESTAMP } from "./timestamps.js";

/** Casts an operand where the server would lose digits: it compares text with a number as a double, and rounds a time to its column. */
export function operandCast(
  spec: ColumnSpec,
): ((value: string) => string) | undefined {
  // MySQL reads a bare parameter as a date if it can, and 100:00:00 as the year 100.
  if (spec.kind === "time" && spec.as !== "number")
    return (value) => `CAST(CONCAT(${value}) AS TIME(6))`;
  const type = decimalType(spec);
  return type === undefined
    ? undefined
    : (value) => `CAST(${value} AS ${type})`;
}

function decimalType(spec: ColumnSpec): string | undefined {
  if (spec.kind === "decimal") {
    const { precision = 65, scale = 0 } = limitsOf(spec.type);
    return `DECIMAL(65,${Math.max(scale, Math.min(30, 65 - precision + scale))})`;
  }
  if (spec.kind === "integer" && baseOf(spec.type) === "bigint")
    return spec.as === undefined ? undefined : "DECIMAL(65,0)";
  // In a list, MySQL takes a bare 0 for the year 2000.
  return isBits(spec) || baseOf(spec.type) === "year"
    ? "DECIMAL(65,0)"
    : undefined;
}

export const isSingle = (spec: ColumnSpec): boolean =>
  spec.kind === "float" && baseOf(spec.type) === "float";

const isBits = (spec: ColumnSpec): boolean =>
  spec.kind === "other" && baseOf(spec.type) === "bit";

/** The driver would parse these into objects that cannot be written back. */
export const isSpatial = (spec: ColumnSpec): boolean =>
  spec.kind === "bytes" && !/binary|blob/.test(spec.type);

function codec(kind: Kind, spec: ColumnSpec, inView = false): ColumnCodec {
  const cast = operandCast(spec);
  const base = { ...baseCodec(kind, spec), ...silentChanges(kind, spec) };
  if (inView) Object.assign(base, viewCodec(spec, base));
  return cast
    ? {
        ...base,
        compare: (column, operator, value) =>
          // With `=` or a list of one, MySQL rounds even a cast time to its column.
          operator === "=" && spec.kind === "time"
            ? `${column} IN (${cast(value())}, ${cast(value())})`
            : `${column} ${operator} ${cast(value())}`,
      }
    : base;
}

/** What even strict mode lets the server change. */
function silentChanges(
  kind: Kind,
  { type, auto, default: given }: ColumnSpec,
): Pick<ColumnCodec, "fit"> {
  const { size = 1 } = parseType(type);
  const refusing = <Value>(
    changes: (value: Value) => boolean,
    problem: string,
    remedy?: string,
  ): Pick<ColumnCodec, "fit"> => ({
    fit: (value: Value) => void (changes(value) && refuse(problem, remedy)),
  });
  if (auto && given === undefined) {
    return refusing(
      (id: number) => id === 0,
      "is AUTO_INCREMENT, where the server takes 0 to mean the next id",
      "leave it out, or give another",
    );
  }
  if (baseOf(type) === "binary") {
    return refusing(
      (value: Uint8Array | string | number) =>
        Buffer.byteLength(isBytes(value) ? value : String(value)) < size,
      `needs exactly ${size} bytes, or the server would pad it`,
      "use VARBINARY for other lengths",
    );
  }
  switch (`${kind} ${baseOf(type)}`) {
    case "integer year":
      return refusing(
        isShortYear,
        "needs all four digits, or the server would add a century",
      );
    case "float float":
      return refusing(
        (value: number) => value !== 0 && Math.fround(value) === 0,
        "is too small for FLOAT, and would become 0",
        "use DOUBLE",
      );
    case "text char":
      return refusing(
        (text: string) => text.endsWith(" "),
        "ends in a space, which CHAR drops",
        "trim it, or use VARCHAR",
      );
    default:
      return {};
  }
}

const isShortYear = (year: number): boolean => year > 0 && year < 100;

function baseCodec(kind: Kind, spec: ColumnSpec): ColumnCodec {
  if (spec.kind === "bytes") return bytesCodec(kind, spec);
  if (kind === "json" || spec.type === "json")
    return { ...TEXT, ...jsonCodec(spec) };
  if (spec.kind === "enum") return enumCodec(spec);
  switch (kind) {
    case "integer":
      return {
        readsAsIs: "integer",
        read: spec.type.includes("zerofill")
          ? (raw: string | number) => readInteger(withoutZerofill(raw))
          : readInteger,
        // In a filter too the server would add a century. 100 lies between the same stored years.
        ...(baseOf(spec.type) === "year" && {
          write: (year: number) => (isShortYear(year) ? 100 : year),
        }),
      };
    case "boolean":
      return { write: Number, read: readBoolean };
    case "float":
      return {
        readsAsIs: "number",
        read: readNumber,
        ...(isSingle(spec) ? SINGLE : { write: finite, writesAsIs: true }),
      };
    case "decimal":
      return spec.type.includes("zerofill")
        ? { write: finiteDecimal, read: withoutZerofill }
        : { readsAsIs: "string", write: finiteDecimal, read: String };
    case "date":
      return { readsAsIs: "string", write: writeTime, mayRefuseStored: true };
    case "time":
      return { write: writeClock, read: trimFraction, mayRefuseStored: true };
    case "datetime":
      return { write: writeTime, read: trimFraction, mayRefuseStored: true };
    case "instant":
      return TIMESTAMP;
    case "dynamic":
      return DYNAMIC;
    case "text":
    case "uuid":
    case "enum":
    case "set":
    case "bytes":
    case "other":
      return isBits(spec) ? bitsCodec(parseType(spec.type).size ?? 1) : TEXT;
  }
}

const TEXT: ColumnCodec = { readsAsIs: "string", read: UTF8_BYTES.read };

const DYNAMIC: ColumnCodec = {
  readsAsIs: "string",
  read: (raw: Uint8Array | string | number) =>
    isBytes(raw) ? (utf8Text(raw) ?? raw) : String(raw),
  write: (value: unknown) => (isBytes(value) ? toBuffer(value) : value),
};

const BYTES: ColumnCodec = {
  write: toBuffer,
  // The column, or the expression of its default, may be text.
  read: (raw: Uint8Array | string | number) =>
    isBytes(raw) ? raw : Buffer.from(String(raw)),
};

function bytesCodec(kind: Kind, spec: ColumnSpec): ColumnCodec {
  const codec =
    kind === "text" ? UTF8_BYTES : kind === "dynamic" ? DYNAMIC : BYTES;
  if (!isSpatial(spec)) return codec;
  return {
    ...codec,
    select: (column) => `CAST(${column} AS BINARY)`,
    compare: (column, operator, value) =>
      `CAST(${column} AS BINARY) ${operator} ${value()}`,
  };
}

/** Outside strict mode the server stores '' in place of an unknown label. */
function enumCodec({ labels }: ColumnSpec): ColumnCodec {
  if (!labels || labels.includes("")) return { ...TEXT, mayRefuseStored: true };
  return {
    read: (raw: Uint8Array | string) =>
      UTF8_BYTES.read(raw) ||
      refuse(
        'holds the empty text that the server stores for an invalid label; give those rows a label, or set `as: "string"` for this column',
      ),
  };
}

function withoutZerofill(raw: string | number): string {
  return String(raw).replace(/^0+(?=\d)/, "");
}

/** Text such as "007", from a column that is no longer an integer, would be written back as 7. */
function readInteger(raw: number | string | Uint8Array): number | bigint {
  if (isBytes(raw)) return raw[0] ?? 0;
  return /^(0|-?[1-9]\d*)$/.test(String(raw))
    ? integerOf(String(raw))
    : refuse(
        "holds a value that is not an integer",
        "run storedhash-gen again",
      );
}

function readBoolean(raw: number | Uint8Array): boolean {
  const value = typeof raw === "object" ? raw[0] : raw;
  return value === 1 || (value !== 0 && notBoolean());
}

function readNumber(raw: unknown): number {
  // The column has become a DECIMAL.
  if (typeof raw === "string" && +raw && !survivesAsNumber(raw))
    refuse("holds more digits than a number can", "run storedhash-gen again");
  return Number.isNaN(Number(raw))
    ? refuse("holds a value that is not a number", "change its `as` setting")
    : Number(raw);
}

function writeTime(text: string): string {
  if (isInfinite(text) || text.endsWith("BC"))
    refuse("MySQL and MariaDB store no infinite or BC dates");
  checkFraction(text);
  return text;
}

/** In a filter, the server would take a longer time for the longest. */
function writeClock(text: string): string {
  return Math.abs(Number.parseInt(text, 10)) > 838
    ? refuse("can be at most 838:59:59, positive or negative")
    : writeTime(text);
}

function unclearBits(): never {
  return refuse(
    "is an expression of type BIT, and the server's answer could be bits or decimal digits",
    "select CAST(… AS UNSIGNED)",
  );
}

/** A view's column may be an expression of type BIT, which arrives in either form. */
function viewCodec(spec: ColumnSpec, { read }: ColumnCodec): ColumnCodec {
  if (baseOf(spec.type) === "bit")
    return { select: (column) => `${column} + 0` };
  // MySQL's catalog calls some of them integers.
  return spec.kind === "integer" && read
    ? { read: (raw: never) => (isBytes(raw) ? unclearBits() : read(raw)) }
    : {};
}

/** As binary digits, the form that PostgreSQL returns. */
function bitsCodec(size: number): ColumnCodec {
  return {
    write: (digits: string) =>
      /^[01]+$/.test(digits) && digits.length <= size
        ? BigInt(`0b${digits}`).toString()
        : refuse(`expected up to ${size} binary digits`),
    read: (raw: Uint8Array | number | string | typeof UNCLEAR_BITS) =>
      raw === UNCLEAR_BITS
        ? unclearBits()
        : BigInt(isBytes(raw) ? `0x0${toBuffer(raw).toString("hex")}` : raw)
            .toString(2)
            .padStart(size, "0"),
    // MySQL casts text to UNSIGNED through a signed integer.
    store: (value) => `CAST(CAST(${value()} AS DECIMAL(20,0)) AS UNSIGNED)`,
  };
}

function loose(value: unknown): unknown {
  const scalar = looseScalar(value);
  if (typeof scalar === "number") return finite(scalar);
  return isBytes(scalar) ? toBuffer(scalar) : scalar;
}

export const codecs: Codecs = { limitsOf, codec, loose, describe };
