/** Every value arrives as the server's text, so the parsers that an app has set on pg do not matter. */

import type { Codecs, ColumnCodec } from "../../core/dialect.js";
import type { Kind } from "../../core/schema.js";
import type { ColumnSpec } from "../../core/spec.js";
import { expected, refuse } from "../../core/values/invalid-value.js";
import { formatMoment, parseMoment } from "../../core/values/moment.js";
import { integerOf } from "../../core/values/numbers.js";
import { isBytes, isDate } from "../../core/values/realm.js";
import { acceptText } from "../../core/values/text.js";
import { acceptTimestamp, isInfinite } from "../../core/values/times.js";
import { keepJsonNull, notBoolean } from "../common-codecs.js";
import { parseType } from "../../core/type-name.js";
import { UTF8_BYTES } from "../utf8-bytes.js";
import { delimiterOf, formatArray, parseArray } from "./arrays.js";
import { limitsOf } from "./column-types.js";
import { extensionOperator } from "./extension-operators.js";
import { describe } from "./result-types.js";

const TEXT: ColumnCodec = { readsAsIs: "string" };

/** These have no order, or one that compares areas or lengths. */
const UNORDERED =
  /^(point|line|lseg|box|path|polygon|circle|xml|json|jsonpath|aclitem|cid|xid|pg_snapshot|txid_snapshot|refcursor)$/;

/** Only spares a look-up: any other type may be an extension's. */
const BUILT_IN =
  /^(interval|timetz|inet|cidr|macaddr8?|bit|varbit|tsvector|tsquery|oid|(int4|int8|num|ts|tstz|date)(multi)?range)$/;

/** With the zeros that it has once its column has become `numeric`. */
const WHOLE_NUMBER = /^(0|-?[1-9]\d*)(?:\.0+)?$/;

function scalarCodec(kind: Kind, spec: ColumnSpec): ColumnCodec {
  switch (kind) {
    case "integer":
      if (spec.kind === "boolean")
        return { read: (raw: string) => (raw === "t" ? 1 : 0) };
      return {
        readsAsIs: "digits",
        read: (raw: string) =>
          integerOf(WHOLE_NUMBER.exec(raw)?.[1] ?? typeChanged()),
        // Without the cast, a value past the column's range is an error where it should match nothing.
        compare: (column, operator, value) =>
          `${column} ${operator} ${value()}::bigint`,
      };
    case "float":
      return { write: writeFloat, read: readFloat };
    case "boolean":
      return {
        write: (value: boolean) => (value ? "1" : "0"),
        read: (raw: string) =>
          raw === "t" ||
          raw === "1" ||
          (raw !== "f" && raw !== "0" && notBoolean()),
      };
    case "date":
      return { read: readDate };
    case "datetime":
      return { read: readIso, write: writeDatetime };
    case "instant":
      return { read: readInstant };
    case "bytes":
      return { read: readBytes };
    case "uuid":
      // Capitals come from a column that has become text, and would be written back in lower case.
      return {
        read: (raw: string) => (/[A-F]/.test(raw) ? typeChanged() : raw),
      };
    case "json":
      // A type such as `vector` only prints as JSON.
      if (spec.kind === "other") return { ...TEXT, ...specialComparison(spec) };
      return {
        ...TEXT,
        ...keepJsonNull(spec, (column) => `btrim(${column}::text) = 'null'`),
        compare: (column, operator, value) =>
          `${column}::jsonb ${operator} ${value()}::jsonb`,
      };
    case "decimal":
    case "text":
    case "time":
    case "enum":
    case "set":
    case "dynamic":
    case "other":
      if (spec.kind === "bytes")
        return {
          ...UTF8_BYTES,
          read: (raw: string) => UTF8_BYTES.read(readBytes(raw)),
        };
      if (parseType(spec.type).base === "name")
        return { ...TEXT, write: writeName };
      if (parseType(spec.type).base === "money")
        return { ...TEXT, write: writeMoney };
      return { ...TEXT, ...specialComparison(spec) };
  }
}

/** A CASE gives a value the column's base type without naming it, which would need rights on its schema. */
function specialComparison({ kind, type, domain }: ColumnSpec): ColumnCodec {
  if (domain) {
    return {
      compare: (column, operator, value) =>
        `CASE WHEN true THEN ${column} END ${operator} ${value()}`,
    };
  }
  // The reg… types have only the operators of `oid`, which would take the value for a number.
  if (kind === "other" && /^reg|\./.test(type)) {
    return {
      compare: (column, operator, value) =>
        `${column} ${operator} CASE WHEN false THEN ${column} ELSE ${value()} END`,
      isNull: isNullItself,
    };
  }
  const [, base = ""] = /^(\w+)(?:\(.*\))?$/.exec(type) ?? [];
  const ofExtension =
    kind === "other"
      ? base !== "" && !BUILT_IN.test(base) && !UNORDERED.test(base)
      : base === "citext";
  return ofExtension
    ? { operator: (comparison) => extensionOperator(base, comparison) }
    : {};
}

/** A composite IS NULL when its fields all are, and IS NOT NULL only when none is. */
function isNullItself(column: string, negated: boolean): string {
  return `${column} IS ${negated ? "" : "NOT "}DISTINCT FROM NULL`;
}

