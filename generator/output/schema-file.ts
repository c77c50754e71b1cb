/** `schema.json`: the model that the output was made from. */

import { StoredHashError } from "../../runtime/core/errors.js";
import type { SchemaModel, TableModel } from "../../runtime/core/schema.js";
import { REVISION } from "../revisions.js";

export const SCHEMA_FILE = "schema.json";

const FORMAT = 1;
const GENERATOR = "storedhash-gen";

export function schemaFileData(
  { dialect, tables }: SchemaModel,
  queries: readonly object[] = [],
): object {
  return {
    generator: GENERATOR,
    format: FORMAT,
    revision: REVISION,
    dialect,
    tables,
    ...(queries.length > 0 && { queries }),
  };
}

export function queriesOf(stored: SchemaModel | undefined): unknown {
  return (stored as { queries?: unknown } | undefined)?.queries;
}

/** The first release wrote none. */
export function revisionOf(stored: SchemaModel): number {
  const { revision } = stored as { revision?: unknown };
  return typeof revision === "number" && revision > 1 ? revision : 1;
}

/** Holds for a damaged file too, such as one with merge conflicts. */
export function isSchemaFile(text: string): boolean {
  return (
    text.includes(GENERATOR) && /"generator":\s*"storedhash-gen"/.test(text)
  );
}

/** Undefined where the file is damaged. `place` names it in an error. */
export function parseSchemaFile(
  text: string,
  place: string,
): SchemaModel | undefined {
  let data: Partial<SchemaModel> & { format?: unknown };
  try {
    data = JSON.parse(text) as typeof data;
  } catch {
    return undefined;
  }
  if (typeof data.format === "number" && data.format > FORMAT) {
    throw new StoredHashError(
      `${place} has format ${data.format}, and this storedhash-gen knows formats up to ${FORMAT}; upgrade storedhash-gen`,
    );
  }
  const sound = data.format === FORMAT && isListOf(data.tables, isTable);
  return sound ? (data as SchemaModel) : undefined;
}

function isListOf<T>(
  list: readonly T[] | undefined,
  test: (item: T) => boolean,
): boolean {
  return Array.isArray(list) && list.every((item: T) => item && test(item));
}

function isTable(table: TableModel): boolean {
  return (
    Array.isArray(table.primaryKey) &&
    isListOf(table.uniqueKeys, Array.isArray) &&
    isListOf(table.nullsNotDistinct ?? [], Array.isArray) &&
    isListOf(table.columns, ({ labels = [] }) => Array.isArray(labels)) &&
    isListOf(
      table.foreignKeys,
      (key) =>
        Boolean(key.references) &&
        [key.columns, key.referencedColumns, key.clearedColumns ?? []].every(
          Array.isArray,
        ),
    )
  );
}
