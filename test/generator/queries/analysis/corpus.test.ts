import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import type {
  Analyzer,
  ValueType,
} from "../../../../generator/queries/analysis/types.js";
import { forEachEngine } from "../../../support/engines.js";
import { analyzerFor } from "./analyzer.js";

type Labels = Record<string, { kind: string; nullable: boolean; list?: true }>;

interface Entry {
  name: string;
  engines: string[];
  sql: string;
  paramTypes: Labels;
  columns: Labels;
  by?: Record<string, { columns: Labels }>;
}

const read = (name: string): string =>
  readFileSync(new URL(`corpus/${name}`, import.meta.url), "utf8");

function labelOf(type: ValueType | undefined): string | undefined {
  return /^(datetime|instant)$/.test(type?.kind ?? "")
    ? "timestamp"
    : type?.kind;
}

forEachEngine("the corpus", (test, engine) => {
  const names = [engine.name, engine.flavor.replace("oracle", "oracle-mysql")];
  const entries = (JSON.parse(read("corpus.json")) as Entry[]).filter((entry) =>
    entry.engines.some((name) => names.includes(name)),
  );
  const columnsOf = (entry: Entry): Labels => ({
    ...entry.columns,
    ...entry.by?.[engine.name]?.columns,
  });
  // SQLite has no enums: the column is text with a check.
  const expected = (kind: string): string =>
    kind === "enum" && engine.name === "sqlite" ? "text" : kind;
  let analyze: Analyzer;

  test.before(async () => {
    const database = await engine.database(read(`schema.${engine.name}.sql`));
    analyze = await analyzerFor(database.url);
  });

  test("every column has the labelled nullability", () => {
    assert.ok(entries.length > 40);
    for (const entry of entries)
      assert.deepEqual(
        [
          entry.name,
          analyze(entry.sql).columns?.map(({ name, nullable }) => [
            name,
            nullable,
          ]),
        ],
        [
          entry.name,
          Object.entries(columnsOf(entry)).map(([name, { nullable }]) => [
            name,
            nullable,
          ]),
        ],
      );
  });

  // PostgreSQL describes both itself.
  if (engine.name === "postgres") return;

  test("every column has the labelled kind", () => {
    for (const entry of entries)
      assert.deepEqual(
        [
          entry.name,
          analyze(entry.sql).columns?.map(({ type }) => labelOf(type)),
        ],
        [
          entry.name,
          Object.values(columnsOf(entry)).map(({ kind }) => expected(kind)),
        ],
      );
  });

  test("every parameter has the labelled type", () => {
    for (const entry of entries) {
      const { parameters } = analyze(entry.sql);
      for (const [name, label] of Object.entries(entry.paramTypes)) {
        const { type, nullable, list } = parameters.get(name) ?? {};
        // It is compared with a sum, which on SQLite is a float.
        const float = engine.name === "sqlite" && name === "min_spent";
        assert.deepEqual(
          [entry.name, name, labelOf(type), nullable, list],
          [
            entry.name,
            name,
            float ? "float" : expected(label.kind),
            label.nullable,
            label.list ?? false,
          ],
        );
      }
    }
  });
});
