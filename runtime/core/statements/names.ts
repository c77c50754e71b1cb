import type { SqlColumn, Syntax } from "../dialect.js";
import { nameParts, type TableName } from "../schema.js";

export function nameList(columns: readonly SqlColumn[]): string {
  return columns.map(({ sql }) => sql).join(", ");
}

/** Quoted, with its schema if it has one. */
export function qualifiedName(syntax: Syntax, table: TableName): string {
  return nameParts(table)
    .map((part) => syntax.quoteName(part))
    .join(".");
}
