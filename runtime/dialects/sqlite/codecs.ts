/** Any column can hold any storage class, so every read checks what it was given. */

import type {
  Codecs,
  ColumnCodec,
  Result,
  ResultColumn,
  Sorting,
} from "../../core/dialect.js";
import type { Kind } from "../../core/schema.js";
import { hasTextDefault, type ColumnSpec } from "../../core/spec.js";
import { kindOfValue, refuse } from "../../core/values/invalid-value.js";
import {
  fractionDigits,
  integerOf,
  padDecimal,
  plainDecimal,
  shortestDecimal,
  survivesAsNumber,
} from "../../core/values/numbers.js";
import { isBytes } from "../../core/values/realm.js";
import { storedTime } from "../../core/values/stored.js";
import {
  finiteDecimal,
  keepJsonNull,
  looseScalar,
  notBoolean,
} from "../common-codecs.js";
import { UTF8_BYTES } from "../utf8-bytes.js";
import { convertsText, kindOf, limitsOf } from "./column-types.js";
import { storedBooleanCodec, storedTimeCodec } from "./stored-codecs.js";
import { clockSorting, dateSorting, timestampSorting } from "./time-order.js";

const SORTINGS = {
  date: dateSorting,
  time: clockSorting,
  datetime: timestampSorting,
};

function codec(kind: Kind, spec: ColumnSpec): ColumnCodec {
  const converts = convertsText(spec.type);
  const stored = storedTime(spec);
  if (stored)
    return (kind === "boolean" ? storedBooleanCodec : storedTimeCodec)(
      stored,
      spec,
    );
  switch (kind) {
    case "integer":
      return {
        readsAsIs: "integer",
        needsBigInt: spec.as === "bigint" || spec.as === "string",
        writesAsIs: converts,
        // Every number is bound as a real, which only an integer column turns back.
        write: (value: number | bigint) =>
          typeof value === "number" && converts ? value : int64(BigInt(value)),
        read: (raw: unknown) =>
          typeof raw === "bigint"
            ? integerOf(raw)
            : Number.isInteger(raw)
              ? integerOf(BigInt(raw as number))
              : wrongStorageClass(raw),
      };
    case "boolean":
      return {
        write: converts ? Number : BigInt,
        read: (raw: unknown) =>
          typeof raw === "string"
            ? refuse(
                'holds text; give the words for true and false with the `stored` setting, such as "t/f"',
              )
            : raw === 1 ||
              raw === 1n ||
              (raw !== 0 && raw !== 0n && notBoolean()),
      };
    case "float":
      return {
        readsAsIs: "number",
        storesUnchecked: true,
        write: notNaN,
        ...(hasTextDefault(spec) && { insertDefault: () => undefined }),
        writesAsIs: true,
        read: (raw: unknown) =>
          typeof raw === "number"
            ? raw
            : typeof raw === "bigint" && BigInt(Number(raw)) === raw
              ? Number(raw)
              : typeof raw === "string" && spec.kind === "datetime"
                ? refuse(
                    'holds text among its numbers; replace `as: "number"` with the `stored` setting, such as "unix-ms", which reads both',
                  )
                : wrongStorageClass(raw),
      };
    case "decimal":
      return decimalCodec(spec);
    case "bytes":
      return {
        read: (raw: unknown) => (isBytes(raw) ? raw : wrongStorageClass(raw)),
      };
    case "dynamic":
      return {
        needsBigInt: true,
        write: writeDynamic,
        read: (raw: unknown) =>
          typeof raw === "bigint" ? integerOf(raw) : raw,
        // The real 7.0 reads as 7, and must not come back as an integer.
        assign: (column, value) =>
          `CASE WHEN ${column} IS ${value()} COLLATE BINARY THEN ${column} ELSE ${value()} END`,
      };
    case "json":
      return {
        ...textCodec(converts),
        ...keepJsonNull(spec, (column) => `trim(${column}) = 'null'`),
        needsBigInt: converts,
        compare: (column, operator, value) =>
          `json(${column}) ${operator} json(${value()})`,
      };
    case "date":
    case "time":
    case "datetime":
      return {
        ...textCodec(converts),
        storesUnchecked: true,
        ...(spec.as !== "string" && byInstant(SORTINGS[kind])),
      };
    case "text":
    case "uuid":
    case "instant":
    case "enum":
    case "set":
    case "other":
      if (spec.kind === "bytes") return UTF8_BYTES;
      return { ...textCodec(converts), needsBigInt: converts };
  }
}

/** Every number sorts before any text, so a time that is stored as a number would count as earlier than every date. */
function byInstant(sorting: Sorting): ColumnCodec {
  return {
    sorting,
    compare: (column, operator, value) => {
      const test = sorting.compare(column, operator, value);
      return operator === "<" || operator === "<="
        ? `(${test} AND (${column} >= '' OR ${value()} < ''))`
        : test;
    },
  };
}

