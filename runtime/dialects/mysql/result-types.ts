/** Types the columns of plain SQL's results from the protocol's description. */

import type { Query, Result, ResultColumn } from "../../core/dialect.js";
import { slices } from "../../core/lists.js";
import type { ColumnSpec } from "../../core/spec.js";
import { toBuffer } from "../../core/values/bytes.js";
import { isBytes } from "../../core/values/realm.js";
import { kindOf } from "./column-types.js";

/** What a driver tells of a result's column. MariaDB alone sends the extended fields. */
export interface Field {
  readonly name: string;
  /** Empty for an expression. */
  readonly orgName: string;
  /** Empty unless it is a table's column, also where a view or a derived table gives an expression a name. */
  readonly schema: string;
  readonly columnType: number;
  readonly columnLength: number;
  readonly decimals: number;
  readonly characterSet: number;
  readonly flags: number;
  readonly extendedFormat?: string;
  readonly extendedTypeName?: string;
}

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

export function specOfField(field: Field): ColumnSpec {
  const { columnLength, decimals, flags } = field;
  if (field.extendedFormat === "json")
    return { kind: "json", type: "longtext" };
  const textual =
    flags & SET_FLAG
      ? "set"
      : flags & ENUM_FLAG
        ? "enum"
        : field.characterSet === BINARY_CHARSET
          ? "blob"
          : "text";
  const name =
    TYPE_NAMES[field.columnType] ?? field.extendedTypeName ?? textual;
  // An expression can have a width of 1 too, but only a table's column is meant as a flag.
  const sized =
    name === "bit" ||
    (name === "tinyint" && columnLength === 1 && field.orgName !== "");
  const digits = Math.min(
    65,
    columnLength - (decimals > 0 ? 1 : 0) - (flags & UNSIGNED_FLAG ? 0 : 1),
  );
  const size = sized
    ? `(${columnLength})`
    : name === "decimal"
      ? `(${digits},${decimals})`
      : /time/.test(name)
        ? "(6)"
        : "";
  const padded = /decimal|bigint/.test(name) && flags & ZEROFILL_FLAG;
  const type = name + size + (padded ? " zerofill" : "");
  return { kind: kindOf(type), type };
}

/** Stands for a value that both forms could have sent. Its codec refuses it. */
export const UNCLEAR_BITS = Symbol();

/** An expression of type BIT arrives as bits or as decimal digits, as the plan has it, and both are described alike. */
function bitsOrDigits(raw: unknown, { columnLength }: Field): unknown {
  if (!isBytes(raw)) return raw;
  const bytes = toBuffer(raw);
  const digits = bytes.toString("latin1");
  const fits = (text: string): boolean =>
    BigInt(text) < 2n ** BigInt(columnLength);
  if (!/^(0|[1-9]\d*)$/.test(digits) || !fits(digits)) return raw;
  if (
    bytes.length === Math.ceil(columnLength / 8) &&
    fits(`0x${bytes.toString("hex")}`)
  )
    return UNCLEAR_BITS;
  return columnLength === 1 ? Number(digits) : digits;
}

const TO_SECONDS = `
  SELECT UNIX_TIMESTAMP(t.moment) AS seconds
  FROM JSON_TABLE(?, '$[*]' COLUMNS (n FOR ORDINALITY, moment VARCHAR(30) PATH '$')) AS t ORDER BY t.n`;
const MOMENTS_AT_ONCE = 20_000;

export async function describe(
  result: Result,
  query: Query,
): Promise<ResultColumn[]> {
  const fields = (result.fields ?? []) as Field[];
  for (const [at, field] of fields.entries())
    if (TYPE_NAMES[field.columnType] === "bit" && !field.schema)
      for (const row of result.rows) row[at] = bitsOrDigits(row[at], field);
  const columns = fields.map((field) => ({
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
  for (const slice of slices(moments, MOMENTS_AT_ONCE)) {
    const rows = await query(TO_SECONDS, [JSON.stringify(slice)]);
    for (const [at, row] of rows.entries())
      converted.set(slice[at], row.seconds ?? 0);
  }
  for (const row of result.rows)
    for (const at of positions) row[at] = converted.get(row[at]);
  return columns;
}
