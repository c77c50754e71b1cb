import { onMariadb, onMysql } from "./per-server.js";
import type { Bind, Pattern, SqlColumn, Syntax } from "../../core/dialect.js";
import { hex } from "../../core/values/bytes.js";
import { holdsJson, likeText, quoteWith } from "../common-syntax.js";
import { isSingle, isSpatial, operandCast } from "./codecs.js";
import { onDuplicate, onlyDuplicates } from "./duplicates.js";
import { compareLabels } from "./enum-order.js";
import { seconds, ZONE_IS_FIXED } from "./timestamps.js";

const MAX_PADDED_LIST = 1024;

export const quoteName = quoteWith("`");

function tuplesIn(
  columns: readonly SqlColumn[],
  tuples: readonly (readonly unknown[])[],
  bind: Bind,
): string | undefined {
  if (columns.some((column) => holdsJson(column) || isSingle(column.spec)))
    return undefined;
  // MySQL takes a list of one for `=`, which is not exact for a time.
  if (tuples.length === 1 && columns.some(({ spec }) => spec.kind === "time"))
    return undefined;
  const row = (terms: readonly string[]): string =>
    terms.length > 1 ? `(${terms.join(", ")})` : terms.join();
  const operands = columns.map(({ spec }) =>
    spec.kind === "instant" ? seconds("?") : (operandCast(spec)?.("?") ?? "?"),
  );
  // Few lengths mean few prepared statements, which the server limits across all its clients.
  const length =
    tuples.length > MAX_PADDED_LIST
      ? tuples.length
      : 2 ** Math.ceil(Math.log2(tuples.length));
  for (let at = 0; at < length; at++)
    for (const value of tuples[Math.min(at, tuples.length - 1)] ?? [])
      bind(value);
  const left = columns.map(({ sql, spec, codec }) =>
    spec.kind === "instant" || isSpatial(spec)
      ? (codec.select?.(sql) ?? sql)
      : sql,
  );
  return `${row(left)} IN (${new Array<string>(length).fill(row(operands)).join(", ")})`;
}

function like(
  { sql, spec }: SqlColumn,
  pattern: Pattern,
  ignoreCase: boolean,
  bind: Bind,
): string {
  const text = likeText(pattern);
  const unicode = `CONVERT(${sql} USING utf8mb4)`;
  if (ignoreCase)
    return `LOWER(${unicode}) COLLATE utf8mb4_bin LIKE LOWER(${bind(text)}) ESCAPE '!'`;
  const exact = `${unicode} COLLATE utf8mb4_bin LIKE ${bind(text)} ESCAPE '!'`;
  // The column's own collation finds a superset through its index. Only ASCII is sure to exist in its character set.
  const prefix =
    typeof pattern[0] === "object" && spec.kind === "text"
      ? /^[ -~]*/.exec(pattern[0].text)?.[0]
      : undefined;
  return prefix
    ? `(${exact} AND ${sql} LIKE ${bind(likeText([{ text: prefix }, "%"]))} ESCAPE '!')`
    : exact;
}

export function quoteValue(value: string | Uint8Array): string {
  if (typeof value !== "string") return `X'${hex(value)}'`;
  // What a backslash means depends on sql_mode, and hexadecimal does not.
  return /[\\\0]/.test(value)
    ? `_utf8mb4 X'${hex(Buffer.from(value))}'`
    : `'${value.replaceAll("'", "''")}'`;
}

export const syntax: Syntax = {
  returning: false,
  insertId: true,
  triggersRewriteRows: false,
  errorAbortsTransaction: false,
  inProcess: false,
  storesAnyBytes: false,
  nullsFirst: true,
  defaultInValues: true,
  // Past the protocol's 65,535, the connection writes the values into the statement.
  maxParameters: 1_000_000,
  insertRows: 1000,
  shortStoreCheck: ZONE_IS_FIXED,
  defaultValues: "() VALUES ()",
  noLimit: "18446744073709551615",
  quoteName,
  placeholder: () => "?",
  quoteValue,
  begin: ({ isolation, readOnly }) => [
    ...(isolation
      ? [`SET TRANSACTION ISOLATION LEVEL ${isolation.toUpperCase()}`]
      : []),
    `START TRANSACTION${readOnly ? " READ ONLY" : ""}`,
  ],
  lock: (mode, wait) => {
    if (mode !== "share") return `FOR UPDATE${wait}`;
    // MySQL takes an option only after FOR SHARE, which MariaDB lacks.
    const share = "LOCK IN SHARE MODE";
    return wait ? `${onMariadb(share)} ${onMysql("FOR SHARE")}${wait}` : share;
  },
  lacksNullsOrder: true,
  // MySQL's default frame refuses a random order, and MariaDB refuses any frame here.
  rankFrame: " /*!80000 ROWS CURRENT ROW */",
  oneOf: (column, values, bind) =>
    tuplesIn(
      [column],
      values.map((value) => [value]),
      bind,
    ),
  compareLabels,
  tuplesIn,
  like,
  verbatim: (column) => `CAST(${column} AS BINARY)`,
  deleteCycle: (deletes) => [...deletes],
  // Each server reads one of the two comments.
  uncheckedDelete:
    "/*M! SET STATEMENT foreign_key_checks = 0 FOR */ DELETE /*+ SET_VAR(foreign_key_checks = 0) */",
  onDuplicate,
  onlyDuplicates,
  locksGaps: true,
  deniedCodes: ["1142", "1143"],
  viaPrimaryKey: " FORCE INDEX (PRIMARY)",
  aggregate: (name, { sql, spec, codec }) => {
    // An average of exact numbers would be rounded to four places.
    if (name === "avg") return `AVG(${sql} + 0e0)`;
    // The servers differ in how they return an aggregate of a BIT column.
    return `${name.toUpperCase()}(${spec.type.startsWith("bit") ? `${sql} + 0` : (codec.select?.(sql) ?? sql)})`;
  },
};
