import type { Bind, SqlColumn, Syntax } from "../../core/dialect.js";
import { ValidationError } from "../../core/errors.js";
import { nameList, qualifiedName } from "../../core/statements/names.js";
import { hex } from "../../core/values/bytes.js";
import { likeText } from "../common-syntax.js";
import { parseType } from "../../core/type-name.js";
import { delimiterOf, formatArray } from "./arrays.js";
import { limitsOf } from "./column-types.js";
import { extensionOperator } from "./extension-operators.js";
import { naming } from "./naming.js";
import { dropsPart } from "./type-guard.js";

function oneOf(
  { sql, spec, codec }: SqlColumn,
  values: readonly unknown[],
  bind: Bind,
): string | undefined {
  if (spec.dimensions || spec.type.endsWith("[]") || spec.type === "box")
    return undefined;
  if (spec.kind !== "integer")
    return codec.compare
      ? undefined
      : `${sql} ${codec.operator?.("=") ?? "="} ANY(${bind(formatArray(values, delimiterOf(spec.type)))})`;
  // The server hashes a long list only when it has the column's own type, so it is widened only on need.
  const { min = 0n, max = 0n } = limitsOf(spec.type);
  const [low, high] = [Number(min), Number(max)];
  const cast = values.some(
    (value) => (value as number) < low || (value as number) > high,
  )
    ? "::bigint[]"
    : "";
  return `${sql} = ANY(${bind(formatArray(values))}${cast})`;
}

/** Types a bound list for `unnest`. Never with a size, since such a cast truncates values where the column would refuse them. */
function listOf(
  { sql, spec, source }: SqlColumn,
  schema: string | undefined,
): ((list: string) => string) | undefined {
  const { kind, type, dimensions } = spec;
  if (dimensions || kind === "enum" || kind === "other") return undefined;
  if (kind === "integer") return (list) => `${list}::bigint[]`;
  if (kind === "text") return (list) => `${list}::text[]`;
  if (!dropsPart(spec)) return (list) => `${list}::${parseType(type).base}[]`;
  // Without its schema, a table's name could be taken for a built-in type's.
  if (source?.schema === undefined) return undefined;
  // The column may have been widened, so the list takes its live type. The inner COALESCE drops a domain.
  return (list) =>
    `COALESCE(${list}, ARRAY[COALESCE((NULL::${qualifiedName(naming, source, schema)}).${sql}, NULL)])`;
}

function bulkSource(
  columns: readonly SqlColumn[],
  rows: readonly (readonly unknown[])[],
  bind: Bind,
): string | undefined {
  const casts = columns.map((column) => listOf(column, bind.schema));
  if (!casts.every((cast) => cast !== undefined)) return undefined;
  const lists = casts.map((cast, at) =>
    cast(bind(formatArray(rows.map((row) => row[at])))),
  );
  return `SELECT * FROM unnest(${lists.join(", ")})`;
}

function quoteValue(value: string | Uint8Array): string {
  if (typeof value !== "string") return `decode('${hex(value)}', 'hex')`;
  if (value.includes("\0"))
    throw new ValidationError(
      "PostgreSQL text cannot hold a NUL character; remove it, or use bytes",
    );
  const quoted = `'${value.replaceAll("'", "''")}'`;
  return value.includes("\\") ? `E${quoted.replaceAll("\\", "\\\\")}` : quoted;
}

export const syntax: Syntax = {
  defaultSchema: naming.defaultSchema,
  returning: true,
  insertId: false,
  triggersRewriteRows: true,
  errorAbortsTransaction: true,
  writesInWith: true,
  inProcess: false,
  storesAnyBytes: false,
  nullsFirst: false,
  defaultInValues: true,
  maxParameters: 65_535,
  insertRows: 1000,
  defaultValues: "DEFAULT VALUES",
  noLimit: "ALL",
  quoteName: naming.quoteName,
  placeholder: (position) => `$${position}`,
  quoteValue,
  begin: ({ isolation, readOnly }) => [
    `BEGIN${isolation ? ` ISOLATION LEVEL ${isolation.toUpperCase()}` : ""}${readOnly ? " READ ONLY" : ""}`,
  ],
  lock: (mode, wait, only) =>
    `FOR ${mode.toUpperCase()}${only === undefined ? "" : ` OF ${only}`}${wait}`,
  deniedCodes: ["42501"],
  // A lock takes the right to update, and obeys the policies for that.
  lockLimits: (tables, bind) =>
    `SELECT 1 FROM unnest(${bind(formatArray(tables))}::text[]) name WHERE row_security_active(name) OR NOT has_any_column_privilege(name, 'UPDATE')`,
  setConstraint: (name, mode) => `SET CONSTRAINTS ${name} ${mode}`,
  oneOf,
  like: ({ sql, spec }, pattern, ignoreCase, bind) => {
    const text = /^(text|varchar)/.test(spec.type) ? sql : `${sql}::text`;
    return `${text} ${ignoreCase ? "ILIKE" : "LIKE"} ${bind(likeText(pattern))} ESCAPE '!'`;
  },
  bulkSource,
  tuplesIn: (columns, tuples, bind) => {
    // Compared as text, these would lose their padding, their collation or their index.
    if (
      columns.some(({ spec }) => spec.collated === true || spec.kind === "json")
    )
      return undefined;
    const source = bulkSource(columns, tuples, bind);
    return source && `(${nameList(columns)}) IN (${source})`;
  },
  verbatim: (column) => `${column}::text COLLATE "C"`,
  // Foreign keys are checked at the end of a statement, so one statement deletes them all.
  deleteCycle: (deletes) => [
    (bind) =>
      `WITH ${deletes.map((render, at) => `storedhash_delete_${at} AS (${render(bind)})`).join(", ")} SELECT 1`,
  ],

  aggregate: (name, { sql, spec, codec }) => {
    if (name === "avg") return `avg(${sql})::float8`;
    if (name === "sum")
      return `sum(${sql}${spec.kind === "boolean" ? "::integer" : ""})`;
    if (spec.kind === "boolean")
      return `bool_${name === "min" ? "and" : "or"}(${sql})`;
    if (spec.kind === "uuid") return `${name}(${sql}::text COLLATE "C")`;
    if (spec.type === "citext")
      return `${extensionOperator("citext", name)}(${sql})`;
    return spec.domain
      ? `${name}(CASE WHEN true THEN ${sql} END)`
      : `${name}(${codec.order?.(sql) ?? sql})`;
  },
};
