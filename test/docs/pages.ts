import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "../support/scratch.js";

export const PAGES = [
  "README.md",
  "CONTRIBUTING.md",
  "example-project/README.md",
  ...readdirSync(join(ROOT, "docs"))
    .filter((name) => name.endsWith(".md"))
    .map((name) => `docs/${name}`),
].map((path) => ({ path, text: readFileSync(join(ROOT, path), "utf8") }));

/** These use the schema on the first of them, in place of the example project's. */
export const RECIPE_PAGES = ["docs/recipes.md", "docs/coming-from.md"];

export interface Example {
  readonly name: string;
  readonly source: string;
}

/** A page's TypeScript blocks, as modules. One that uses `db` without making it continues from the page's first block. */
export function examplesOf({ path, text }: (typeof PAGES)[number]): Example[] {
  const blocks = Array.from(
    text.matchAll(/^ *```(?:ts|typescript)\n(.*?)^ *```/gms),
    (match) => match[1] ?? "",
  );
  return blocks.map((block, at) => {
    const continues =
      at > 0 &&
      /\bdb\./.test(block) &&
      !/\b(const|let|readonly) db\b|\bdb:/.test(block);
    return {
      name: `${path.replace(/\W/g, "-")}-${at + 1}`,
      source: `${continues ? blocks[0] : ""}${block}\nexport {};\n`,
    };
  });
}
