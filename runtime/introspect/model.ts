/** The last step of every catalog reader: one order and one shape, whatever order the engine gave. */

import { QueryError } from "../core/errors.js";
import { groupBy } from "../core/lists.js";
import type {
  ColumnModel,
  DialectName,
  SchemaModel,
  TableModel,
} from "../core/schema.js";
import { present } from "../core/spec.js";
import type { CatalogOptions } from "../core/dialect.js";

/** A model whose optional fields may also be false, null or undefined, for "absent". */
type Draft<T> = {
  [K in keyof T]: undefined extends T[K]
    ? T[K] | false | null | undefined
    : T[K];
};

export type ColumnDraft = Draft<ColumnModel>;
export type TableDraft = Draft<Omit<TableModel, "columns">> & {
  columns: ColumnDraft[];
};

export function schemaModel(
  dialect: DialectName,
  drafts: readonly TableDraft[],
): SchemaModel {
  const tables = sortBy(drafts.map(tableModel), (table) => [
    table.schema ?? "",
    table.name,
  ]);
  return { dialect, tables };
}

function tableModel(draft: TableDraft): TableModel {
  // A key is of no use when the role cannot read all of its columns.
  const names = new Set(draft.columns.map((column) => column.name));
  const readable = (key: readonly string[]): boolean =>
    key.every((n) => names.has(n));
  const asSet = (key: string[]): string[] => [...new Set(key)].sort();

  const primaryKey = readable(draft.primaryKey) ? draft.primaryKey : [];
  const uniqueKeys = sortBy(draft.uniqueKeys.filter(readable), (key) => key);
  const nullsNotDistinct = sortBy(
    (draft.nullsNotDistinct || []).filter(readable),
    (key) => key,
  );
  const partialKeys = sortBy(
    (draft.partialKeys || []).filter(({ columns }) => readable(columns)),
    ({ columns, where }) => [...columns, where],
  );
  const foreignKeys = sortBy(
    draft.foreignKeys.filter((key) => readable(key.columns)),
    ({ columns, references, referencedColumns, onDelete }) => [
      ...columns,
      references.schema ?? "",
      references.name,
      ...referencedColumns,
      onDelete,
    ],
  );
  return present({
    schema: draft.schema || undefined,
    name: draft.name,
    view: draft.view || undefined,
    comment: draft.comment || undefined,
    columns: draft.columns.map(columnModel),
    primaryKey,
    uniqueKeys: distinct([primaryKey, ...uniqueKeys], asSet)
      .slice(1)
      .map((key) => [...new Set(key)]),
    nullsNotDistinct:
      nullsNotDistinct.length > 0 ? nullsNotDistinct : undefined,
    partialKeys:
      partialKeys.length > 0 ? distinct(partialKeys, (key) => key) : undefined,
    inherited: draft.inherited || undefined,
    replacesOnConflict: draft.replacesOnConflict || undefined,
    beforeInsert: draft.beforeInsert || undefined,
    afterWrite: draft.afterWrite || undefined,
    noConflictClause: draft.noConflictClause || undefined,
    foreignKeys,
  });
}

function columnModel(draft: ColumnDraft): ColumnModel {
  return present({
    name: draft.name,
    kind: draft.kind,
    type: draft.type,
    dimensions: draft.dimensions || undefined,
    nullable: draft.nullable || undefined,
    default: draft.default || undefined,
    auto: draft.auto || undefined,
    generated: draft.generated || undefined,
    labels: draft.labels || undefined,
    collated: draft.collated || undefined,
    domain: draft.domain || undefined,
    comment: draft.comment || undefined,
  });
}

/** By code unit, so that the locale does not matter. */
export function sortBy<T>(
  items: readonly T[],
  keyOf: (item: T) => readonly string[],
): T[] {
  return items
    .map((item) => ({ item, key: keyOf(item).join("\0") }))
    .sort((a, b) => (a.key < b.key ? -1 : a.key > b.key ? 1 : 0))
    .map(({ item }) => item);
}

function distinct<T>(items: T[], identityOf: (item: T) => unknown): T[] {
  const groups = groupBy(items, (item) => JSON.stringify(identityOf(item)));
  return [...groups.values()].map(([first]) => first);
}

/** For MySQL and SQLite, where a connection sees one schema. */
export function warnOfSchemas({ schemas, warn }: CatalogOptions): void {
  if (schemas?.length)
    warn?.(
      "Ignored the schemas setting: on MySQL, MariaDB and SQLite only the connected database is read.",
    );
}

/** Returns undefined when the engine refuses the statement. A lost connection or a lock is still an error. */
export async function unlessRefused<T>(
  attempt: Promise<T>,
  onRefusal?: (reason: string) => void,
): Promise<T | undefined> {
  try {
    return await attempt;
  } catch (error) {
    if (!(error instanceof QueryError)) throw error;
    onRefusal?.(
      error.cause instanceof Error ? error.cause.message : error.message,
    );
    return undefined;
  }
}