function wrongStorageClass(raw: unknown): never {
  return refuse(
    `holds ${kindOfValue(raw)} that its declared type does not allow`,
    `set \`as: "dynamic"\` for this column, or fix the row`,
  );
}

function int64(value: bigint): bigint {
  return BigInt.asIntN(64, value) === value
    ? value
    : refuse("is outside the 64 bits that SQLite stores");
}

function notNaN(value: number): number {
  return Number.isNaN(value) ? refuse("SQLite would store NaN as NULL") : value;
}

function writeDynamic(value: unknown): unknown {
  if (typeof value === "bigint") return int64(value);
  return typeof value === "number"
    ? Number.isSafeInteger(value)
      ? BigInt(value)
      : notNaN(value)
    : value;
}

/** The digits of a stored number. Without `needsBigInt`, one between 2^53 and 2^63 is an integer that the driver rounded. */
function digitsOf(raw: unknown): string {
  if (typeof raw === "bigint") return String(raw);
  return typeof raw === "number" &&
    (Math.abs(raw) < 2 ** 53 || Math.abs(raw) >= 2 ** 63) &&
    Number.isFinite(raw)
    ? String(raw)
    : wrongStorageClass(raw);
}

/** The number that stands for a plain decimal, if SQLite can hold one. */
function exactNumber(plain: string): number | bigint | undefined {
  if (plain.length < 16) return Number(plain) + 0;
  const shortest = shortestDecimal(plain);
  if (
    fractionDigits(shortest) === 0 &&
    BigInt.asIntN(64, BigInt(shortest)) === BigInt(shortest)
  )
    return BigInt(shortest);
  return survivesAsNumber(shortest) ? Number(shortest) : undefined;
}

/** The text of a number that is a whole count of `1 / unit`, as most are. Printing an integer is several times faster. */
function inWholeUnits(
  number: number,
  scale: number,
  unit: number,
): string | undefined {
  const size = Math.abs(number);
  const units = Math.round(size * unit);
  if (!(units < 1e15 && units / unit === size && scale >= 0 && scale < 15))
    return undefined;
  const fraction = units % unit;
  const whole = `${number < 0 ? "-" : ""}${(units - fraction) / unit}`;
  return scale === 0 ? whole : `${whole}.${String(unit + fraction).slice(1)}`;
}

function decimalCodec(spec: ColumnSpec): ColumnCodec {
  const { precision = Infinity, scale = 0 } = limitsOf(spec.type);
  const unit = Number(`1e${scale}`);
  return {
    storesUnchecked: true,
    needsBigInt: precision > 15,
    write: (text: string) =>
      exactNumber(finiteDecimal(text)) ??
      refuse(
        "has more digits than SQLite keeps, which is about 15",
        "round it, or use a TEXT column",
      ),
    read: (raw: unknown) =>
      (typeof raw === "number" ? inWholeUnits(raw, scale, unit) : undefined) ??
      // An exact sum arrives as text with an exponent.
      padDecimal(
        plainDecimal(typeof raw === "string" ? raw : digitsOf(raw)) ??
          wrongStorageClass(raw),
        scale,
      ),
  };
}

const NUMERIC_TEXT = /^\s*[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?\s*$/i;

/** Most text in such columns is a date, with its "-" after a digit, or a JSON object. */
function isNumeric(text: string): boolean {
  const isDate =
    text.charCodeAt(4) === 45 &&
    text.charCodeAt(3) <= 57 &&
    text.charCodeAt(3) >= 48;
  return !isDate && text.charCodeAt(0) !== 123 && NUMERIC_TEXT.test(text);
}

/** `converts` says that SQLite stores "7" as 7 here, and so "007" too. */
function textCodec(converts: boolean): ColumnCodec {
  const read = (raw: unknown): string =>
    typeof raw === "string"
      ? raw
      : converts
        ? digitsOf(raw)
        : wrongStorageClass(raw);
  if (!converts) return { readsAsIs: "string", read };
  return {
    readsAsIs: "string",
    read,
    write: (text: string) => {
      if (!isNumeric(text)) return text;
      const number = exactNumber(plainDecimal(text.trim()) ?? "0");
      if (String(number) === text) return writeDynamic(number);
      return refuse(
        "looks like a number, which SQLite would rewrite in a column of this type",
        "declare the column as TEXT",
      );
    },
  };
}

/** What a driver tells of a result's column. An expression has no type. */
interface Field {
  readonly name: string;
  readonly type: string | null;
}

function describe({ fields = [] }: Result): ResultColumn[] {
  return (fields as Field[]).map(({ name, type }) => {
    const declared = type?.toLowerCase() ?? "";
    return { name, spec: { kind: kindOf(declared), type: declared } };
  });
}

export const codecs: Codecs = {
  limitsOf,
  codec,
  loose: (value) => writeDynamic(looseScalar(value)),
  describe,
};
