import { ValidationError } from "../../core/errors.js";
import { checkChoice, checkOptions } from "../../core/options.js";
import type { Context } from "../../core/persister/context.js";
import { jsonSchemaOf, type SchemaSide } from "./json-schema.js";
import { fromForm, fromJson } from "./read.js";
import type { InputResult, InputSchema, Mode } from "../../types/input.js";
import { zoneNamed } from "./zones.js";

interface SchemaOptions {
  readonly attrs?: unknown;
  readonly from?: unknown;
  readonly timeZone?: unknown;
}

type SchemasByMode = Record<Mode, InputSchema<unknown, unknown>>;

export function schemasOf(
  context: Context,
): SchemasByMode & { with(options: SchemaOptions): SchemasByMode } {
  return {
    ...schemasByMode(context, {}),
    with: (options) => schemasByMode(context, options),
  };
}

/** Options are checked now, so that a mistake in them is thrown, and is not reported as an issue in each input. */
function schemasByMode(
  context: Context,
  options: SchemaOptions,
): SchemasByMode {
  const { table } = context;
  const known = ["attrs", "from", "timeZone"] as const;
  const { from, timeZone, ...rest } = checkOptions(options, known, table.name);
  checkChoice("from", from, ["json", "form"], table.name);
  if (zoneNamed(timeZone, table.name) && from !== "form")
    throw table.fail('timeZone is for the text of a form; add from: "form"');
  const attrs =
    rest.attrs === undefined
      ? undefined
      : table.columnsNamed(rest.attrs).map(({ property }) => property);

  const schemaFor = (mode: Mode): SchemasByMode[Mode] => {
    const read = (input: unknown): unknown =>
      from === "form"
        ? fromForm(context, input, { attrs, mode, timeZone })
        : fromJson(context, input, { attrs, mode });
    const describe = (
      side: SchemaSide,
      target: string,
    ): Record<string, unknown> =>
      jsonSchemaOf(context, { attrs, mode }, side, target);
    return {
      "~standard": {
        version: 1,
        vendor: "storedhash-gen",
        validate: (input) => resultOf(() => read(input)),
        jsonSchema: {
          input: ({ target }) => describe("input", target),
          output: ({ target }) => describe("output", target),
        },
      },
    };
  };
  return { insert: schemaFor("insert"), update: schemaFor("update") };
}

function resultOf(read: () => unknown): InputResult<unknown> {
  try {
    return { value: read() };
  } catch (error) {
    if (!(error instanceof ValidationError)) throw error;
    return {
      issues: error.issues.map(({ column, message }) =>
        column === undefined ? { message } : { message, path: [column] },
      ),
    };
  }
}
