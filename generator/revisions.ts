/** What each release reads differently from a catalog, so that an upgrade is not taken for a change of the schema. */

import {
  tableId,
  type ColumnModel,
  type DialectName,
  type ForeignKeyModel,
  type SchemaModel,
  type TableModel,
} from "../runtime/core/schema.js";

type Fields<T> = readonly (keyof T)[];

/** The fields in which the revision before says nothing reliable. */
interface Revision {
  readonly table: Fields<TableModel>;
  readonly foreignKey: Fields<ForeignKeyModel>;
  /** Each test tells a misreading from a real change. */
  readonly column: Partial<Record<keyof ColumnModel, Misread>>;
}

type Misread = (
  old: ColumnModel,
  now: ColumnModel,
  where: { oldTable: TableModel; table: TableModel; dialect: DialectName },
) => boolean;

/** From revision 2 on. Add one when a release's model or output differs from the last one's for the same database. */
const REVISIONS: readonly Revision[] = [
  {
    table: [
      "nullsNotDistinct",
      "inherited",
      "replacesOnConflict",
      "beforeInsert",
    ],
    foreignKey: ["clearedColumns"],
    column: {
      // A table that inherits may drop NOT NULL.
      nullable: (old, _, { table }) =>
        !old.nullable && table.inherited === true,
      // MySQL shows what it cannot encode as question marks, and such a check no longer gives labels to any column.
      labels: (_, now, { oldTable, dialect }) =>
        dialect === "mysql" &&
        !now.labels &&
        oldTable.columns.some(hasGarbledLabel),
      // Arrays such as box[], whose elements are not separated by commas, were read as text.
      dimensions: (old, now) =>
        old.dimensions === undefined && old.type === now.type,
    },
  },
  {
    table: ["partialKeys", "afterWrite", "noConflictClause"],
    foreignKey: [],
    // A view's nullability was the catalog's, and is now worked out from its definition.
    column: {
      nullable: (_old, _now, { oldTable, table }) =>
        oldTable.view === true && table.view === true,
    },
  },
];

function hasGarbledLabel({ kind, labels = [] }: ColumnModel): boolean {
  return kind === "text" && labels.some((label) => String(label).includes("?"));
}

export const REVISION = REVISIONS.length + 1;

/** A model of an earlier revision as this release would have read it, as far as the model of today tells. */
export function revised(
  old: SchemaModel,
  revision: number,
  now: SchemaModel,
): SchemaModel {
  const tables = new Map(now.tables.map((table) => [tableId(table), table]));
  return {
    dialect: old.dialect,
    tables: old.tables.map((table) => {
      const today = tables.get(tableId(table));
      if (!today) return table;
      return REVISIONS.slice(revision - 1).reduce(
        (earlier, step) => revisedTable(earlier, today, step, now.dialect),
        table,
      );
    }),
  };
}

function revisedTable(
  old: TableModel,
  table: TableModel,
  revision: Revision,
  dialect: DialectName,
): TableModel {
  const idOf = (key: ForeignKeyModel): string =>
    JSON.stringify([
      key.columns,
      tableId(key.references),
      key.referencedColumns,
    ]);
  const fields = Object.keys(revision.column) as (keyof ColumnModel)[];
  return {
    ...taking(old, table, revision.table),
    columns: old.columns.map((column) => {
      const now = table.columns.find(({ name }) => name === column.name);
      if (!now) return column;
      return taking(
        column,
        now,
        fields.filter((field) =>
          revision.column[field]?.(column, now, {
            oldTable: old,
            table,
            dialect,
          }),
        ),
      );
    }),
    foreignKeys: old.foreignKeys.map((key) =>
      taking(
        key,
        table.foreignKeys.find((now) => idOf(now) === idOf(key)) ?? key,
        revision.foreignKey,
      ),
    ),
  };
}

function taking<T>(old: T, now: T, fields: Fields<T>): T {
  const result = { ...old };
  for (const field of fields) result[field] = now[field];
  return result;
}
