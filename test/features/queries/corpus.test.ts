/** Generates and runs every query of the corpus, and compares what arrives with the type in schema.json. */

import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import {
  forEachEngine,
  ROOT,
  scratchFolder,
  type Untyped,
} from "../../support/engines.js";

const read = (name: string): string =>
  readFileSync(
    join(ROOT, "test/generator/queries/analysis/corpus", name),
    "utf8",
  );

function fits(value: unknown, type: string): boolean {
  return type
    .split(" | ")
    .some(
      (one) =>
        one === "Json" ||
        one === (value === null ? "null" : typeof value) ||
        one === `'${value}'`,
    );
}

forEachEngine("the corpus at run time", (test, engine) => {
  test("returns what its types say", async () => {
    const names = [
      engine.name,
      engine.flavor.replace("oracle", "oracle-mysql"),
    ];
    const entries: Untyped[] = JSON.parse(read("corpus.json")).filter(
      ({ engines }: Untyped) => names.some((name) => engines.includes(name)),
    );
    const file = join(scratchFolder(), "corpus.sql");
    writeFileSync(
      file,
      entries.map(({ name, sql }) => `-- name: ${name}\n${sql};\n`).join(""),
    );
    const { db, out } = await engine.generate(
      read(`schema.${engine.name}.sql`),
      { queries: file },
    );
    const stored = JSON.parse(
      readFileSync(join(out, "schema.json"), "utf8"),
    ).queries;
    let values = 0;
    for (const [at, { name, params, columns, by }] of entries.entries()) {
      const labels = { ...columns, ...by?.[engine.name]?.columns };
      const types = stored[at].columns
        .split("; ")
        .filter(Boolean)
        .map((member: string) => member.split(": "));
      assert.deepEqual(
        types.map(([column]: string[]) => column),
        Object.keys(labels),
        name,
      );
      const rows = await db.$queries[name](params).all();
      for (const [column, type] of types) {
        const place = `${name}.${column}: ${type}`;
        if (type !== "Json")
          assert.equal(type.endsWith("| null"), labels[column].nullable, place);
        assert.equal(type === "Json", labels[column].kind === "json", place);
        assert.equal(
          type.startsWith("boolean"),
          labels[column].kind === "boolean",
          place,
        );
        for (const row of rows)
          assert.ok(
            fits(row[column], type) && ++values,
            `${place} is ${row[column]}`,
          );
      }
    }
    assert.ok(values > 300);
  });
});
