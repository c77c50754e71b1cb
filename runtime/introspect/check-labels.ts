/** Recognises checks that hold a column to a list of values. Whatever is not certain is left alone. */

import type { Kind } from "../core/schema.js";
import { is, split, unwrap, type Token } from "./sql-tokens.js";

type Label = string | number;
type CastKind = "text" | "integer";
type Tokens = readonly Token[];

/** A condition that fails for every value of `column` but these, and NULL. */
export interface ValueList {
  readonly column: string;
  readonly values: readonly Label[];
  /** What the column was cast to before it was compared. */
  readonly casts: readonly CastKind[];
}

/** Casts that keep a value as it is, or fail. One with a length could shorten it. */
const CASTS = new Map<string, CastKind>([
  ["text", "text"],
  ["character varying", "text"],
  ["bpchar", "text"],
  ["smallint", "integer"],
  ["integer", "integer"],
  ["bigint", "integer"],
]);

/** Beside these, an AND may not be the outermost operator. */
const LOOSER_THAN_AND = ["or", "xor", "||", "between", "case"];

/** The lists that a check's condition enforces. */
export function valueLists(condition: Tokens): ValueList[] {
  const tokens = unwrap(condition);
  const parts = split(tokens, "and");
  if (parts.length > 1) {
    const plain = !tokens.some((t) => LOOSER_THAN_AND.some((w) => is(t, w)));
    return plain ? parts.flatMap(valueLists) : [];
  }
  const list = alternatives(tokens);
  return list && list.values.length > 0 ? [list] : [];
}

/** The values that all of a column's lists allow, if the column is of a kind that takes labels. */
export function labelsOf(
  kind: Kind,
  lists: readonly ValueList[],
): Label[] | undefined {
  if (kind !== "text" && kind !== "integer") return undefined;
  const type = kind === "text" ? "string" : "number";
  const [first, ...others] = lists.filter(
    ({ values, casts }) =>
      values.every((value) => typeof value === type) &&
      casts.every((cast) => cast === kind),
  );
  const labels = [...new Set(first?.values)].filter((value) =>
    others.every(({ values }) => values.includes(value)),
  );
  return labels.length > 0 ? labels : undefined;
}

function alternatives(condition: Tokens): ValueList | undefined {
  const parts = split(unwrap(condition), "or");
  if (parts.length === 1) return comparison(unwrap(condition));
  const lists = all(parts.map(alternatives));
  const column = lists?.[0]?.column;
  if (column === undefined || !lists?.every((l) => l.column === column))
    return undefined;
  return {
    column,
    values: lists.flatMap((list) => list.values),
    casts: lists.flatMap((list) => list.casts),
  };
}

function comparison(tokens: Tokens): ValueList | undefined {
  const at = tokens.findIndex((t) =>
    ["in", "=", "==", "is"].some((w) => is(t, w)),
  );
  if (at < 1) return undefined;
  const subject = uncast(tokens.slice(0, at));
  const [column, ...rest] = subject?.tokens ?? [];
  if (!subject || rest.length > 0) return undefined;
  if (column?.type !== "word" && column?.type !== "name") return undefined;
  const values = operands(tokens[at], tokens.slice(at + 1));
  return values && { column: column.text, values, casts: subject.casts };
}

function operands(
  operator: Token | undefined,
  right: Tokens,
): Label[] | undefined {
  const [first, second] = right;
  if (is(operator, "is"))
    return right.length === 1 && is(first, "null") ? [] : undefined;
  if (is(operator, "in"))
    return right.length === 1 && first?.inner
      ? literals(first.inner, [])
      : undefined;
  if (right.length === 2 && is(first, "any") && second?.inner)
    return arrayElements(second.inner);
  return all([literal(right, [])]);
}

function arrayElements(expression: Tokens): Label[] | undefined {
  const array = uncast(expression);
  if (!array) return undefined;
  const [first, second, ...rest] = array.tokens;
  if (is(first, "array") && second?.inner && rest.length === 0)
    return literals(second.inner, array.casts);
  if (first?.type !== "string" || second || array.casts.length === 0)
    return undefined;
  // The text form of an array, where no element needs quotes.
  const elements = /^\{([\w.,-]+)\}$/.exec(first.text)?.[1]?.split(",");
  if (!elements || elements.some((text) => /^null$/i.test(text)))
    return undefined;
  return all(
    elements.map((t) => literal([{ ...first, text: t }], array.casts)),
  );
}

/** A NULL in the list lets every value through, so it is no literal here. */
function literals(list: Tokens, casts: CastKind[]): Label[] | undefined {
  return all(split(list, ",").map((item) => literal(item, casts)));
}

function literal(expression: Tokens, outer: CastKind[]): Label | undefined {
  const bare = uncast(expression);
  if (!bare) return undefined;
  const [castKind, ...others] = new Set([...bare.casts, ...outer]);
  if (others.length > 0) return undefined;
  const [first, ...rest] = bare.tokens;
  if (is(first, "-")) {
    const value = literal(rest, []);
    return typeof value === "number" && castKind !== "text"
      ? 0 - value
      : undefined;
  }
  // A string may follow the name of its character set.
  const introduced =
    first?.type === "word" && /^_(utf8|latin1|ascii)/.test(first.text);
  const [token, extra] = introduced ? rest : bare.tokens;
  if (!token || extra) return undefined;
  if (token.type === "string" && castKind !== "integer") return token.text;
  const numeric =
    token.type === "string" || (token.type === "number" && castKind !== "text");
  const value =
    numeric && /^-?\d+$/.test(token.text) ? Number(token.text) : NaN;
  return Number.isSafeInteger(value) ? value : undefined;
}

/** Takes `::type` and parentheses off an expression. */
function uncast(
  expression: Tokens,
): { tokens: Tokens; casts: CastKind[] } | undefined {
  const tokens = unwrap(expression);
  const at = tokens.findLastIndex((token) => is(token, "::"));
  if (at < 0) return { tokens, casts: [] };
  const type = tokens
    .slice(at + 1)
    .filter((token) => token.inner?.length !== 0)
    .map((token) => token.text)
    .join(" ");
  const castKind = CASTS.get(type);
  const inner = castKind && uncast(tokens.slice(0, at));
  return inner && { tokens: inner.tokens, casts: [...inner.casts, castKind] };
}

function all<T>(items: (T | undefined)[]): T[] | undefined {
  return items.every((item) => item !== undefined) ? items : undefined;
}
