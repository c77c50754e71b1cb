/** Decides everything that is to be written, from a model and settings. No I/O happens here. */

import { join, resolve } from "node:path";
import type { Dialect } from "../../runtime/core/dialect.js";
import type { SchemaModel } from "../../runtime/core/schema.js";
import { diagram } from "../../templates/diagram.js";
import type { Module } from "../../templates/modules.js";
import type { Config } from "../config/config.js";
import type { DescribedQuery } from "../queries/describe.js";
import { storedQueries, type StoredQuery } from "../queries/drift.js";
import { brandsOf } from "./brands.js";
import { planDiagram } from "./diagram.js";
import { exportsOf } from "./exports.js";
import { linksOf } from "./links.js";
import { Lookup } from "./lookup.js";
import { planQueryModules } from "./query-modules.js";
import { planRelations } from "./relations.js";
import { selectTables } from "./select-tables.js";
import { planTableModule } from "./table-module.js";
import { describeTables } from "./tables.js";
import { schemaWarnings } from "./warnings.js";

export const TABLES_FOLDER = "tables";
export const QUERIES_FOLDER = "queries";

export interface Plan {
  /** The absolute path of the output folder. */
  readonly out: string;
  /** With only the selected tables. */
  readonly model: SchemaModel;
  readonly lookup: Lookup;
  readonly queries: readonly StoredQuery[];
  /** By path within the output folder. */
  readonly modules: ReadonlyMap<string, Module>;
  readonly diagram: { path: string; text: string } | undefined;
}

export function outFolder(config: Config): string {
  return resolve(config.out ?? "src/db");
}

export function planOutput(
  whole: SchemaModel,
  config: Config,
  dialect: Dialect,
  warn: (message: string) => void,
  queries: readonly DescribedQuery[] = [],
): Plan {
  const out = outFolder(config);
  const lookup = new Lookup(whole.tables, dialect.syntax.defaultSchema);
  const selected = selectTables(whole.tables, config, lookup, warn);
  const tables = describeTables(selected, config, dialect, lookup);
  const links = linksOf(tables, lookup);
  for (const warning of schemaWarnings(whole, tables, links)) warn(warning);
  const exports = exportsOf(tables);

  const entry = `storedhash-gen/${dialect.name}`;
  const { importExtension = ".js" } = config;
  const ending = importExtension === "none" ? "" : importExtension;
  const context = {
    entry,
    folder: join(out, TABLES_FOLDER),
    brands: brandsOf(config.brands ? tables : [], links),
  };

  const modules = new Map<string, Module>();
  for (const own of exports) {
    const path = `${TABLES_FOLDER}/${own.file}.ts`;
    modules.set(path, planTableModule(own, context));
  }
  const queryModules = planQueryModules(queries, exports, {
    ...context,
    folder: join(out, QUERIES_FOLDER),
    config,
    dialect,
  });
  for (const [file, module] of queryModules)
    modules.set(`${QUERIES_FOLDER}/${file}.ts`, module);
  modules.set("relations.ts", {
    template: "relations",
    entry,
    tables: planRelations(tables, links),
  });
  modules.set("index.ts", {
    template: "index",
    entry,
    relationsFrom: `./relations${ending}`,
    int64: config.int64 === "number" ? undefined : config.int64,
    timestamps: config.timestamps === "string" ? undefined : config.timestamps,
    tables: exports.map(({ table, file, typePrefix, functionName }) => ({
      property: table.property,
      from: `./${TABLES_FOLDER}/${file}${ending}`,
      typePrefix,
      functionName,
    })),
    // Absent, so that the stamp of an index with no queries stays as it was.
    queries:
      queryModules.size === 0
        ? undefined
        : Array.from(queryModules, ([file, { typeName, constant }]) => ({
            from: `./${QUERIES_FOLDER}/${file}${ending}`,
            typeName,
            constant,
          })),
  });

  return {
    out,
    model: { dialect: whole.dialect, tables: selected },
    lookup,
    queries: storedQueries(queryModules.values()),
    modules,
    diagram:
      config.diagram === undefined
        ? undefined
        : {
            path: resolve(config.diagram),
            text: diagram(planDiagram(tables, links)),
          },
  };
}
