/** The rules as JSON Schema. It admits all JSON that they do, and a little more where it cannot express a rule. */

import type { Context } from "../../core/persister/context.js";
import { present } from "../../core/spec.js";
import type { Column } from "../../core/values/column.js";
import { holdsBigIntegers, rangeOf } from "./check.js";
import { fieldOf } from "./fields.js";
import {
  inputColumnOf,
  acceptedColumns,
  type InputColumn,
} from "./input-column.js";
import type { Mode } from "../../types/input.js";

type JsonSchema = Record<string, unknown>;

export type SchemaSide = "input" | "output";

const TARGETS = new Map([
  ["draft-2020-12", "https://json-schema.org/draft/2020-12/schema"],
  ["draft-07", "http://json-schema.org/draft-07/schema#"],
  ["openapi-3.0", undefined],
]);

const DAY = String.raw`^\d{4}-\d\d-\d\d`;

export function jsonSchemaOf(
  context: Context,
  { mode, attrs }: { readonly mode: Mode; readonly attrs: unknown },
  side: SchemaSide,
  target: string,
): JsonSchema {
  const { table, scope } = context;
  if (!TARGETS.has(target))
    throw table.fail(`target must be one of ${[...TARGETS.keys()].join(", ")}`);
  const inputColumns = new Set(acceptedColumns(context, mode, attrs));
  if (side === "output" && mode === "insert") {
    const filled = (scope?.fixed ?? []).map(({ column }) => column);
    for (const column of [...filled, table.version])
      if (column) inputColumns.add(inputColumnOf(table, column));
  }
  const required = [...inputColumns]
    .filter(({ needed }) => needed && mode === "insert")
    .map(({ column }) => column.property);
  return present({
    $schema: TARGETS.get(target),
    type: "object",
    properties: Object.fromEntries(
      Array.from(inputColumns, (inputColumn) => [
        inputColumn.column.property,
        {
          title: fieldOf(context, inputColumn).label,
          ...columnSchema(inputColumn, side, target === "openapi-3.0"),
        },
      ]),
    ),
    required: required.length > 0 ? required : undefined,
  });
}

function columnSchema(
  { column }: InputColumn,
  side: SchemaSide,
  openApi: boolean,
): JsonSchema {
  const { dimensions = 0, nullable } = column.spec;
  let schema = scalarSchema(column, side);
  if (openApi && "contentEncoding" in schema)
    schema = { type: "string", format: "byte" };
  if (dimensions > 0) schema = orNull(schema, openApi);
  for (let depth = 0; depth < dimensions; depth++)
    schema = { type: "array", items: schema };
  return nullable ? orNull(schema, openApi) : schema;
}

function orNull(schema: JsonSchema, openApi: boolean): JsonSchema {
  const {
    type,
    anyOf,
    enum: labels,
  } = schema as {
    type?: string;
    anyOf?: JsonSchema[];
    enum?: unknown[];
  };
  if (anyOf) return { anyOf: anyOf.map((each) => orNull(each, openApi)) };
  return {
    ...schema,
    ...(labels && { enum: [...labels, null] }),
    ...(type && (openApi ? { nullable: true } : { type: [type, "null"] })),
  };
}

function scalarSchema(column: Column, side: SchemaSide): JsonSchema {
  const { kind, spec, limits } = column;
  const labels = spec.labels && { enum: [...spec.labels] };
  if (kind === "set")
    return { type: "array", items: { type: "string", ...labels } };
  if (labels) {
    const isText = labels.enum.every((label) => typeof label === "string");
    return isText ? { type: "string", ...labels } : labels;
  }
  // A result holds these as objects or bigints, for which JSON Schema has no type.
  if (
    side === "output" &&
    (kind === "bytes" || spec.as === "bigint" || spec.as === "date")
  )
    return {};
  const numberOrText = (number: JsonSchema, pattern: string): JsonSchema => {
    const text = { type: "string", pattern };
    if (side === "input") return { anyOf: [number, text] };
    return spec.as === "number" ? number : text;
  };
  switch (kind) {
    case "integer": {
      const [minimum, maximum] = rangeOf(column).map(Number);
      const integer = { type: "integer", minimum, maximum };
      return holdsBigIntegers(spec)
        ? numberOrText(integer, String.raw`^-?\d+$`)
        : integer;
    }
    case "decimal":
      return numberOrText(
        { type: "number" },
        String.raw`^[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?$`,
      );
    case "float":
      return { type: "number" };
    case "boolean":
      return { type: "boolean" };
    case "uuid":
    case "date":
      return { type: "string", format: kind };
    case "time":
      return { type: "string", pattern: String.raw`^\d\d:\d\d` };
    case "datetime":
    case "instant":
      return { type: "string", pattern: DAY };
    case "json":
      return spec.as === "string" ? { type: "string" } : {};
    case "bytes":
      return { type: "string", contentEncoding: "base64" };
    case "dynamic":
      return { anyOf: [{ type: "string" }, { type: "number" }] };
    case "text":
    case "enum":
    case "other":
      return present({ type: "string", maxLength: limits.length });
  }
}
