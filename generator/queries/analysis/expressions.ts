/** Works out what is known of an expression at a place in a statement. */

import type { DialectName, Kind } from "../../../runtime/core/schema.js";
import { cast } from "./casts.js";
import {
  applyAggregate,
  applyFunction,
  applyWindow,
  isAggregate,
  respelled,
} from "./functions.js";
import { applyOperator, comparable, COMPARISONS } from "./operators.js";
import { expectAlike, expectLike, expectType, mark } from "./parameters.js";
import { NOT_UNDERSTOOD } from "./parser/tokens.js";
import {
  contains,
  type Call,
  type Case,
  type Expression,
  type Literal,
  type Path,
  type Quantified,
  type Statement,
  type Window,
} from "./parser/tree.js";
import {
  assuming,
  readField,
  resolve,
  type Context,
  type Scope,
} from "./scope.js";
import {
  anyNullable,
  arrayOf,
  BOOLEAN,
  ifFalse,
  ifFalseOrNull,
  ifNotNull,
  ifTrue,
  isExact,
  oneOf,
  traitsOf,
  UNKNOWN,
  type Facts,
  type Value,
  type Occurrence,
} from "./values.js";

/** The facts that hold in the rows that a condition keeps. */
export function factsOf(
  condition: Expression | undefined,
  context: Context,
): Facts {
  if (!condition) return [];
  const value = evaluate(condition, context);
  expectType(value, BOOLEAN);
  return ifTrue(value);
}

export function evaluate(node: Expression, context: Context): Value {
  const value = evaluateNode(node, context);
  if (
    context.rolledUp === "opaque" &&
    !contains(
      node,
      (part) =>
        isAggregate(part, context.pass) ||
        (part.is === "call" && part.name === "grouping"),
    )
  )
    return { ...value, nullable: true };
  return value;
}

function evaluateNode(node: Expression, context: Context): Value {
  switch (node.is) {
    case "literal":
      return literal(node, context.pass.dialect);
    case "parameter":
      return parameter(node.name, context);
    case "column":
      return column(node.path, context);
    case "cast": {
      const value = evaluate(node.value, context);
      const result = cast(value, node.type, context.pass);
      return keyed(result, `cast ${node.type}`, [value], context);
    }
    case "call": {
      const usual = context.pass.catalog.facts.userRoutines?.includes(node.name)
        ? node
        : respelled(node, context.pass.dialect);
      return usual.is === "call"
        ? call(usual, context)
        : choice(usual, context);
    }
    case "case":
      return choice(node, context);
    case "quantified":
      return quantified(node, context);
    case "row": {
      const elements = node.elements.map((part) => evaluate(part, context));
      // Comparing rows is NULL if a part is.
      return { nullable: anyNullable(elements), elements };
    }
    case "subquery":
      return subquery(node.form, node.query, context);
    case "star":
      return UNKNOWN;
    case "unknown":
      for (const name of node.parameters) parameter(name, context);
      return { nullable: true, volatile: true };
  }
}

/** Names a result by its operation and operands, so that a condition on the same expression proves it. */
function keyed(
  result: Value,
  operation: string,
  operands: readonly Value[],
  { facts }: Context,
): Value {
  if (result.volatile || operands.some(({ volatile }) => volatile))
    return { ...result, volatile: true };
  if (operands.some(({ key }) => key === undefined)) return result;
  const key = `${operation}(${operands.map(({ key }) => key).join()})`;
  const adding = (known: Facts | undefined): Facts | undefined =>
    known && [key, ...known];
  return {
    ...result,
    key,
    nullable: result.nullable && !facts.has(key),
    ifNotNull: adding(ifNotNull(result)),
    ifTrue: adding(result.ifTrue),
    ifFalse: adding(result.ifFalse),
  };
}

function literal(node: Literal, dialect: DialectName): Value {
  const { of, text } = node;
  const known = { literal: node, key: JSON.stringify([of, text]) };
  if (of === "null") return { ...known, nullable: true };
  if (of !== "number") {
    const kind = of === "string" ? "text" : of;
    return {
      ...known,
      nullable: false,
      type: { kind },
      ordinary: of === "boolean",
    };
  }
  const size = Number(text);
  const kind: Kind =
    /^\d+$/.test(text) && BigInt(text) < 2n ** 63n
      ? "integer"
      : dialect === "sqlite" || /e/i.test(text)
        ? "float"
        : "decimal";
  return {
    ...known,
    nullable: false,
    type: { kind },
    ordinary: size < 1e30 && (size === 0 || size > 1e-9),
    nonZero: size > 1e-9,
  };
}

