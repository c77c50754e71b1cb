import assert from "node:assert/strict";
import { join } from "node:path";
import { Linter } from "eslint";
import imports from "../lint/imports.js";
import { ROOT, describe } from "./support/engines.js";

function problems(file, rule, specifier) {
  const config = {
    files: ["**/*.ts"],
    plugins: { imports },
    rules: { [`imports/${rule}`]: "error" },
  };
  return new Linter({ cwd: ROOT })
    .verify(`await import("${specifier}");`, config, join(ROOT, file))
    .map(({ message }) => message);
}

describe("import rules", (test) => {
  for (const [file, specifier, allowed] of [
    ["runtime/a.ts", "node:crypto", true],
    ["runtime/a.ts", "pg", false],
    ["runtime/a.ts", "../generator/index.js", false],
    ["runtime/a.ts", "./dialects/mysql/index.js", false],
    ["runtime/dialects/registry.ts", "./mysql/index.js", true],
    ["runtime/dialects/mysql/a.ts", "mysql2/promise", true],
    ["runtime/dialects/mysql/a.ts", "pg", false],
    ["runtime/dialects/mysql/a.ts", "../sqlite/index.js", false],
    ["templates/a.ts", "node:fs", false],
    ["templates/a.ts", "../generator/index.js", false],
    ["generator/a.ts", "../templates/b.js", true],
  ])
    test(`${file} may ${allowed ? "" : "not "}import ${specifier}`, () => {
      const found = problems(file, "direction", specifier);
      assert.equal(found.length, allowed ? 0 : 1);
    });

  test("a cycle is reported with its path", () => {
    assert.deepEqual(problems("runtime/schema.ts", "no-cycle", "./spec.js"), [
      "Import cycle: runtime/schema.ts → runtime/spec.ts → runtime/schema.ts.",
    ]);
  });
});
