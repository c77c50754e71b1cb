/** The type that a name in a cast stands for. */

import type { DialectName, Kind } from "../../../runtime/core/schema.js";
import { kindOf as mysqlKind } from "../../../runtime/dialects/mysql/column-types.js";
import { kindOf as postgresKind } from "../../../runtime/dialects/postgres/column-types.js";
import type { ValueType } from "./types.js";

const POSTGRES_NAMES: readonly (readonly [RegExp, string])[] = [
  [/^pg_catalog\./, ""],
  [/^(int|int4)\b/, "integer"],
  [/^int2\b/, "smallint"],
  [/^int8\b/, "bigint"],
  [/^(float8|float)\b/, "double precision"],
  [/^float4\b/, "real"],
  [/^(decimal|dec)\b/, "numeric"],
  [/^bool\b/, "boolean"],
  [/^(\w+) with time zone/, "$1tz"],
  [/ without time zone/, ""],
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

export function typeNamed(written: string, dialect: DialectName): ValueType {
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