/** For a type with no equality or order of its own, and for its arrays. */
function unorderedCodec({
  type,
  dimensions,
}: ColumnSpec): Pick<ColumnCodec, "select" | "order" | "compare"> {
  const { base } = parseType(type);
  if (!UNORDERED.test(base)) return {};
  // An array of boxes has a delimiter of its own, so it is one text, which the server must spell.
  const spelled = base === "box" && dimensions ? "::box[]" : "";
  const text = base === "box" ? "text" : type.replace(base, "text");
  const order = (column: string): string => `${column}::${text}`;
  const compared = base === "json" ? type.replace(base, "jsonb") : text;
  return {
    order,
    compare: (column, operator, value) =>
      `${column}::${compared} ${operator} ${value()}${spelled}::${compared}`,
    // The server's own output leaves out the XML declaration that it has stored.
    ...(base === "xml" && { select: order }),
  };
}

function codec(kind: Kind, spec: ColumnSpec): ColumnCodec {
  const scalar = scalarCodec(kind, spec);
  const { dimensions } = spec;
  return {
    ...(dimensions
      ? arrayCodec(scalar, dimensions, delimiterOf(spec.type))
      : scalar),
    ...unorderedCodec(spec),
  };
}

function arrayCodec(
  scalar: ColumnCodec,
  dimensions: number,
  delimiter: string,
): ColumnCodec {
  const writeItems = (items: unknown[], given: unknown): unknown[] =>
    items.map((item, at) => {
      const original = (given as unknown[] | undefined)?.[at];
      if (Array.isArray(item)) return writeItems(item, original);
      return item === null || !scalar.write
        ? item
        : scalar.write(item as never, original);
    });
  return {
    write: (items: unknown[], given) =>
      formatArray(writeItems(items, given), delimiter),
    read: (raw: string) =>
      parseArray(raw, dimensions, delimiter, (item) =>
        scalar.read ? scalar.read(item as never) : item,
      ),
  };
}

function typeChanged(): never {
  return refuse(
    "holds a value that is not of the type it is read as",
    "run storedhash-gen again, or change its `as` setting",
  );
}

function notIso(): never {
  return refuse(
    "arrived in a date style other than ISO",
    "set DateStyle to ISO for this role or session",
  );
}

/** The server would truncate it silently. */
function writeName(text: string): string {
  return Buffer.byteLength(text) > 63
    ? refuse("is longer than the 63 bytes of the type `name`", "shorten it")
    : text;
}

/** The server would round it. Text with another currency's sign or with a decimal comma is left to its locale. */
function writeMoney(text: string): string {
  return /^[\s$(+-]*[\d,]*\.\d\d0*[1-9]\d*[\s$)+-]*$/.test(text)
    ? refuse("can have at most 2 decimal places")
    : text;
}

/** A float prints with 17 digits at most, so more come from a column that has become `numeric`. */
function readFloat(raw: string): number {
  const number = +raw;
  const changed = Number.isNaN(number)
    ? raw !== "NaN"
    : raw.length > 17 && /[1-9]\d{17,}?(?<!0)/.test(raw.replace(".", ""));
  return changed ? typeChanged() : number;
}

function readIso(raw: string): string {
  return raw[4] === "-" || /^\d{5,}-/.test(raw) || isInfinite(raw)
    ? raw
    : notIso();
}

/** Once the column has become a timestamp, only midnight is still a date. */
function readDate(raw: string): string {
  if (!readIso(raw).includes(":")) return raw;
  const date = raw.replace(/ 00:00:00(?:[+-][\d:]+)?(?= BC$|$)/, "");
  return date === raw ? typeChanged() : date;
}

/**
 * A Date, or text with a zone, has been turned to UTC. `timestamp` ignores a zone, but if the column has become
 * `timestamptz`, text without one would be taken as the session's local time.
 */
function writeDatetime(text: string, given: unknown): string {
  const zoned =
    typeof given === "string"
      ? given !== text && parseMoment(given)?.offset !== undefined
      : given !== undefined;
  if (!zoned) return text;
  return text.endsWith(" BC") ? `${text.slice(0, -3)}+00 BC` : `${text}+00`;
}

function writeFloat(value: number): string {
  return Object.is(value, -0) ? "-0" : String(value);
}

function readInstant(raw: string): string {
  if (raw[10] === " " && raw[4] === "-" && raw.endsWith("+00"))
    return `${raw.slice(0, 10)}T${raw.slice(11, -3)}Z`;
  return isInfinite(raw)
    ? raw
    : formatMoment(parseMoment(raw) ?? notIso(), true);
}

function readBytes(raw: string): Uint8Array {
  if (raw.startsWith("\\x")) return Buffer.from(raw.slice(2), "hex");
  const unescaped = raw.replace(/\\(\\|\d{3})/g, (_, code: string) =>
    code === "\\" ? code : String.fromCharCode(parseInt(code, 8)),
  );
  return Buffer.from(unescaped, "latin1");
}

function looseItem(value: unknown): unknown {
  if (value === null || typeof value === "bigint" || isBytes(value))
    return value;
  if (typeof value === "string") return acceptText(value);
  if (typeof value === "number") return writeFloat(value);
  if (typeof value === "boolean") return String(value);
  if (isDate(value)) return acceptTimestamp(value, true);
  return Array.isArray(value)
    ? Array.from(value, looseItem)
    : expected("text, a number, a boolean, a Date, bytes or an array", value);
}

function loose(value: unknown): unknown {
  const encoded = looseItem(value);
  return Array.isArray(encoded) ? formatArray(encoded) : encoded;
}

export const codecs: Codecs = { limitsOf, codec, loose, describe };
