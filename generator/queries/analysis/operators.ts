/** What each operator returns, and what its result proves of its operands. */

import type { DialectName } from "../../../runtime/core/schema.js";
import { expectAlike, expectType, mark } from "./parameters.js";
import { wordSet } from "./parser/tokens.js";
import {
  anyNullable,
  arrayOf,
  BOOLEAN,
  common,
  hasKind,
  ifFalse,
  ifFalseOrNull,
  ifNotNull,
  ifTrue,
  isDate,
  isNumber,
  numberType,
  UNKNOWN,
  type Value,
} from "./values.js";

export const COMPARISONS = wordSet("= <> < <= > >=");
const PATTERNS = wordSet("like ilike glob regexp ~ ~* !~ !~* !~~ !~~* ^@");
const CONTAINMENT = wordSet("@> <@ && ? ?| ?&");
const DISTANCES = wordSet("<-> <=> <#> <+>");
const TEXT = { kind: "text" } as const;

/** NULL if and only if an operand is. */
export function strict(
  operands: readonly Value[],
  rest: Partial<Value>,
): Value {
  return {
    nullable: anyNullable(operands),
    ifNotNull: operands.flatMap(ifNotNull),
    ...rest,
  };
}

export function applyOperator(
  name: string,
  args: readonly Value[],
  dialect: DialectName,
): Value {
  const [left = UNKNOWN, right = UNKNOWN] = args;
  const condition = logic(name, args) ?? comparison(name, args, dialect);
  if (condition) return { ...condition, type: BOOLEAN, ordinary: true };
  switch (name) {
    case "collate":
      return { ...left, key: undefined };
    case "unary +":
    case "unary -":
      return negative(name, left, dialect);
    case "+":
    case "-":
    case "*":
    case "/":
    case "%":
    case "div":
      return arithmetic(name, left, right, dialect);
    case "&":
    case "|":
    case "<<":
    case ">>":
      for (const arg of args) expectType(arg, { kind: "integer" }, "guess");
      return args.every(isNumber)
        ? strict(args, { type: { kind: "integer" }, ordinary: true })
        : UNKNOWN;
    case "||":
      for (const arg of args) expectType(arg, TEXT, "guess");
      if (dialect === "sqlite") return strict(args, { type: TEXT });
      // An array joined to NULL is that array, so the result proves nothing.
      return {
        nullable: anyNullable(args),
        type: args.every((arg) => hasKind(arg, "text", "integer"))
          ? TEXT
          : undefined,
      };
    case "->":
    case "#>":
    case "->>":
    case "#>>":
      expectType(right, TEXT, "guess");
      return strict(args, {
        nullable: true,
        type: name.endsWith(">>") ? TEXT : { kind: "json" },
        untyped: dialect === "sqlite" && name === "->>",
      });
    case "interval":
      expectType(left, { kind: "integer" });
      return {
        nullable: left.nullable,
        type: { kind: "other", type: "interval" },
        ordinary: isSmall(left),
      };
    case "against":
      expectType(left, TEXT);
      return { nullable: left.nullable, type: { kind: "float" } };
    case "array":
      expectAlike(args);
      return {
        nullable: args.some((arg) => arg.type?.dimensions),
        type: arrayOf(left),
      };
    default:
      return dialect === "postgres"
        ? postgresOperator(name, left, right)
        : UNKNOWN;
  }
}

/** Too small to take today's date out of range, in any unit. */
const isSmall = ({ literal }: Value): boolean =>
  /^\d{1,3}$/.test(literal?.text ?? "");

