/** Infers the types of a statement's columns and parameters. Load it only when there are queries or views. */

import type { SchemaModel } from "../../../runtime/core/schema.js";
import { Catalog } from "./catalog.js";
import { combine } from "./parameters.js";
import { parse } from "./parser/statements.js";
import type { Statement } from "./parser/tree.js";
import type { Pass } from "./scope.js";
import { resultOf } from "./statements.js";
import type {
  Analysis,
  Analyzer,
  CatalogFacts,
  DeclaredParameter,
  ParameterUse,
} from "./types.js";
import type { Output } from "./values.js";

export { readFacts } from "./facts.js";

/** `model` is the whole catalog's, before any table is left out by the settings. */
export function createAnalyzer(
  model: SchemaModel,
  facts: CatalogFacts,
): Analyzer {
  const catalog = catalogOf(model, facts);
  const grammar = { dialect: model.dialect, sqlMode: facts.sqlMode ?? "" };
  return (sql, declared = new Map<string, DeclaredParameter>()) =>
    orUndefined((): Analysis => {
      const statement = parse(sql, grammar);
      const first = runPass(statement, catalog, declared);
      const { parameters } = first;
      // A column can depend on a parameter, whose type and nullability depend on all of its uses.
      const known = new Map(
        [...parameters].map(([name, { type, nullable }]) => [
          name,
          { nullable, ...(type && { type }), ...declared.get(name) },
        ]),
      );
      const last = known.size > 0 ? runPass(statement, catalog, known) : first;
      const columns = last.columns?.map(({ name, nullable, type, source }) => ({
        name,
        nullable,
        type,
        source,
      }));
      return { columns, parameters };
    }) ?? { columns: undefined, parameters: new Map() };
}

/** MariaDB's catalog calls such a comparison NOT NULL, though it can be NULL. */
const QUANTIFIED = /[<>=] (all|any) ?\(/;

/** Returns the model with `nullable` taken off the columns of views that are proved never to be NULL. MySQL's catalog proves some itself. */
export function withViewNullability(
  model: SchemaModel,
  facts: CatalogFacts,
): SchemaModel {
  const catalog = catalogOf(model, facts);
  const misreported = new Set(
    facts.views
      .filter(({ sql }) => facts.mariadb && QUANTIFIED.test(sql))
      .map(({ name }) => name),
  );
  const tables = model.tables.map((table) => {
    if (!table.view) return table;
    const inferred = catalog.columns(table);
    const columns = table.columns.map((column, at) => {
      const { nullable: _, ...notNull } = column;
      if (inferred[at]?.nullable === false) return notNull;
      return misreported.has(table.name) && column.kind === "integer"
        ? { ...column, nullable: true as const }
        : column;
    });
    return { ...table, columns };
  });
  return { ...model, tables };
}

function catalogOf(model: SchemaModel, facts: CatalogFacts): Catalog {
  // MySQL prints a view in one way, whatever the session's mode.
  const grammar = { dialect: model.dialect, sqlMode: "" };
  const catalog: Catalog = new Catalog(model, facts, (sql) =>
    orUndefined(() => runPass(parse(sql, grammar), catalog, new Map()).columns),
  );
  return catalog;
}

function runPass(
  statement: Statement,
  catalog: Catalog,
  parameters: Pass["parameters"],
): {
  columns: readonly Output[] | undefined;
  parameters: Map<string, ParameterUse>;
} {
  const { dialect } = catalog;
  const pass: Pass = {
    dialect,
    catalog,
    parameters,
    occurrences: [],
    resultOf,
    keys: 0,
  };
  const { columns } = resultOf(statement, {
    pass,
    scope: undefined,
    facts: new Set(),
    commonTable: () => undefined,
  });
  return { columns, parameters: combine(pass.occurrences) };
}

/** Whatever stops the analysis, such as nesting that overflows the stack, only leaves columns nullable. */
function orUndefined<T>(analyze: () => T): T | undefined {
  try {
    return analyze();
  } catch {
    return undefined;
  }
}
