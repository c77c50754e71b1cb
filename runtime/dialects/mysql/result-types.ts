/** Types the columns of plain SQL's results from the protocol's description. */

import type { FieldPacket } from "mysql2";
import type { ColumnSpec } from "../../core/spec.js";
import type { Query, Result, ResultColumn } from "../../core/dialect.js";
import { kindOf } from "./column-types.js";

const TYPE_NAMES: Readonly<Record<number, string>> = {
  0: "decimal",
  1: "tinyint",
  2: "smallint",
  3: "int",
  4: "float",
  5: "double",
  7: "timestamp",
  8: "bigint",
  9: "mediumint",
  10: "date",
  11: "time",
  12: "datetime",
  13: "year",
  16: "bit",
  242: "vector",
  245: "json",
  246: "decimal",
  255: "geometry",
};

const BINARY_CHARSET = 63;
const UNSIGNED_FLAG = 32;
const ZEROFILL_FLAG = 64;
const ENUM_FLAG = 256;
const SET_FLAG = 2048;

function specOfField(field: FieldPacket): ColumnSpec {
  const {
    columnType = 0,
    columnLength = 0,
    characterSet,
    flags,
    extendedFormat,
    extendedTypeName,
  } = field;
  if (extendedFormat === "json") return { kind: "json", type: "longtext" };
  const textual =
    (flags as number) & SET_FLAG
      ? "set"
      : (flags as number) & ENUM_FLAG
        ? "enum"
        : characterSet === BINARY_CHARSET
          ? "blob"
          : "text";
  const name = TYPE_NAMES[columnType] ?? extendedTypeName ?? textual;
  // An expression can have a width of 1 too, but only a table's column is meant as a flag.
  const sized =
    name === "bit" ||
    (name === "tinyint" && columnLength === 1 && field.orgName !== "");
  const { decimals } = field;
  const digits = Math.min(
    65,
    columnLength -
      (decimals > 0 ? 1 : 0) -
      ((flags as number) & UNSIGNED_FLAG ? 0 : 1),
  );
  const size = sized
    ? `(${columnLength})`
    : name === "decimal"
      ? `(${digits},${decimals})`
      : /time/.test(name)
        ? "(6)"
        : "";
  const padded =
    /decimal|bigint/.test(name) && (flags as number) & ZEROFILL_FLAG;
  const type = name + size + (padded ? " zerofill" : "");
  return { kind: kindOf(type), type };
}

const TO_SECONDS = `
  SELECT UNIX_TIMESTAMP(t.moment) AS seconds
  FROM JSON_TABLE(?, '$[*]' COLUMNS (n FOR ORDINALITY, moment VARCHAR(30) PATH '$')) AS t ORDER BY t.n`;
const MOMENTS_AT_ONCE = 20_000;

export async function describe(
  result: Result,
  query: Query,
): Promise<ResultColumn[]> {
  const columns = ((result.fields ?? []) as FieldPacket[]).map((field) => ({
    name: field.name,
    spec: specOfField(field),
  }));
  const positions = columns.flatMap(({ spec }, at) =>
    spec.kind === "instant" ? [at] : [],
  );
  if (positions.length === 0) return columns;
  // TIMESTAMP text is in the session's zone, whose rules only the server knows.
  const moments = [
    ...new Set(result.rows.flatMap((row) => positions.map((at) => row[at]))),
  ].filter((text) => text !== null);
  const converted = new Map<unknown, unknown>([[null, null]]);
  for (let start = 0; start < moments.length; start += MOMENTS_AT_ONCE) {
    const rows = await query(TO_SECONDS, [
      JSON.stringify(moments.slice(start, start + MOMENTS_AT_ONCE)),
    ]);
    for (const [at, row] of rows.entries())
      converted.set(moments[start + at], row.seconds ?? 0);
  }
  for (const row of result.rows)
    for (const at of positions) row[at] = converted.get(row[at]);
  return columns;
}
