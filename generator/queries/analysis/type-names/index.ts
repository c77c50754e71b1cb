/** The type that a name in a cast stands for. */

import type { DialectName, Kind } from "../../../../runtime/core/schema.js";
import type { ValueType } from "../types.js";
import { mysqlType } from "./mysql.js";
import { postgresType } from "./postgres.js";

/** SQLite casts to the name's affinity, so `CAST(x AS date)` is a number. */
const SQLITE_KINDS: readonly (readonly [RegExp, Kind])[] = [
  [/int/, "integer"],
  [/char|clob|text/, "text"],
  [/blob/, "bytes"],
  [/^(dec|numeric)/, "decimal"],
];

export function typeNamed(written: string, dialect: DialectName): ValueType {
  if (dialect === "mysql") return mysqlType(written);
  if (dialect === "postgres") return postgresType(written);
  return {
    kind: SQLITE_KINDS.find(([form]) => form.test(written))?.[1] ?? "float",
  };
}
