/** What a call returns, given its arguments. */

import type { DialectName } from "../../../runtime/core/schema.js";
import { ALWAYS, builtIn, type BuiltIn } from "./function-table.js";
import { expectAlike, expectType, mark } from "./parameters.js";
import { wordSet } from "./parser/tokens.js";
import { NULL, type Call, type Case, type Expression } from "./parser/tree.js";
import type { Context, Pass } from "./scope.js";
import {
  anyNullable,
  arrayOf,
  common,
  eitherSide,
  hasKind,
  ifNotNull,
  isDate,
  isExact,
  isNumber,
  numberType,
  oneOf,
  traitsOf,
  UNKNOWN,
  type Value,
} from "./values.js";

/** NULL whenever their first argument is, on every engine that has them. */
const STRICT = wordSet(`
  lower upper trim btrim ltrim rtrim length char_length substr substring left right abs round floor ceil ceiling date
  year month day date_format to_char json_extract json_unquote`);

const VOLATILE = wordSet(`
  random rand randomblob uuid gen_random_uuid uuidv4 uuidv7 uuid_generate_v4 nextval clock_timestamp sysdate`);

const RANKS = wordSet("row_number rank dense_rank ntile");

/** Returns the operator or CASE that a function is another spelling of. */
export function respelled(call: Call, dialect: DialectName): Call | Case {
  const { name, args } = call;
  if (call.operator || dialect === "postgres") return call;
  const [when, then, otherwise = NULL] = args;
  if (name === "ifnull") return { ...call, name: "coalesce" };
  if (name === "if" || (name === "iif" && dialect === "sqlite"))
    return when && then && args.length <= 3
      ? { is: "case", branches: [{ when, then }], otherwise }
      : call;
  const symbol = dialect === "mysql" ? MYSQL_OPERATORS.get(name) : undefined;
  return symbol ? { ...call, name: symbol, operator: true } : call;
}

const MYSQL_OPERATORS = new Map([
  ["mod", "%"],
  ["isnull", "is null"],
  ["date_add", "+"],
  ["date_sub", "-"],
]);

export function isAggregate(
  node: Expression,
  { dialect, catalog }: Pass,
): boolean {
  return (
    node.is === "call" &&
    !node.operator &&
    !node.over &&
    !catalog.facts.userRoutines?.includes(node.name) &&
    builtIn(node.name, node.args.length, dialect)?.aggregate === true
  );
}

/** A call of which nothing is known, so it may be an aggregate or return a set. */
export function isUnknownCall(node: Expression, pass: Pass): boolean {
  if (node.is === "unknown") return node.hasCall;
  if (node.is !== "call" || node.over) return false;
  const { dialect, catalog } = pass;
  const call = respelled(node, dialect);
  if (call.is !== "call" || call.operator) return false;
  if (catalog.facts.scalarFunctions?.includes(call.name)) return false;
  return (
    catalog.facts.userRoutines?.includes(call.name) ||
    !(
      /^(coalesce|nullif)$/.test(call.name) ||
      builtIn(call.name, call.args.length, dialect)
    )
  );
}

export function applyFunction(
  { name }: Call,
  args: readonly Value[],
  context: Context,
): Value {
  const { dialect } = context.pass;
  const [first = UNKNOWN] = args;
  if (name === "coalesce") return coalesce(args, context);
  if (name === "nullif") {
    expectAlike(args);
    const { parameters } = first;
    return {
      ...traitsOf(first),
      nullable: true,
      parameters,
      ifNotNull: ifNotNull(first),
    };
  }
  const known = builtIn(name, args.length, dialect);
  if (!known) return { nullable: true, volatile: true };
  const result = applyBuiltIn(
    fitted(known, name, args, dialect),
    args,
    dialect,
  );
  const clock = args.length === 0 && isDate(result);
  const keeps = /^(round|abs|date|date_trunc)$/.test(name);
  return {
    ...result,
    ordinary:
      result.ordinary ||
      clock ||
      (keeps &&
        args.every((arg) => arg.ordinary || arg.literal?.of === "string") &&
        args.some((arg) => arg.ordinary)),
    volatile: VOLATILE.has(name),
    ifNotNull: STRICT.has(name) ? ifNotNull(first) : [],
  };
}