function logic(name: string, args: readonly Value[]): Value | undefined {
  const [value = UNKNOWN] = args;
  const nullable = anyNullable(args);
  const result = ((): Value | undefined => {
    switch (name) {
      case "and":
        return {
          nullable,
          ifTrue: args.flatMap(ifTrue),
          ifFalse: common(args.map(ifFalse)),
          ifFalseOrNull: common(args.map(ifFalseOrNull)),
        };
      case "or":
        return {
          nullable,
          ifTrue: common(args.map(ifTrue)),
          ifFalse: args.flatMap(ifFalse),
          ifFalseOrNull: args.flatMap(ifFalseOrNull),
        };
      case "xor":
        return { nullable };
      case "not":
        return strict(args, { ifTrue: ifFalse(value), ifFalse: ifTrue(value) });
      case "is true":
        return {
          nullable: false,
          ifTrue: ifTrue(value),
          ifFalse: ifFalseOrNull(value),
        };
      case "is false":
        return { nullable: false, ifTrue: ifFalse(value) };
      default:
        return undefined;
    }
  })();
  if (result) for (const arg of args) expectType(arg, BOOLEAN);
  return result;
}

function comparison(
  name: string,
  args: readonly Value[],
  dialect: DialectName,
): Value | undefined {
  const [left = UNKNOWN, right = UNKNOWN] = args;
  if (name === "is null") {
    mark(left, { tested: true });
    return { nullable: false, ifFalse: ifNotNull(left) };
  }
  if (name === "is not distinct") {
    expectAlike(args);
    mark(left, { takesNull: right.nullable });
    mark(right, { takesNull: left.nullable });
    const sure = args.some((arg) => !arg.nullable && !arg.elements);
    return { nullable: false, ifTrue: sure ? args.flatMap(ifNotNull) : [] };
  }
  if (COMPARISONS.has(name) || name === "between") {
    expectAlike(args);
    const nullable = anyNullable(args) || !comparable(args, dialect);
    return name === "between"
      ? strict([left], { nullable, ifTrue: args.flatMap(ifNotNull) })
      : strict(args, { nullable });
  }
  if (!PATTERNS.has(name) && name !== "match") return undefined;
  for (const arg of args) expectType(arg, TEXT);
  // On SQLite these two call whatever function the application supplies.
  if (dialect === "sqlite" && /^(regexp|match)$/.test(name)) return UNKNOWN;
  // SQLite's LIKE is false for a blob, even if the other side is NULL.
  const proves =
    dialect !== "sqlite" || args.every((arg) => hasKind(arg, "text"));
  const facts = [left, right].flatMap(ifNotNull);
  return {
    nullable: anyNullable(args) || name === "regexp",
    ifNotNull: proves ? facts : [],
    ifTrue: facts,
  };
}

/** MySQL converts what is compared with a date or time, and a failed conversion can be NULL. */
export function comparable(
  operands: readonly Value[],
  dialect: DialectName,
): boolean {
  if (dialect === "sqlite") return true;
  const values = operands.flatMap((value) => value.elements ?? value);
  // PostgreSQL compares open and closed paths, and such, to NULL.
  if (dialect === "postgres")
    return !values.some(({ type }) =>
      /^(path|polygon|line|lseg)$/.test(type?.type ?? ""),
    );
  const dated = (value: Value): boolean =>
    isDate(value) ||
    /^\d{4}-(0[1-9]|1[0-2])-(0[1-9]|1\d|2[0-8])( [01]\d(:[0-5]\d){2})?$/.test(
      value.literal?.text ?? "",
    );
  if (values.some(isDate)) return values.every(dated);
  const times = values.filter((value) =>
    hasKind(value, "time", "uuid", "other"),
  );
  return (
    times.length === 0 ||
    values.every((v) => v.type?.kind === times[0]?.type?.kind)
  );
}

function negative(name: string, value: Value, dialect: DialectName): Value {
  const { ordinary, nonZero, literal } = value;
  // SQLite's unary plus leaves text as it is.
  if (name === "unary +")
    return strict([value], {
      type: value.type,
      ordinary,
      nonZero,
      untyped: value.untyped,
    });
  return strict([value], {
    type: hasKind(value, "decimal")
      ? { kind: "decimal" }
      : numberType([value], dialect),
    ordinary: ordinary && isNumber(value),
    nonZero,
    literal:
      literal?.of === "number"
        ? { ...literal, text: `${-Number(literal.text)}` }
        : undefined,
  });
}

