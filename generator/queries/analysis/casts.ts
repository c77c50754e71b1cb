/** What a cast returns. */

import type { DialectName } from "../../../runtime/core/schema.js";
import { expectType } from "./parameters.js";
import type { Pass } from "./scope.js";
import { typeNamed } from "./type-names/index.js";
import {
  hasKind,
  ifNotNull,
  isDate,
  isExact,
  isNumber,
  type Value,
} from "./values.js";

export function cast(value: Value, written: string, pass: Pass): Value {
  const { dialect, catalog } = pass;
  const type = typeNamed(written, dialect);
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
