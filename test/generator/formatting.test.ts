import assert from "node:assert/strict";
import fc from "fast-check";
import { format } from "prettier";
import { readStamp, stamped } from "../../generator/output/stamp.js";
import { planOutput } from "../../generator/plan/plan.js";
import { dialectNamed } from "../../runtime/engines.js";
import { render } from "../../templates/render.js";
import { describe } from "../support/engines.js";
import { anyModel, anyStyle } from "./arbitraries.js";

const runs = { seed: 7, numRuns: 25 };

function drafts(model) {
  const plan = planOutput(
    model,
    { brands: true },
    dialectNamed("postgres"),
    (warning) => assert.match(warning, /^No primary key/),
  );
  return [...plan.modules.values()].map(render);
}

describe("formatting", (test) => {
  test("in any style leaves a module's stamp intact", async () => {
    const property = fc.asyncProperty(
      anyModel,
      anyStyle,
      async (model, style) => {
        for (const draft of drafts(model)) {
          const text = stamped("a.ts", draft, "0", true);
          const restyled = await format(text, {
            ...style,
            parser: "typescript",
          });
          assert.equal(readStamp("a.ts", restyled)?.intact, true, restyled);
        }
      },
    );
    await fc.assert(property, runs);
  });

  test("does not hide an edit", () => {
    const body = `/** A pet. */\nexport interface A {\n  kind: "a b" | "c" | null;\n  age?: number;\n}\n`;
    const text = stamped("a.ts", body, "0", true);
    const edits = [
      ['"a b"', '"ab"'],
      ['"c"', "c"],
      [" | null", ""],
      ["age?", "age"],
      ["A pet", "A cat"],
      [/$/, "// note\n"],
      [/^/, "// @ts-nocheck\n"],
    ];
    assert.equal(readStamp("a.ts", text).intact, true);
    assert.equal(readStamp("copy.ts", text).intact, false);
    for (const [from, to] of edits) {
      assert.equal(readStamp("a.ts", text.replace(from, to)).intact, false, to);
    }
  });
});
