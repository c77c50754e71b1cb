/** What a cast returns. */

import type { DialectName, Kind } from "../../../runtime/core/schema.js";
import { kindOf as mysqlKind } from "../../../runtime/dialects/mysql/column-types.js";
import { kindOf as postgresKind } from "../../../runtime/dialects/postgres/column-types.js";
import { expectType } from "./parameters.js";
import type { Pass } from "./scope.js";
import type { ValueType } from "./types.js";
import {
  hasKind,
  ifNotNull,
  isDate,
  isExact,
  isNumber,
  type Value,
} from "./values.js";

const POSTGRES_NAMES: readonly (readonly [RegExp, string])[] = [
  [/^pg_catalog\./, ""],
  [/^(int|int4)\b/, "integer"],
  [/^int2\b/, "smallint"],
  [/^int8\b/, "bigint"],
  [/^(float8|float)\b/, "double precision"],
  [/^float4\b/, "real"],
  [/^(decimal|dec)\b/, "numeric"],
  [/^bool\b/, "boolean"],
  [/^(character|char) varying/, "varchar"],
  [/^character\b/, "char"],
  [/^interval\b[^[]*/, "interval"],
];

/** SQLite casts to the name's affinity, so `CAST(x AS date)` is a number. */
const SQLITE_KINDS: readonly (readonly [RegExp, Kind])[] = [
  [/int/, "integer"],
  [/char|clob|text/, "text"],
  [/blob/, "bytes"],
  [/^(dec|numeric)/, "decimal"],
];

function castType(written: string, dialect: DialectName): ValueType {
  if (dialect === "sqlite")
    return {
      kind: SQLITE_KINDS.find(([form]) => form.test(written))?.[1] ?? "float",
    };
  if (dialect === "mysql") {
    if (/^(un)?signed/.test(written))
      return {
        kind: "integer",
        type: written.startsWith("un") ? "bigint unsigned" : "bigint",
      };
    const type = written.replace(/^real/, "double").replace(/^nchar/, "char");
    return { kind: mysqlKind(type), type };
  }
  const type = POSTGRES_NAMES.reduce(
    (name, [form, usual]) => name.replace(form, usual),
    written,
  );
  const dimensions = type.split("[").length - 1;
  return {
    kind: postgresKind(type),
    type,
    ...(dimensions > 0 && { dimensions }),
  };
}

export function cast(value: Value, written: string, pass: Pass): Value {
  const { dialect, catalog } = pass;
  const type = castType(written, dialect);
  const target = { nullable: false, type };
  const isParameter = value.key?.startsWith(":") === true;
  // SQLite and MySQL convert any value, so a cast says less of a parameter there.
  if (isParameter)
    expectType(value, type, dialect === "postgres" ? "cast" : "operand");
  const constant = value.literal !== undefined || isParameter;
  if (!constant && catalog.mayBeUsers("::", [value, target]))
    return { nullable: true, type };
  return {
    nullable:
      value.nullable || !alwaysConverts(value, target, constant, dialect),
    type,
    ifNotNull: ifNotNull(value),
    ordinary:
      hasKind(target, "integer") ||
      (value.ordinary === true &&
        (isNumber(value)
          ? isNumber(target)
          : isDate(value) && isDate(target))) ||
      (type.type === "interval" &&
        /^[\d ]+[a-z]*$/.test(value.literal?.text ?? "")),
    nonZero: value.nonZero && isExact(value) && hasKind(target, "float"),
    parameters: isParameter ? value.parameters : undefined,
    literal:
      value.literal?.of === "string" &&
      hasKind(target, "text") &&
      !written.includes("(")
        ? value.literal
        : undefined,
  };
}

function alwaysConverts(
  value: Value,
  target: Value,
  constant: boolean,
  dialect: DialectName,
): boolean {
  if (dialect === "sqlite") return true;
  if (dialect === "postgres") {
    if (constant || hasKind(target, "text", "json") || target.type?.dimensions)
      return true;
    // An infinite timestamp has no time of day, and JSON's null is no number.
    if (/^time(tz)?\b/.test(target.type?.type ?? ""))
      return value.ordinary === true || hasKind(value, "text", "time");
    return (
      isDate(target) || (value.type !== undefined && !hasKind(value, "json"))
    );
  }
  if (isDate(target) || hasKind(target, "time"))
    return isDate(value) && value.ordinary === true;
  // Bytes may be no text in the character set.
  const plain =
    isNumber(value) || isDate(value) || hasKind(value, "text", "enum", "time");
  return plain && (isNumber(target) || hasKind(target, "text", "bytes"));
}
