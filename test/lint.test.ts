import assert from "node:assert/strict";
import { join, posix } from "node:path";
import { Linter } from "eslint";
import imports, { checks } from "../lint/imports.js";
import { ROOT } from "./support/scratch.js";
import { describe } from "./support/suite.js";

const SPELLINGS = {
  static: (name) => `import { a } from "${name}";`,
  inlineType: (name) => `import { type A } from "${name}";`,
  export: (name) => `export * from "${name}";`,
  dynamic: (name) => `await import("${name}");`,
  type: (name) => `import type { A } from "${name}";`,
  typeof: (name) => `type A = typeof import("${name}");`,
};

const fromRoot = (path) =>
  /^(generator|templates)\//.test(path) ? path : `runtime/${path}`;

/** `imported` is a package, or a file if it ends in .js. Paths start in runtime/, unless they name another root folder. */
function problems(file, imported, spelling = "static") {
  const specifier = imported.endsWith(".js")
    ? `./${posix.relative(posix.dirname(fromRoot(file)), fromRoot(imported))}`
    : imported;
  return checks
    .direction(fromRoot(file), SPELLINGS[spelling](specifier))
    .map(({ message }) => message);
}

const LAYER = /may not import/;
const SIBLING = /^Nothing else in/;
const ENGINE = /^Only entry points and code for/;
const PACKAGE = /a driver its own package/;

/** For each file: what it may import, and what it may not, with the reason. */
const DIRECTIONS = {
  "core/table/a.ts": [
    ["core/b.js", "types/b.js", "node:crypto"],
    [
      [
        LAYER,
        "dialects/b.js",
        "drivers/b.js",
        "features/b/c.js",
        "addons/b/c.js",
        "introspect/b.js",
        "index.js",
        "engines/mysql.js",
        "generator/index.js",
      ],
      [PACKAGE, "pg"],
      [/by relative path/, "storedhash-gen/runtime"],
    ],
  ],
  "dialects/a.ts": [
    ["core/b.js", "dialects/b.js"],
    [[SIBLING, "dialects/mysql/b.js"]],
  ],
  "dialects/mysql/a.ts": [
    ["core/b.js", "dialects/b.js", "dialects/mysql/b.js"],
    [
      [SIBLING, "dialects/sqlite/b.js"],
      [
        LAYER,
        "drivers/mysql2/b.js",
        "introspect/mysql/b.js",
        "addons/b/mysql.js",
      ],
      [PACKAGE, "mysql2"],
    ],
  ],
  "drivers/a.ts": [
    ["core/b.js", "dialects/b.js"],
    [
      [SIBLING, "drivers/pg/b.js"],
      [ENGINE, "dialects/mysql/b.js"],
      [PACKAGE, "pg"],
    ],
  ],
  "drivers/mysql2/a.ts": [
    ["core/b.js", "dialects/mysql/b.js", "drivers/b.js", "mysql2/promise"],
    [
      [SIBLING, "drivers/pg/b.js"],
      [ENGINE, "dialects/postgres/b.js"],
      [LAYER, "features/b/c.js"],
      [PACKAGE, "pg"],
    ],
  ],
  "introspect/sqlite/a.ts": [
    ["core/b.js", "dialects/sqlite/b.js", "introspect/b.js"],
    [
      [SIBLING, "introspect/mysql/b.js"],
      [ENGINE, "dialects/mysql/b.js"],
      [LAYER, "drivers/b.js"],
    ],
  ],
  "features/a/a.ts": [
    ["core/b.js", "types/b.js", "features/b/c.js"],
    [[LAYER, "dialects/b.js", "addons/b/c.js", "engines.js"]],
  ],
  "addons/sync/a.ts": [
    [
      "core/b.js",
      "types/b.js",
      "features/b/c.js",
      "dialects/b.js",
      "addons/sync/engines/mysql.js",
    ],
    [
      [SIBLING, "addons/input/b.js"],
      [ENGINE, "dialects/mysql/b.js"],
      [LAYER, "drivers/b.js", "index.js"],
    ],
  ],
  "addons/sync/engines/mysql.ts": [
    ["dialects/mysql/b.js"],
    [[ENGINE, "dialects/sqlite/b.js"]],
  ],
  "index.ts": [
    ["addons/b/c.js", "engines/mysql.js"],
    [
      [LAYER, "generator/index.js"],
      [PACKAGE, "pg"],
    ],
  ],
  "engines/mysql.ts": [
    ["dialects/mysql/b.js", "drivers/mysql2/b.js"],
    [[/with import\(\)/, "introspect/mysql/b.js"]],
  ],
  "templates/a.ts": [
    ["core/b.js", "code-block-writer"],
    [
      [/no I\/O/, "node:fs"],
      [LAYER, "generator/index.js", "addons/b/c.js"],
    ],
  ],
  "generator/a.ts": [
    ["templates/b.js", "addons/b/c.js", "engines.js", "prettier"],
    [[ENGINE, "dialects/mysql/b.js", "drivers/pg/b.js"]],
  ],
  "other/a.ts": [[], [[/is not a layer/, "core/b.js"]]],
};

describe("import rules", (test) => {
  for (const [file, [allowed, refused]] of Object.entries(DIRECTIONS))
    test(`what ${file} may import`, () => {
      for (const name of allowed)
        assert.deepEqual(problems(file, name), [], name);
      for (const [reason, ...names] of refused)
        for (const name of names)
          assert.match(problems(file, name).join(), reason, name);
    });

  test("every way of importing counts", () => {
    for (const spelling in SPELLINGS)
      assert.match(
        problems("core/a.ts", "addons/b/c.js", spelling).join(),
        LAYER,
        spelling,
      );
  });

  test("an entry point may load introspect/ on demand, or name its types", () => {
    for (const spelling of ["dynamic", "type"])
      assert.deepEqual(
        problems("engines/mysql.ts", "introspect/mysql/b.js", spelling),
        [],
      );
  });

  test("types/ imports only types, of its own and of core", () => {
    const found = (...args) => problems("types/a.ts", ...args).join();
    assert.equal(found("core/b.js", "type") + found("types/b.js", "type"), "");
    for (const spelling of ["static", "inlineType", "export", "dynamic"])
      assert.match(found("core/b.js", spelling), /import type/, spelling);
    for (const name of ["features/b/c.js", "addons/b/c.js", "index.js"])
      assert.match(found(name, "type"), LAYER, name);
  });

  test("types/ holds no code", () => {
    const count = (text, file = "runtime/types/a.ts") =>
      checks["no-code-in-types"](file, text).length;
    assert.equal(
      count(
        "declare const A: unique symbol; export type B = 1; interface C {}",
      ),
      0,
    );
    assert.equal(count("export const a = 1; class B {} function c() {}"), 3);
    assert.equal(count("export const a = 1;", "runtime/core/a.ts"), 0);
  });

  test("ESLint reports a cycle with its path", () => {
    const found = new Linter({ cwd: ROOT }).verify(
      '\nimport "./spec.js";',
      {
        files: ["**/*.ts"],
        plugins: { imports },
        rules: { "imports/no-cycle": "error" },
      },
      join(ROOT, "runtime/core/schema.ts"),
    );
    assert.deepEqual(
      found.map(({ line, message }) => [line, message]),
      [
        [
          2,
          "Import cycle: runtime/core/schema.ts → runtime/core/spec.ts → runtime/core/schema.ts.",
        ],
      ],
    );
  });
});
