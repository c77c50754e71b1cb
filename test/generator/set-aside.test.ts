import assert from "node:assert/strict";
import { format, type Options } from "prettier";
import { setAside } from "../../generator/output/set-aside.js";
import { schemaJson } from "../../templates/schema-json.js";
import { describe } from "../support/engines.js";

const MODULE = `export interface AParams {
  ids: readonly number[] | null;
  at: string | number | Uint8Array | null;
}

export interface ARow {
  size: "small" | "large";
}

export interface BRow {
  $n: number;
}

export interface CRow {
  n: number;
}

// prettier-ignore
export const queries: QuerySpecs = {
  a: {},
};
`;

const query = { name: "a", columns: "a_long_name: string | null; ".repeat(5) };
const SCHEMA = schemaJson({ tables: [], queries: [query, query] });

const STYLES: Options[] = [
  {},
  { useTabs: true, endOfLine: "crlf" },
  { tabWidth: 4, printWidth: 40, singleQuote: true },
];

describe("what is kept from Prettier", (test) => {
  test("is laid out as Prettier would", async () => {
    for (const style of STYLES)
      for (const [text, parser] of [
        [MODULE, "babel-ts"],
        [SCHEMA, "json"],
      ] as const) {
        const options = { ...style, parser };
        const { rest, restore } = setAside(text, style);
        assert.doesNotMatch(rest, /CRow|a_long_name/);
        assert.equal(
          restore(await format(rest, options)),
          await format(text, options),
        );
      }
  });
});
