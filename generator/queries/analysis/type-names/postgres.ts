import { kindOf } from "../../../../runtime/dialects/postgres/column-types.js";
import type { ValueType } from "../types.js";

const NAMES: readonly (readonly [RegExp, string])[] = [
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

export function postgresType(written: string): ValueType {
  const type = NAMES.reduce(
    (name, [form, usual]) => name.replace(form, usual),
    written,
  );
  const dimensions = type.split("[").length - 1;
  return {
    kind: kindOf(type),
    type,
    ...(dimensions > 0 && { dimensions }),
  };
}