function parameter(name: string, { pass, facts }: Context): Value {
  const occurrence: Occurrence = { name };
  pass.occurrences.push(occurrence);
  const { nullable = false, type } = pass.parameters.get(name) ?? {};
  const key = `:${name}`;
  const traits = { nullable: nullable && !facts.has(key), type };
  return {
    ...traits,
    ordinary: isExact(traits),
    key,
    ifNotNull: [key],
    parameters: [occurrence],
  };
}

function column(path: Path, context: Context): Value {
  const found = resolve(path, context);
  if (!found) return UNKNOWN;
  const { scope, field, item } = found;
  scope.reads.count++;
  if (field) return readField(field, context);
  return item && scope === context.scope
    ? evaluate(item, { ...context, scope: { ...scope, aliases: undefined } })
    : UNKNOWN;
}

function choice({ branches, otherwise }: Case, context: Context): Value {
  let rest = context;
  const tests: Value[] = [];
  const results = branches.map(({ when, then }) => {
    const test = evaluate(when, rest);
    expectType(test, BOOLEAN);
    tests.push(test);
    const result = evaluate(then, assuming(rest, ifTrue(test)));
    rest = assuming(rest, ifFalseOrNull(test));
    return result;
  });
  results.push(evaluate(otherwise, rest));
  expectAlike(results);
  const result = oneOf(results, context.pass.dialect);
  return keyed(
    { ...traitsOf(result), parameters: result.parameters },
    "case",
    [...tests, ...results],
    context,
  );
}

function call(node: Call, context: Context): Value {
  const { pass } = context;
  if (node.over) return windowCall(node, node.over, context);
  if (isAggregate(node, pass)) return aggregateCall(node, context);
  const args: Value[] = [];
  let rest = context;
  for (const arg of node.args) {
    const value = evaluate(arg, rest);
    args.push(value);
    // `x IS NOT NULL AND x > 0` is never NULL.
    if (node.operator && args.length === 1 && !value.nullable) {
      if (node.name === "and") rest = assuming(rest, ifTrue(value));
      if (node.name === "or") rest = assuming(rest, ifFalse(value));
    }
  }
  const result = node.operator
    ? applyOperator(node.name, args, pass.dialect)
    : applyFunction(node, args, context);
  // An argument that was skipped may be VARIADIC, or a clause that changes the function.
  const skipped =
    !node.operator &&
    node.name !== "coalesce" &&
    node.args.some(({ is }) => is === "unknown");
  if (skipped || isOverloaded(node.name, args, context))
    return {
      nullable: true,
      volatile: true,
      type: skipped ? result.type : undefined,
    };
  // Subscripts and MATCH's columns are not parsed, so two of them may differ.
  if (/^(subscript|against|collate)$/.test(node.name)) return result;
  return keyed(result, node.name, args, context);
}

const SYMBOLS: Readonly<Record<string, readonly string[]>> = {
  between: ["<=", ">=", "<", ">"],
  like: ["~~", "!~~"],
  ilike: ["~~*", "!~~*"],
  "~": ["~", "!~"],
  "is not distinct": ["="],
  trim: ["btrim", "ltrim", "rtrim"],
  "unary -": ["-"],
  "unary +": ["+"],
};

function isOverloaded(
  name: string,
  args: readonly Value[],
  { pass: { catalog } }: Context,
): boolean {
  const symbols = Object.hasOwn(SYMBOLS, name) ? SYMBOLS[name] : undefined;
  return [name, ...(symbols ?? [])].some((one) =>
    catalog.mayBeUsers(one, args),
  );
}

/** An aggregate's arguments, with WITHIN GROUP's after them. `count(*)` has none. */
function aggregated(node: Call, rows: Context): Value[] {
  factsOf(node.filter, rows);
  const order = (node.order ?? []).map((key) => evaluate(key, rows));
  const args = node.args
    .filter(
      ({ is, ...rest }) =>
        is !== "star" || ("path" in rest && rest.path.length > 0),
    )
    .map((arg) => evaluate(arg, rows));
  return /^(percentile_|mode$)/.test(node.name) ? [...args, ...order] : args;
}

