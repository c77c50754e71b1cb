import assert from "node:assert/strict";
import { copyFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { compileErrors } from "../../support/compile.js";
import { forEachEngine } from "../../support/engines.js";
import { CONFIG, ddl } from "./support.js";

forEachEngine("input types", (test, engine) => {
  test("the claims in types/ hold", async () => {
    const folder = dirname((await engine.generate(ddl(engine), CONFIG)).out);
    copyFileSync(
      new URL("types/claims.ts", import.meta.url),
      join(folder, "claims.ts"),
    );
    copyFileSync(
      new URL("../../tricky/types/same.ts", import.meta.url),
      join(folder, "same.ts"),
    );
    assert.deepEqual(compileErrors(folder), []);
  });
});
