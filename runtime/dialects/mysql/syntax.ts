import type { Bind, Pattern, SqlColumn, Syntax } from "../dialect.js";
import { hex, likeText, quoteWith } from "../shared.js";
import { isSpatial, operandType } from "./codecs.js";
import { seconds } from "./timestamps.js";

const MAX_PADDED_LIST = 1024;

function oneOf(
  { sql, spec, wire }: SqlColumn,
  values: readonly unknown[],
  bind: Bind,
): string | undefined {
  if (spec.kind === "json" || spec.as === "json") return undefined;
  // Few lengths mean few prepared statements, which the server limits across all its clients.
  const length =
    values.length > MAX_PADDED_LIST
      ? values.length
      : 2 ** Math.ceil(Math.log2(values.length));
  const cast = operandType(spec);
  const items = Array.from({ length }, (_, at) => {
    const placeholder = bind(values[Math.min(at, values.length - 1)]);
    return spec.kind === "instant"
      ? seconds(placeholder)
      : cast
        ? `CAST(${placeholder} AS ${cast})`
        : placeholder;
  });
  const left =
    spec.kind === "instant" || isSpatial(spec)
      ? (wire.select?.(sql) ?? sql)
      : sql;
  return `${left} IN (${items.join(", ")})`;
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
  errorSpoilsTransaction: false,
  inProcess: false,
  nullsFirst: true,
  defaultInValues: true,
  // Past the protocol's 65,535, the connection writes the values into the statement.
  maxParameters: 1_000_000,
  insertRows: 1000,
  defaultValues: "() VALUES ()",
  noLimit: "18446744073709551615",
  quoteName: quoteWith("`"),
  placeholder: () => "?",
  quoteValue,
  begin: ({ isolation, readOnly }) => [
    ...(isolation
      ? [`SET TRANSACTION ISOLATION LEVEL ${isolation.toUpperCase()}`]
      : []),
    `START TRANSACTION${readOnly ? " READ ONLY" : ""}`,
  ],
  lock: (mode, wait) =>
    (mode === "update" ? "FOR UPDATE" : "LOCK IN SHARE MODE") + wait,
  orderNulls: (expression, direction, nulls) =>
    `${expression()} IS NULL${nulls === "first" ? " DESC" : ""}, ${expression()}${direction}`,
  oneOf,
  like,
  verbatim: (column) => `CAST(${column} AS BINARY)`,
  // Each server reads one of the two comments.
  deleteCycle: (deletes) =>
    deletes.map(
      (render) => (bind) =>
        render(bind).replace(
          "DELETE",
          "/*M! SET STATEMENT foreign_key_checks = 0 FOR */ DELETE /*+ SET_VAR(foreign_key_checks = 0) */",
        ),
    ),
  cycleSkipsChecks: true,
  aggregate: (name, { sql, wire }) =>
    // An average of exact numbers would be rounded to four places.
    name === "avg"
      ? `AVG(${sql} + 0e0)`
      : `${name.toUpperCase()}(${wire.select?.(sql) ?? sql})`,
};
