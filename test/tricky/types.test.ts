import assert from "node:assert/strict";
import { copyFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { compileErrors } from "../support/compile.js";
import { trickySuite } from "./suite.js";

trickySuite("types", (test, engine) => {
  test("the output compiles, and the claims in types/ hold", ({ out }) => {
    const folder = dirname(out);
    for (const file of ["same.ts", "common.ts", `${engine.name}.ts`])
      copyFileSync(
        new URL(`types/${file}`, import.meta.url),
        join(folder, file),
      );
    assert.deepEqual(compileErrors(folder), []);
  });
});
