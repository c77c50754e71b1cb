import type { Kind } from "../../core/schema.js";
import type { Limits } from "../../core/dialect.js";
import { integerLimits, parseType, sizeLimits } from "../../core/type-name.js";

/** A declared type is free text, so the first pattern that fits decides. */
const KINDS: readonly (readonly [RegExp, Kind])[] = [
  [/^(any)?$/, "dynamic"],
  [/^(bool|boolean|bit|(tinyint|bit) ?\(1\))$/, "boolean"],
  [/\b(tiny|small|medium|big|u)?int(eger|\d+)?\b|serial\b|^year$/, "integer"],
  [/^json/, "json"],
  [/char|clob|text/, "text"],
  [/blob|binary|bytea/, "bytes"],
  [/real|floa|doub/, "float"],
  [/^(dec|decimal|num|numeric|number|money)\b/, "decimal"],
  [/datetime|^timestamp/, "datetime"],
  [/^date\b/, "date"],
  [/^time\b/, "time"],
];

export function kindOf(type: string): Kind {
  return KINDS.find(([pattern]) => pattern.test(type))?.[1] ?? "other";
}

export function limitsOf(type: string): Limits {
  const kind = kindOf(type);
  return kind === "integer"
    ? integerLimits(64)
    : sizeLimits(kind, parseType(type));
}

/** Whether SQLite turns text that looks like a number into one when it stores it in this type. */
export function convertsText(type: string): boolean {
  return type.includes("int") || !/char|clob|text|blob|^(any)?$/.test(type);
}
