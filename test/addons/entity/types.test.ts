import assert from "node:assert/strict";
import { copyFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { compileErrors } from "../../support/compile.js";
import { forEachEngine } from "../../support/engines.js";
import { CONFIG, schemaFor } from "./setup.js";

const CLAIMS = {
  "same.ts": "../../tricky/types/same.ts",
  "entity.ts": "types/entity.ts",
  "stored-hash.ts": "../stored-hash/types/stored-hash.ts",
  "documents.ts": "../documents/types/documents.ts",
};

// The three layers share one compilation, which is the slow part.
forEachEngine("types of entities, StoredHash and documents", (test, engine) => {
  test("the claims in types/ hold", async () => {
    const folder = dirname(
      (await engine.generate(schemaFor(engine), CONFIG)).out,
    );
    for (const [name, path] of Object.entries(CLAIMS))
      copyFileSync(new URL(path, import.meta.url), join(folder, name));
    assert.deepEqual(compileErrors(folder), []);
  });
});
