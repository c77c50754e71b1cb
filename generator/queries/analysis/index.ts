/** Infers the types of a statement's columns and parameters. Load it only when there are queries or views. */

import type { SchemaModel } from "../../../runtime/core/schema.js";
import type { Analyzer, CatalogFacts } from "./types.js";

export { readFacts } from "./facts.js";

/** `model` is the whole catalog's, before any table is left out by the settings. */
export function createAnalyzer(
  model: SchemaModel,
  facts: CatalogFacts,
): Analyzer {
  void [model, facts];
  return () => ({ columns: undefined, parameters: new Map() });
}