export function arithmetic(
  name: string,
  left: Value,
  right: Value,
  dialect: DialectName,
): Value {
  const args = [left, right];
  for (const [arg, other] of [args, args.toReversed()]) {
    if (other?.type?.type === "interval")
      expectType(
        arg,
        dialect === "mysql" ? { kind: "datetime" } : undefined,
        "guess",
      );
    else if (isNumber(other))
      expectType(
        arg,
        {
          kind: hasKind(other, "boolean")
            ? "integer"
            : (other?.type?.kind ?? "float"),
        },
        other?.literal ? "guess" : "operand",
      );
    else if (dialect !== "postgres")
      expectType(arg, { kind: "float" }, "guess");
  }
  const finite = args.map((arg) => arg.ordinary === true && isNumber(arg));
  const ordinary = args.every((arg) => arg.ordinary);
  const type =
    name === "div" ? ({ kind: "integer" } as const) : numberType(args, dialect);
  const date = args.find(isDate);
  if (dialect === "postgres") {
    // Adding paths can be NULL. Division by zero is an error.
    const known = args.every((arg) => arg.type && arg.type.type !== "path");
    const shifted =
      date &&
      args.every((arg) => arg === date || hasKind(arg, "integer", "other"));
    const interval = { kind: "other", type: "interval" } as const;
    return strict(args, {
      nullable: anyNullable(args) || !(known || args.some(isNumber) || date),
      type:
        type ??
        (shifted
          ? date.type
          : args.every(
                (arg) =>
                  isDate(arg) || arg.type?.type === "interval" || isNumber(arg),
              )
            ? interval
            : undefined),
      ordinary,
    });
  }
  if (args.some((arg) => arg.type?.type === "interval") && dialect === "mysql")
    return {
      nullable: anyNullable(args) || !ordinary || !date,
      type: date && { kind: hasKind(date, "instant") ? "instant" : "datetime" },
      shifted: args.flatMap((arg) => arg.parameters ?? arg.shifted ?? []),
      ifNotNull: args.flatMap(ifNotNull),
    };
  const divides = name === "/" || name === "%" || name === "div";
  // SQLite takes the remainder of whole numbers.
  const safeDivisor =
    right.nonZero === true && (name !== "%" || hasKind(right, "integer"));
  // SQLite returns NULL for NaN: infinity less infinity, or times zero.
  const neverNaN =
    dialect === "mysql" ||
    (name === "*"
      ? finite.every(Boolean) ||
        args.some((arg, at) => finite[at] && arg.nonZero)
      : finite.some(Boolean));
  return strict(args, {
    nullable: anyNullable(args) || (divides && !safeDivisor) || !neverNaN,
    type:
      name === "/" && dialect === "mysql" && type?.kind === "integer"
        ? { kind: "decimal" }
        : type,
    ordinary: finite.every(Boolean),
    nonZero:
      name === "*" &&
      args.every((arg) => arg.nonZero) &&
      args.some((arg) => hasKind(arg, "integer")),
  });
}

function postgresOperator(name: string, left: Value, right: Value): Value {
  const args = [left, right];
  const typed = (pattern: RegExp): boolean =>
    args.some(({ type }) => pattern.test(type?.type ?? type?.kind ?? ""));
  if (name === "timezone")
    return strict(args, {
      type: { kind: hasKind(right, "instant") ? "datetime" : "instant" },
      ordinary: right.ordinary,
    });
  if (name === "^") return strict(args, { type: { kind: "float" } });
  if (CONTAINMENT.has(name) || (name === "@@" && typed(/^ts(vector|query)$/)))
    return strict(args, { type: BOOLEAN });
  if (DISTANCES.has(name) && typed(/^(vector|halfvec|sparsevec|text|varchar)/))
    return strict(args, { type: { kind: "float" } });
  return UNKNOWN;
}