function aggregateCall(node: Call, context: Context): Value {
  const { group, pass } = context;
  const outerReads = (scope: Scope | undefined): number =>
    scope ? scope.reads.count + outerReads(scope.parent) : 0;
  const scope = group?.rows.scope;
  if (!group || !scope) throw NOT_UNDERSTOOD;
  const before = { own: scope.reads.count, outer: outerReads(scope.parent) };
  const args = aggregated(node, group.rows);
  // An aggregate of an outer query's columns alone belongs to that query.
  if (
    scope.reads.count === before.own &&
    outerReads(scope.parent) > before.outer
  )
    throw NOT_UNDERSTOOD;
  if (isOverloaded(node.name, args, context)) return UNKNOWN;
  const hasRow = !group.mayBeEmpty && !node.filter;
  const result = applyAggregate(node, args, hasRow, pass.dialect);
  const own = args.length > 0 && scope.reads.count > before.own;
  return own && !node.filter && !node.order?.length
    ? keyed(
        result,
        `${node.name}${node.distinct ? " distinct" : ""} of ${scope.relation.tables[0]?.fields[0]?.key}`,
        args,
        context,
      )
    : result;
}

function windowCall(node: Call, over: Window, context: Context): Value {
  if (!context.windows) return UNKNOWN;
  const { rows, named } = context.windows;
  const args = aggregated(node, rows);
  let hasRow = !node.filter;
  let window: Window | undefined = over;
  for (let depth = 0; window; depth++) {
    for (const key of window.keys) evaluate(key, rows);
    for (const offset of window.offsets)
      expectType(evaluate(offset, rows), { kind: "integer" }, "guess");
    hasRow &&= !window.mayBeEmpty;
    if (window.base === undefined) break;
    window = depth < named.size ? named.get(window.base) : undefined;
    hasRow &&= window !== undefined;
  }
  return isOverloaded(node.name, args, context)
    ? UNKNOWN
    : applyWindow(node, args, hasRow, context.pass.dialect);
}

function subquery(
  form: "scalar" | "exists" | "array",
  query: Statement,
  context: Context,
): Value {
  const { columns = [], hasRow } = context.pass.resultOf(query, context);
  const [first = UNKNOWN] = columns;
  if (form === "exists")
    return { nullable: false, type: BOOLEAN, ordinary: true };
  if (form === "array")
    return {
      nullable: false,
      type: arrayOf(first),
    };
  if (columns.length !== 1) return UNKNOWN;
  return { ...traitsOf(first), nullable: first.nullable || !hasRow };
}

function quantified(node: Quantified, context: Context): Value {
  const { right, operator, all } = node;
  const left = evaluate(node.left, context);
  let others: readonly Value[] = [UNKNOWN];
  let mayBeEmpty = true;
  if ("query" in right) {
    const { columns } = context.pass.resultOf(right.query, context);
    const elements = columns?.map(traitsOf) ?? others;
    others =
      elements.length === 1
        ? elements
        : [{ nullable: anyNullable(elements), elements }];
  } else if ("list" in right) {
    others = right.list.map((item) => evaluate(item, context));
    const isList = others.length === 1 && right.list[0]?.is === "parameter";
    if (isList) mark(others[0], { list: true });
    mayBeEmpty = isList || others.length === 0;
    for (const other of others) expectLike(other, left);
  } else {
    const array = evaluate(right.array, context);
    if (left.type) {
      const { kind, type } = left.type;
      const elements = {
        kind,
        ...(type && { type: `${type}[]` }),
        dimensions: 1,
      };
      expectType(
        array,
        elements,
        "column",
        operator === "pattern" ? undefined : left.source,
      );
    }
  }
  for (const other of others) expectLike(left, other);
  const operands = [left, ...others];
  const condition = {
    nullable: true,
    type: BOOLEAN,
    ordinary: true,
    volatile: operands.some(({ volatile }) => volatile),
  };
  // NOT IN compares with <>.
  if (
    !COMPARISONS.has(operator) ||
    [operator, "<>"].some((name) => isOverloaded(name, operands, context))
  )
    return condition;
  // With nothing to compare, ANY is false and ALL is true, even for NULL.
  const facts = ifNotNull(left);
  // MariaDB compares with the subquery's MIN or MAX, which can be NULL when it has no rows.
  const byExtreme =
    context.pass.catalog.facts.mariadb === true && /^[<>]=?$/.test(operator);
  return {
    ...condition,
    nullable:
      byExtreme ||
      anyNullable(operands) ||
      !comparable(operands, context.pass.dialect),
    ifNotNull: mayBeEmpty ? [] : facts,
    ...(all ? { ifFalse: facts } : { ifTrue: facts }),
  };
}
