import type { Comparison } from "../../../core/dialect.js";
import { isPadded } from "../../../core/persister/skipped.js";
import {
  allOf,
  anyOf,
  type Condition,
  type Expression,
} from "../../../core/statements/bindings.js";
import type { Column } from "../../../core/values/column.js";
import type { JsonInput } from "../../../core/values/json.js";
import { formatArray } from "../../../dialects/postgres/arrays.js";
import {
  typeOf,
  type ContainmentSql,
  type JsonPlace,
  type JsonType,
  type Path,
} from "./contract.js";

function documents(values: readonly JsonInput[]): Expression {
  const list = formatArray(values.map((value) => JSON.stringify(value)));
  return (out) => `ANY(${out.bind(list)}::jsonb[])`;
}

function placeIn(document: string, path: Path): JsonPlace {
  const value: Expression = (out) =>
    `(${document}${path.map((part) => ` -> ${typeof part === "number" ? part : `${out.bind(part)}::text`}`).join("")})`;
  const text: Expression = (out) => `(${value(out)} #>> '{}')`;
  const when =
    (type: JsonType, test: Expression = () => "true"): Condition =>
    (out) =>
      `CASE WHEN jsonb_typeof(${value(out)}) = '${type}' THEN ${test(out)} ELSE false END`;
  // A GIN index serves `@>`, which also finds larger objects and other positions, so an exact test follows it.
  const containsAny = (values: readonly JsonInput[]): Condition => {
    const wrapped = values.map((inner) =>
      path.reduceRight<JsonInput>(
        (held, part) => (typeof part === "number" ? [held] : { [part]: held }),
        inner,
      ),
    );
    const list = documents(wrapped);
    return (out) => `${document} @> ${list(out)}`;
  };
  return {
    at: (part) => placeIn(document, [...path, part]),
    exists: (out) => `${value(out)} IS NOT NULL`,
    is: when,
    compare: (comparison, operand) =>
      when(typeOf(operand), (out) =>
        typeof operand === "number"
          ? `${value(out)} ${comparison} ${out.bind(String(operand))}::jsonb`
          : `${text(out)} COLLATE "C" ${comparison} ${out.bind(operand)}`,
      ),
    like: (pattern, ignoreCase) =>
      when("string", (out) =>
        out.dialect.syntax.like(
          { sql: text(out), spec: { kind: "text", type: "text" }, codec: {} },
          pattern,
          ignoreCase,
          out.bind,
        ),
      ),
    oneOf: (values) =>
      allOf([
        containsAny(values),
        (out) => `(${value(out)} = ${documents(values)(out)}) IS TRUE`,
      ]),
    hasAny: (values) =>
      allOf([
        containsAny(values.map((item) => [item])),
        when(
          "array",
          (out) =>
            `EXISTS (SELECT FROM jsonb_array_elements(${value(out)}) AS storedhash_items (item) WHERE item = ${documents(values)(out)})`,
        ),
      ]),
  };
}

function hasElements(
  column: Column,
  values: readonly unknown[],
  operator: "@>" | "&&",
): Condition {
  const { sql, kind, limits, spec } = column;
  let shaped = values;
  for (let level = 1; level < (spec.dimensions ?? 1); level++)
    shaped = [shaped];
  const operand = column.operand(shaped);
  const comparedAs =
    (type: string): Condition =>
    (out) =>
      `${sql}::${type} ${operator} ${out.bind(operand)}::${type}`;
  const { min = 0n, max = 0n } = limits;
  // A value past the elements' range would be an error, where it should match nothing.
  if (
    kind === "integer" &&
    (values as number[]).some((value) => value < min || value > max)
  )
    return comparedAs("bigint[]");
  return allOf([
    // The codec knows the types that have no equality of their own.
    (out) => column.compare(operator as Comparison, operand, out.bind),
    spec.collated && !isPadded(column)
      ? comparedAs('text[] COLLATE "C"')
      : undefined,
  ]);
}

export const postgres: ContainmentSql = {
  json: ({ sql, spec }) =>
    placeIn(
      spec.dimensions
        ? `to_jsonb(${sql})`
        : `${sql}${spec.kind === "other" ? "::text" : ""}::jsonb`,
      [],
    ),
  has: (column, values, all) => {
    const filled = values.filter((value) => value !== null);
    const parts: Condition[] = [];
    if (filled.length > 0)
      parts.push(hasElements(column, filled, all ? "@>" : "&&"));
    if (filled.length < values.length)
      parts.push(
        () =>
          `EXISTS (SELECT FROM (SELECT unnest(${column.sql}) AS item) AS storedhash_items WHERE item IS NOT DISTINCT FROM NULL)`,
      );
    return (all ? allOf : anyOf)(parts);
  },
};
