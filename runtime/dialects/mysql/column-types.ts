import type { Kind } from "../../core/schema.js";
import type { Limits } from "../../core/dialect.js";
import {
  integerLimits,
  kindTable,
  parseType,
  sizeLimits,
} from "../../core/type-name.js";

const KINDS = kindTable({
  integer: "tinyint,smallint,mediumint,int,integer,bigint,year",
  float: "float,double",
  decimal: "decimal",
  text: "char,varchar,tinytext,text,mediumtext,longtext",
  uuid: "uuid",
  date: "date",
  time: "time",
  datetime: "datetime",
  instant: "timestamp",
  enum: "enum",
  set: "set",
  json: "json",
  bytes:
    "binary,varbinary,tinyblob,blob,mediumblob,longblob,vector,geometry,point,linestring,polygon," +
    "multipoint,multilinestring,multipolygon,geometrycollection,geomcollection",
});

/** The bits of an integer type, or of the length of a text or blob type, by its prefix. */
const BITS: Readonly<Record<string, number>> = {
  tiny: 8,
  small: 16,
  medium: 24,
  long: 32,
  big: 64,
};

/** The type's first word, without its size, `unsigned` or `zerofill`. */
export function baseOf(type: string): string {
  return /^\w*/.exec(type)?.[0] ?? "";
}

export function kindOf(type: string): Kind {
  if (/^(tinyint|bit)\(1\)/.test(type)) return "boolean";
  return KINDS.get(baseOf(type)) ?? "other";
}

export function limitsOf(type: string): Limits {
  const base = baseOf(type);
  const name = parseType(type);
  const kind = kindOf(type);
  const [, prefix = "", family] =
    /^(tiny|small|medium|long|big)?(int|text|blob)/.exec(base) ?? [];
  if (family === "int")
    return integerLimits(BITS[prefix] ?? 32, type.includes("unsigned"));
  if (family !== undefined) return { bytes: 2 ** (BITS[prefix] ?? 16) - 1 };
  if (base === "year") return { min: 0n, max: 2155n };
  if (kind === "time" || kind === "datetime" || kind === "instant")
    return { scale: name.size ?? 0 };
  if (kind === "float")
    return name.scale === undefined ? {} : { scale: name.scale };
  if (kind === "decimal" && type.includes("unsigned"))
    return { ...sizeLimits(kind, name), min: 0n };
  return base === "vector" ? {} : sizeLimits(kind, name);
}
