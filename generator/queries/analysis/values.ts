/** What is known of an expression's value, and how that combines. */

import type { DialectName, Kind } from "../../../runtime/core/schema.js";
import type { Literal } from "./parser/tree.js";
import type { SourceColumn, ValueType } from "./types.js";

/** Why a parameter has a type, weakest first. */
export const REASONS = [
  "guess",
  "operand",
  "column",
  "assignment",
  "cast",
] as const;
export type Reason = (typeof REASONS)[number];

export interface Occurrence {
  readonly name: string;
  type?: ValueType;
  reason?: Reason;
  source?: SourceColumn | undefined;
  list?: boolean;
  assigned?: boolean;
  /** The statement asks whether it is NULL. */
  tested?: boolean;
  /** Set where it is assigned, or compared in a way that matches NULL: whether the other side can be NULL. */
  takesNull?: boolean;
}

/** Each fact says that a field or an expression is not NULL, or that a side of an outer join found a row. */
export type Facts = readonly string[];

/** What stays true of a value when it becomes a column of a subquery. */
export interface Traits {
  readonly nullable: boolean;
  readonly type?: ValueType | undefined;
  readonly source?: SourceColumn | undefined;
  /** A number that is not infinite, or a date that is neither infinite, zero nor malformed. */
  readonly ordinary?: boolean | undefined;
  readonly nonZero?: boolean | undefined;
  /** It may differ when the engine evaluates it a second time, so a condition on it proves nothing. */
  readonly volatile?: boolean | undefined;
  /** SQLite's `->>`: it is read as text, but may be a number inside the statement. */
  readonly untyped?: boolean | undefined;
}

export interface Value extends Traits {
  /** Equal for expressions that are equal in every row. It is the fact that this one is not NULL. */
  readonly key?: string | undefined;
  readonly ifNotNull?: Facts | undefined;
  readonly ifTrue?: Facts | undefined;
  readonly ifFalse?: Facts | undefined;
  readonly ifFalseOrNull?: Facts | undefined;
  /** The side of an outer join whose absence is the only way for it to be NULL. */
  readonly missingSide?: string | undefined;
  readonly literal?: Literal | undefined;
  /** The parameters whose value this may be, unchanged. */
  readonly parameters?: readonly Occurrence[] | undefined;
  /** The parameters that this is an interval away from. */
  readonly shifted?: readonly Occurrence[] | undefined;
  readonly elements?: readonly Value[] | undefined;
}

/** A column of a statement's result. */
export interface Output extends Value {
  readonly name: string | undefined;
}

export const UNKNOWN: Value = { nullable: true };
export const BOOLEAN: ValueType = { kind: "boolean" };

export function traitsOf(value: Traits): Traits {
  const { nullable, type, source, ordinary, nonZero, volatile, untyped } =
    value;
  return { nullable, type, source, ordinary, nonZero, volatile, untyped };
}

export const ifNotNull = (value: Value): Facts => value.ifNotNull ?? [];
export const ifTrue = (value: Value): Facts => value.ifTrue ?? ifNotNull(value);
export const ifFalse = (value: Value): Facts =>
  value.ifFalse ?? ifNotNull(value);
export const ifFalseOrNull = (value: Value): Facts =>
  value.nullable ? (value.ifFalseOrNull ?? []) : ifFalse(value);

export function common([first = [], ...rest]: readonly Facts[]): Facts {
  return first.filter((fact) => rest.every((facts) => facts.includes(fact)));
}

/** The fact that a row of a FULL JOIN has at least one of its sides. */
export function eitherSide(one: string, other: string): string {
  return [one, other].sort().join("|");
}

export const anyNullable = (values: readonly Traits[]): boolean =>
  values.some(({ nullable }) => nullable);

/** Undefined for an array. */
export function kindOf(value: Traits | undefined): Kind | undefined {
  return value?.type?.dimensions ? undefined : value?.type?.kind;
}

export function hasKind(value: Traits | undefined, ...kinds: Kind[]): boolean {
  return kinds.some((kind) => kind === kindOf(value));
}

export const isNumber = (value: Traits | undefined): boolean =>
  hasKind(value, "integer", "decimal", "float", "boolean");

export const isDate = (value: Traits | undefined): boolean =>
  hasKind(value, "date", "datetime", "instant");

export const isExact = (value: Traits): boolean =>
  hasKind(value, "integer", "decimal", "boolean");

export function arrayOf({ type }: Traits): ValueType | undefined {
  return type && { kind: type.kind, dimensions: (type.dimensions ?? 0) + 1 };
}

/** The type of arithmetic on these. SQLite has no decimal arithmetic. */
export function numberType(
  operands: readonly Value[],
  dialect: DialectName,
): ValueType | undefined {
  const sqlite = dialect === "sqlite";
  if (operands.every((value) => hasKind(value, "integer", "boolean")))
    return { kind: "integer" };
  if (!sqlite && !operands.every(isNumber)) return undefined;
  return { kind: !sqlite && operands.every(isExact) ? "decimal" : "float" };
}

/** A value that is any one of these, as in CASE, COALESCE and UNION. */
export function oneOf(values: readonly Value[], dialect: DialectName): Value {
  const present = values.filter(({ literal }) => literal?.of !== "null");
  const [first] = present;
  if (!first) return values[0] ?? UNKNOWN;
  const sameSource = present.every(
    ({ source }) => source?.column === first.source?.column,
  );
  return {
    nullable: anyNullable(values),
    type: commonType(
      present.filter(({ type, parameters }) => type ?? !parameters?.length),
      dialect,
    ),
    source: sameSource ? first.source : undefined,
    ordinary: present.every(({ ordinary }) => ordinary),
    volatile: present.some(({ volatile }) => volatile),
    untyped: present.some(({ untyped }) => untyped),
    parameters: present.flatMap(({ parameters }) => parameters ?? []),
  };
}

function commonType(
  values: readonly Value[],
  dialect: DialectName,
): ValueType | undefined {
  const { type } = values.find(({ literal }) => !literal) ?? values[0] ?? {};
  if (!type) return undefined;
  const others = values.filter((value) => !fitsAsLiteral(value, type, dialect));
  if (others.every((value) => value.type?.kind === type.kind)) {
    const exact = others.every((value) => value.type?.type === type.type);
    const { type: _, ...general } = type;
    return exact ? type : general;
  }
  if (values.every(isNumber)) {
    const decimal =
      values.every(isExact) && values.some((v) => hasKind(v, "decimal"));
    return decimal ? { kind: "decimal" } : numberType(values, dialect);
  }
  if (dialect === "mysql" && values.every(isDate)) return { kind: "datetime" };
  const textual = (value: Value): boolean =>
    hasKind(value, "text", "enum", "time") || isDate(value);
  return dialect !== "postgres" && values.every(textual)
    ? { kind: "text" }
    : undefined;
}

const LITERAL_FORMS: Partial<Record<Kind, RegExp>> = {
  boolean: /^number [01]$/,
  decimal: /^number \d+(\.0*)?$/,
  json: /^string (\[\]|\{\}|null)$/,
  date: /^string \d{4}-\d\d-\d\d$/,
  datetime: /^string \d{4}-\d\d-\d\d \d\d:\d\d:\d\d$/,
};

function fitsAsLiteral(
  { literal }: Value,
  { kind }: ValueType,
  dialect: DialectName,
): boolean {
  if (!literal) return false;
  if (literal.of === "string" && dialect !== "sqlite")
    return dialect === "postgres";
  return LITERAL_FORMS[kind]?.test(`${literal.of} ${literal.text}`) ?? false;
}
