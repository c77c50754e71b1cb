import assert from "node:assert/strict";
import { cpSync, existsSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import Sqlite from "better-sqlite3";
import { compileErrors } from "../support/compile.js";
import { describe, ROOT, scratchFolder } from "../support/engines.js";
import { examplesOf, PAGES, RECIPE_PAGES } from "./pages.js";

/** The tutorial has its own project, in the package tests, and the recipes have their own test. */
const EXAMPLES = PAGES.filter(
  ({ path }) => path !== "docs/tutorial.md" && !RECIPE_PAGES.includes(path),
).flatMap(examplesOf);
const PROJECT = join(ROOT, "example-project");

/** Stands in for the generated index.ts, and gives each `connect` a fresh database and a log. */
const RECORDING = `
  import { connect as real } from "./generated/index.js";
  export const connect = (source) => source && real(globalThis.docs.fresh(), { log: globalThis.docs.log });`;

function folderWithExamples(generatedAt) {
  const folder = scratchFolder();
  cpSync(join(PROJECT, "src/db"), join(folder, generatedAt), {
    recursive: true,
  });
  for (const { name, source } of EXAMPLES)
    writeFileSync(join(folder, `${name}.ts`), source);
  return folder;
}

describe("the docs", (test) => {
  test("every TypeScript example compiles against the example project's tables", () => {
    assert.ok(EXAMPLES.length > 30);
    assert.equal(compileErrors(folderWithExamples("db")).join("\n"), "");
  });

  test("the README's module is one that the generator wrote", () => {
    const module = readFileSync(join(PROJECT, "src/db/tables/tag.ts"), "utf8");
    assert.ok(PAGES[0].text.includes(module.slice(module.indexOf("import"))));
  });

  test("the SQL beside a call is what the call sends", async () => {
    const folder = folderWithExamples("db/generated");
    writeFileSync(join(folder, "db/index.ts"), RECORDING);
    const shown = EXAMPLES.map(({ name, source }) => ({
      name,
      texts: Array.from(
        source.matchAll(/\/\/ SQL: (.*)/g),
        (match) => match[1],
      ),
    })).filter(({ texts }) => texts.length > 0);
    assert.ok(shown.length > 10);
    const print = console.log;
    for (const { name, texts } of shown) {
      const sent = [];
      globalThis.docs = {
        fresh: () =>
          new Sqlite().exec(readFileSync(join(PROJECT, "schema.sql"), "utf8")),
        log: ({ text }) => sent.push(text),
      };
      console.log = () => undefined;
      await import(join(folder, `${name}.ts`)).finally(
        () => (console.log = print),
      );
      for (const text of texts)
        assert.ok(
          sent.includes(text),
          `${name} shows\n${text}\nbut sent\n${sent.join("\n")}`,
        );
    }
  });

  test("every link within the project leads somewhere", () => {
    const anchorsIn = (file) =>
      Array.from(
        readFileSync(file, "utf8").matchAll(/^#+ (.*)/gm),
        ([, title]) =>
          title
            .toLowerCase()
            .replace(/[^\w -]/g, "")
            .replaceAll(" ", "-"),
      );
    const broken = PAGES.flatMap(({ path, text }) =>
      Array.from(
        text
          .replace(/```.*?```/gs, "")
          .matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g),
      ).flatMap(([link, target, anchor]) => {
        const file = target
          ? join(ROOT, dirname(path), target)
          : join(ROOT, path);
        return existsSync(file) && (!anchor || anchorsIn(file).includes(anchor))
          ? []
          : `${path}: ${link}`;
      }),
    );
    assert.deepEqual(broken, []);
  });
});
