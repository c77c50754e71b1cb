import { kindOf } from "../../../../runtime/dialects/mysql/column-types.js";
import type { ValueType } from "../types.js";

export function mysqlType(written: string): ValueType {
  if (/^(un)?signed/.test(written))
    return {
      kind: "integer",
      type: written.startsWith("un") ? "bigint unsigned" : "bigint",
    };
  const type = written.replace(/^real/, "double").replace(/^nchar/, "char");
  return { kind: kindOf(type), type };
}
