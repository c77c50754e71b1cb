/** Says what the generated code cannot do for the schema as it stands: once for each kind, with the setting that helps. */

import { tableId, type SchemaModel } from "../../runtime/core/schema.js";
import { shown } from "../messages.js";
import type { Link } from "./links.js";
import type { Table } from "./tables.js";

const MOST_NAMED = 5;

const nameOf = (table: Table): string => table.parts.join(".");
const listOf = (names: readonly string[]): string =>
  `[${names.map(shown).join(", ")}]`;

function summary(names: readonly string[]): string {
  const more = names.length - MOST_NAMED;
  return (
    names.slice(0, MOST_NAMED).join(", ") +
    (more > 0 ? ` and ${more} more` : "")
  );
}

export function schemaWarnings(
  model: SchemaModel,
  tables: readonly Table[],
  links: readonly Link[],
): string[] {
  return [
    inheritance(tables),
    undeclaredKeys(tables),
    undeclaredRelations(model, tables, links),
  ].filter((warning) => warning !== undefined);
}

function inheritance(tables: readonly Table[]): string | undefined {
  const parents = tables.filter(({ model }) => model.inherited);
  if (parents.length === 0) return undefined;
  return `Other tables inherit from ${summary(parents.map(nameOf))}. Reads there show their rows too, among which a key need not be unique. Write such rows through their own table.`;
}

function undeclaredKeys(tables: readonly Table[]): string | undefined {
  const found = tables.flatMap((table) => {
    const key = table.model.uniqueKeys.find((names) =>
      names.every((name) => !table.columns.get(name)?.model.nullable),
    );
    return key && table.key.length === 0 && !table.model.view
      ? [{ table, key }]
      : [];
  });
  const [first] = found;
  if (!first) return undefined;
  return `No primary key, and so no update or save, on ${summary(found.map(({ table }) => nameOf(table)))}. A NOT NULL unique key can serve: set tables: { ${shown(nameOf(first.table))}: { key: ${listOf(first.key)} } }.`;
}

function undeclaredRelations(
  { partitionKeys = [] }: SchemaModel,
  tables: readonly Table[],
  links: readonly Link[],
): string | undefined {
  const byId = new Map(tables.map((table) => [tableId(table.model), table]));
  const found = partitionKeys.flatMap(({ table, columns, references }) => {
    const child = byId.get(tableId(table));
    const parent = byId.get(tableId(references));
    const linked = links.some(
      (link) =>
        link.child === child &&
        link.parent === parent &&
        columns.every((name) => link.from.includes(name)),
    );
    return child && parent && !linked ? [{ child, parent, columns }] : [];
  });
  const [first] = found;
  if (!first) return undefined;
  const keys = found.map(
    ({ child, columns }) => `${nameOf(child)} (${columns.join(", ")})`,
  );
  const { child, parent, columns } = first;
  return `Foreign keys that stand only on partitions give no relation: ${summary(keys)}. Declare each, as in tables: { ${shown(nameOf(child))}: { relations: { ${shown(parent.model.name)}: { table: ${shown(nameOf(parent))}, from: ${listOf(columns)} } } } }.`;
}
