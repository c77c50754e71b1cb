import type { Kind } from "../../core/schema.js";
import type { Limits } from "../../core/dialect.js";
import {
  integerLimits,
  kindTable,
  parseType,
  sizeLimits,
} from "../../core/type-name.js";

const KINDS = kindTable({
  integer: "smallint,integer,bigint",
  float: "real,double precision",
  decimal: "numeric",
  boolean: "boolean",
  text: "text,varchar,char,bpchar,citext,name",
  uuid: "uuid",
  date: "date",
  time: "time",
  datetime: "timestamp",
  instant: "timestamptz",
  json: "json,jsonb",
  bytes: "bytea",
});

export function kindOf(type: string): Kind {
  return KINDS.get(parseType(type).base) ?? "other";
}

export function limitsOf(type: string): Limits {
  const name = parseType(type);
  const kind = kindOf(type);
  if (kind === "integer") {
    return integerLimits(
      name.base === "smallint" ? 16 : name.base === "integer" ? 32 : 64,
    );
  }
  if (kind === "time" || kind === "datetime" || kind === "instant")
    return { scale: name.size ?? 6 };
  return name.base === "name" ? { bytes: 63 } : sizeLimits(kind, name);
}
