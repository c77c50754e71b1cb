import type { Bind, Pattern, SqlColumn, Syntax } from "../../core/dialect.js";
import { nameList } from "../../core/statements/names.js";
import { hex } from "../../core/values/bytes.js";
import { isBytes } from "../../core/values/realm.js";
import { holdsJson, quoteWith } from "../common-syntax.js";
import { add } from "./add.js";
import { limitsOf } from "./column-types.js";

const SHORT_LIST = 16;

function oneOf(
  column: SqlColumn,
  values: readonly unknown[],
  bind: Bind,
): string | undefined {
  if (holdsJson(column)) return undefined;
  const { sql, codec, spec } = column;
  const { sorting } = codec;
  if (codec.compare) {
    const distinct = [...new Set(values)];
    // A Unix time's comparison is itself an OR, and the planner finds no index for an OR of those.
    const few =
      distinct.length <= SHORT_LIST && !spec.stored?.startsWith("unix");
    if (!sorting || few)
      return `(${distinct.map((value) => codec.compare?.(sql, "=", () => bind(value))).join(" OR ")})`;
    const json = `[${distinct.map(jsonItem).join(",")}]`;
    const list = (): string =>
      `(SELECT value AS v FROM json_each(${bind(json)}))`;
    return `(${sorting.within(sql, list)} AND ${sorting.key(sql)} IN (SELECT ${sorting.key("v")} FROM ${list()}))`;
  }
  return `${sql} IN (${listItems(values, bind)})`;
}

/** What goes between the parentheses of IN. */
export function listItems(values: readonly unknown[], bind: Bind): string {
  if (values.length <= SHORT_LIST)
    return values.map((value) => bind(value)).join(", ");
  // One variable, however long the list. JSON has no bytes, so those go as hexadecimal in an array of one.
  const item = values.some((value) => isBytes(value))
    ? "iif(type = 'array', unhex(value ->> 0), value)"
    : "value";
  return `SELECT ${item} FROM json_each(${bind(`[${values.map(jsonItem).join(",")}]`)})`;
}

function tuplesIn(
  columns: readonly SqlColumn[],
  tuples: readonly (readonly unknown[])[],
  bind: Bind,
): string | undefined {
  if (
    columns.some(
      (column) => holdsJson(column) || column.codec.compare !== undefined,
    )
  )
    return undefined;
  const items = columns.map(
    (_, at) =>
      `iif(json_type(value, '$[${at}]') = 'array', unhex(value ->> '$[${at}][0]'), value ->> ${at})`,
  );
  const list = `[${tuples.map((tuple) => `[${tuple.map(jsonItem).join(",")}]`).join(",")}]`;
  return `(${nameList(columns)}) IN (SELECT ${items.join(", ")} FROM json_each(${bind(list)}))`;
}

function jsonItem(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(value);
  if (isBytes(value)) return `["${hex(value)}"]`;
  if (typeof value === "bigint" || Number.isSafeInteger(value))
    return String(value);
  return (value as number).toExponential(17).replace("Infinity", "9e999");
}

/** LIKE ignores the case of ASCII letters, and of no others. GLOB can be told exactly. */
function like(
  { sql }: SqlColumn,
  pattern: Pattern,
  ignoreCase: boolean,
  bind: Bind,
): string {
  const globOf = (character: string): string => {
    const forms = ignoreCase
      ? [character, character.toLowerCase(), character.toUpperCase()]
      : [character];
    const single = [...new Set(forms)].filter(
      (form) => Array.from(form).length === 1,
    );
    return single.length > 1 || "*?[".includes(character)
      ? `[${single.join("")}]`
      : character;
  };
  const glob = pattern.map((part) =>
    part === "%"
      ? "*"
      : part === "_"
        ? "?"
        : Array.from(part.text, globOf).join(""),
  );
  return `${sql} GLOB ${bind(glob.join(""))}`;
}

function aggregate(
  name: "sum" | "avg" | "min" | "max",
  { sql, spec, codec }: SqlColumn,
): string {
  const key = codec.sorting?.key(sql) ?? codec.order?.(sql);
  if (key && spec.stored) return `${name}(${key})`;
  // The key of a time is 29 characters long, and the stored spelling follows it.
  if (key)
    return `coalesce(substr(${name}(iif(length(${key}) = 29, ${key} || ${sql}, NULL)), 30), ${name}(${sql}))`;
  const { scale = 0 } = limitsOf(spec.type);
  if (name !== "sum" || spec.kind !== "decimal" || scale <= 0)
    return `${name}(${sql})`;
  // Decimals are stored as doubles. Summed as whole units they stay exact, if each is a whole number of units.
  const units = `CAST(round(${sql} * 1e${scale}) AS INTEGER)`;
  const isWhole = `${units} / 1e${scale} = ${sql} AND abs(${sql} * 1e${scale}) < 1e15`;
  return `CASE WHEN min(${isWhole}) THEN sum(iif(${isWhole}, ${units}, 0)) || 'e-${scale}' ELSE sum(${sql}) END`;
}

export const syntax: Syntax = {
  returning: true,
  insertId: true,
  triggersRewriteRows: true,
  errorAbortsTransaction: false,
  inProcess: true,
  storesAnyBytes: true,
  nullsFirst: true,
  defaultInValues: false,
  maxParameters: 32_766,
  insertRows: 50,
  defaultValues: "DEFAULT VALUES",
  failOnConflict: " OR ABORT",
  noLimit: "-1",
  quoteName: quoteWith('"'),
  placeholder: () => "?",
  quoteValue: (value) => {
    if (typeof value !== "string") return `X'${hex(value)}'`;
    return value.includes("\0")
      ? `CAST(X'${hex(Buffer.from(value))}' AS TEXT)`
      : `'${value.replaceAll("'", "''")}'`;
  },
  // A transaction that starts by reading cannot wait for the write lock later, so a writer takes it at once.
  begin: ({ readOnly }) => [readOnly ? "BEGIN" : "BEGIN IMMEDIATE"],
  lock: () => "",
  oneOf,
  tuplesIn,
  like,
  add,
  verbatim: (column) => `quote(${column})`,
  // This lasts until the transaction ends, which is when the checks are then made.
  deleteCycle: (deletes) => [
    (): string => "PRAGMA defer_foreign_keys = ON",
    ...deletes,
  ],

  aggregate,
};
