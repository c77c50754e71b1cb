import type { SqlColumn, Syntax } from "../dialect.js";
import { nameParts, type TableName } from "../schema.js";

export function nameList(columns: readonly SqlColumn[]): string {
  return columns.map(({ sql }) => sql).join(", ");
}

/** Quoted, with its schema if it has one. `schema` is that of `$schema`. */
export function qualifiedName(
  syntax: Pick<Syntax, "defaultSchema" | "quoteName">,
  table: TableName,
  schema?: string,
): string {
  return nameParts(movedTo(syntax, table, schema))
    .map((part) => syntax.quoteName(part))
    .join(".");
}

/** Where `$schema` puts a table: those of the default schema move to `schema`, and the others stay. */
export function movedTo<Table extends TableName>(
  { defaultSchema }: Pick<Syntax, "defaultSchema">,
  table: Table,
  schema: string | undefined,
): Table {
  return schema !== undefined &&
    (table.schema ?? defaultSchema) === defaultSchema
    ? { ...table, schema }
    : table;
}
