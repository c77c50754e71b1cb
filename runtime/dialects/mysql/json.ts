/**
 * MariaDB keeps JSON as text. MySQL has a JSON type that can hold decimals and dates, which its text only shows:
 * parsing that text again returns doubles and strings.
 */

import { onMariadb, onMysql } from "./per-server.js";
import { ValidationError } from "../../core/errors.js";
import type { ColumnSpec } from "../../core/spec.js";
import { outsideStrings, roundedNumbers } from "../../core/values/json.js";
import { refuse } from "../../core/values/invalid-value.js";
import type { Statement, ColumnCodec } from "../../core/dialect.js";
import { keepJsonNull } from "../common-codecs.js";
import { placeholderOffsets } from "./placeholders.js";

const MAX_DEPTH = 100;
/** Goes before a document that MySQL would round. Unless the row already holds it, the server then refuses it. */
const UNSTORABLE = "unstorable:";
const INVALID_JSON = new Set([3140, 3141]);

const bytes = (expression: string): string => `CAST(${expression} AS BINARY)`;
const parsed = (expression: string): string => `CAST(${expression} AS JSON)`;
const unmarked = (value: string): string =>
  `TRIM(LEADING '${UNSTORABLE}' FROM ${value})`;

export function jsonCodec(spec: ColumnSpec): ColumnCodec {
  return spec.type === "json" ? nativeCodec(spec) : textCodec(spec);
}

/** `JSON_EQUALS(a, b)` on MariaDB, and `(CAST(a AS JSON) = CAST(b AS JSON))` on MySQL. */
function sameDocument(a: string, b: string): string {
  const cast = (side: string): string =>
    `${onMysql("CAST(")} ${side} ${onMysql("AS JSON)")}`;
  return `${onMariadb("JSON_EQUALS")}(${cast(a)} ${onMariadb(",")}${onMysql("=")} ${cast(b)})`;
}

function textCodec(spec: ColumnSpec): ColumnCodec {
  return {
    ...keepJsonNull(spec, (column) => `JSON_TYPE(${column}) = 'NULL'`),
    // JSON_EQUALS returns NULL for some valid documents, so equal text counts too.
    compare: (column, operator, value) =>
      `${operator === "=" ? "" : "NOT "}(${bytes(column)} = ${bytes(value())} OR ${sameDocument(column, value())} IS TRUE)`,
  };
}

function nativeCodec({ as = "json" }: ColumnSpec): ColumnCodec {
  const sameText = (column: string, value: string): string =>
    `${bytes(column)} = ${bytes(unmarked(value))}`;
  // A copy of a loaded value has lost its text. Null is written as NULL, and must leave a JSON null in place.
  const sameParsed = (column: string, value: string): string =>
    `${bytes(parsed(`CAST(${column} AS CHAR)`))} = ${bytes(parsed(`COALESCE(${value}, 'null')`))}`;
  return {
    fit: (text: unknown) => {
      if (isTooDeep(String(text)))
        refuse(`JSON may be nested ${MAX_DEPTH} deep at most on MySQL`);
    },
    // MySQL gives arrays and objects no order.
    order: bytes,
    write: (text: unknown) =>
      typeof text === "string" && roundsJson(text) ? UNSTORABLE + text : text,
    assign: (column, value) =>
      `CASE WHEN ${sameText(column, value())} THEN ${column}` +
      (as === "json"
        ? ` WHEN ${sameParsed(column, value())} THEN ${column}`
        : "") +
      ` ELSE ${parsed(value())} END`,
    compare: (column, operator, value) =>
      `${operator === "=" ? "" : "NOT "}(${column} = ${parsed(unmarked(value()))} OR ${sameText(column, value())})`,
  };
}

/** Whether MySQL would round a number in this document. It parses each as a 64-bit integer, or else as a double. */
function roundsJson(text: string): boolean {
  return roundedNumbers(text).some(
    (number) =>
      !/^-?\d+$/.test(number) ||
      BigInt(number) < -(2n ** 63n) ||
      BigInt(number) >= 2n ** 64n,
  );
}

function isTooDeep(text: string): boolean {
  if (text.length <= 2 * MAX_DEPTH) return false;
  let depth = 0;
  return (outsideStrings(text).match(/[[\]{}]/g) ?? []).some(
    (mark) => (depth += mark === "[" || mark === "{" ? 1 : -1) > MAX_DEPTH,
  );
}

/** The reason, if the server has refused a document for its mark. */
export function roundedJsonError(
  cause: Error & { errno?: number },
  { text, values }: Statement,
): ValidationError | undefined {
  if (!INVALID_JSON.has(cause.errno ?? 0)) return undefined;
  const offsets = placeholderOffsets(text);
  // An INSERT's error names the column, and an UPDATE's does not.
  const named = /for column '[^.]*\.(.*)'/s.exec(cause.message)?.[1];
  const columns = values.flatMap((value, at) =>
    typeof value === "string" && value.startsWith(UNSTORABLE)
      ? [named ?? assignedColumn(text.slice(0, offsets[at]))]
      : [],
  );
  if (columns.length === 0) return undefined;
  const message =
    "holds a number that MySQL would round in parsing the JSON; write it as a JSON string, or change the document with JSON_SET in an sql fragment";
  return new ValidationError(
    [...new Set(columns)].map((column) =>
      column === undefined ? { message } : { column, message },
    ),
    { cause },
  );
}

/** The column of the last assignment that starts in this text. */
function assignedColumn(text: string): string | undefined {
  return [...text.matchAll(/(?:SET|,) `((?:[^`]|``)*)` = /g)]
    .at(-1)?.[1]
    ?.replaceAll("``", "`");
}