/** The table's entry, where the arguments change what the function takes or returns. */
function fitted(
  known: BuiltIn,
  name: string,
  args: readonly Value[],
  dialect: DialectName,
): BuiltIn {
  if (/^substr(ing)?$/.test(name) && hasKind(args[0], "bytes"))
    return { ...known, returns: { kind: "bytes" } };
  if (dialect !== "mysql" || name === "convert_tz") return known;
  if (name === "from_unixtime" && args.length > 1)
    return { ...known, returns: { kind: "text" } };
  if (!args.some((arg) => hasKind(arg, "instant"))) return known;
  // A time that meets one in the session's zone is in that zone too.
  const { takes, returns } = known;
  return {
    ...known,
    takes: takes.map((kind) => (kind === "datetime" ? "instant" : kind)),
    returns:
      typeof returns === "object" && returns.kind === "datetime"
        ? { kind: "instant" }
        : returns,
  };
}

function applyBuiltIn(
  { notNull, returns, takes }: BuiltIn,
  args: readonly Value[],
  dialect: DialectName,
): Value {
  const [first = UNKNOWN] = args;
  args.forEach((arg, at) => {
    const kind = takes[Math.min(at, takes.length - 1)];
    expectType(arg, kind && { kind });
  });
  const nullable = !notNull(args);
  if (returns === "same") return { ...traitsOf(first), nullable };
  if (returns === "common") {
    expectAlike(args);
    return { ...traitsOf(oneOf(args, dialect)), nullable };
  }
  const type = returns === "number" ? numberType([first], dialect) : returns;
  const ordinary =
    isExact({ nullable, type }) ||
    (returns === "number" && isNumber(first) && first.ordinary);
  return { nullable, type, ordinary };
}

function coalesce(args: readonly Value[], { facts, pass }: Context): Value {
  expectAlike(args);
  for (const arg of args.slice(0, -1)) mark(arg, { tested: true });
  const sides = args.flatMap(({ missingSide }) => missingSide ?? []);
  const covered = sides.some((one) =>
    sides.some((other) => facts.has(eitherSide(one, other))),
  );
  return {
    ...oneOf(args, pass.dialect),
    nullable: !covered && args.every(({ nullable }) => nullable),
    ifNotNull: common(args.map(ifNotNull)),
  };
}

/** `hasRow`: its group or frame has a row that no FILTER drops. */
export function applyAggregate(
  { name }: Call,
  args: readonly Value[],
  hasRow: boolean,
  dialect: DialectName,
): Value {
  const known = builtIn(name, args.length, dialect);
  if (!known?.aggregate) return UNKNOWN;
  const [first = UNKNOWN] = args;
  const result = applyBuiltIn(known, args, dialect);
  const withoutRows = known.notNull === ALWAYS || name === "total";
  return {
    ...result,
    ...(name === "array_agg" &&
      first.type?.dimensions && { type: arrayOf(first) }),
    nullable: result.nullable || !(hasRow || withoutRows),
    ordinary:
      result.ordinary ||
      (/^(avg|total)$/.test(name) && isNumber(first) && first.ordinary),
    nonZero: name === "count" && hasRow && !anyNullable(args),
  };
}

export function applyWindow(
  call: Call,
  args: readonly Value[],
  hasRow: boolean,
  dialect: DialectName,
): Value {
  const { name } = call;
  const [value = UNKNOWN, count, fallback] = args;
  if (RANKS.has(name)) {
    expectType(value, { kind: "integer" });
    return {
      nullable: anyNullable(args),
      type: { kind: "integer" },
      ordinary: true,
      nonZero: true,
    };
  }
  if (name === "percent_rank" || name === "cume_dist")
    return { nullable: false, type: { kind: "float" }, ordinary: true };
  if (!/^(lag|lead|(first|last|nth)_value)$/.test(name))
    return applyAggregate(call, args, hasRow, dialect);
  expectType(count, { kind: "integer" });
  if (fallback) {
    expectAlike([value, fallback]);
    const either = traitsOf(oneOf([value, fallback], dialect));
    return {
      ...either,
      nullable: anyNullable(args) || !hasKind(count, "integer"),
    };
  }
  const found = hasRow && /^(first|last)/.test(name);
  return { ...traitsOf(value), nullable: value.nullable || !found };
}
