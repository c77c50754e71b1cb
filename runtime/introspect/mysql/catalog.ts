import type { CatalogOptions, Query } from "../../core/dialect.js";
import { groupBy } from "../../core/lists.js";
import { readingText } from "../../core/query.js";
import type {
  ForeignKeyModel,
  ReferentialAction,
  SchemaModel,
} from "../../core/schema.js";
import {
  schemaModel,
  sortBy,
  warnOfSchemas,
  type ColumnDraft,
  type TableDraft,
} from "../model.js";
import { columnDraft, mayHideLabels, trueLabels } from "./columns.js";
import { constraintsOf } from "./constraints.js";
import { readRows, type CatalogRows, type TableRow } from "./query.js";

/** NO ACTION is left out: it means RESTRICT here, and the two servers report the default differently. */
const ACTIONS: readonly ReferentialAction[] = [
  "cascade",
  "set null",
  "set default",
];

/** The catalog's rows about one table. */
type Parts = Omit<CatalogRows, "tables">;

export async function readSchema(
  rawQuery: Query,
  options: CatalogOptions,
): Promise<SchemaModel> {
  warnOfSchemas(options);
  const query = readingText(rawQuery);
  const rows = await readRows(query, options);
  const partsOf = byTable(rows);
  const tables = sortBy(rows.tables, (row) => [row.table]);
  const drafts: TableDraft[] = [];
  for (const table of tables) {
    const parts = partsOf(table.table);
    if (parts.columns.length > 0)
      drafts.push(await tableDraft(query, table, parts, options));
    else
      options.warn?.(
        `Skipped ${table.table}: it cannot be read. It refers to something that is gone, or the role lacks SELECT on it.`,
      );
  }
  warnOfNoRollback(tables, options);
  return schemaModel("mysql", drafts);
}

function warnOfNoRollback(
  tables: readonly TableRow[],
  { warn }: CatalogOptions,
): void {
  const names = tables.flatMap(({ table, nonTransactionalEngine }) =>
    nonTransactionalEngine ? `${table} (${nonTransactionalEngine})` : [],
  );
  if (names.length === 0) return;
  const more = names.length > 5 ? ` and ${names.length - 5} more` : "";
  warn?.(
    `No rollback in ${names.slice(0, 5).join(", ")}${more}: a transaction or a call that fails keeps the rows that it has written there. ` +
      "ALTER TABLE … ENGINE = InnoDB gives a table transactions.",
  );
}

function byTable(rows: CatalogRows): (table: string) => Parts {
  const index = <Row extends { table: string }>(
    list: Row[],
  ): Map<string, Row[]> => groupBy(list, (row) => row.table);
  const columns = index(
    rows.columns.filter((c) => /select/.test(c.privileges)),
  );
  const indexes = index(rows.indexes);
  const references = index(rows.references);
  const rules = index(rows.rules);
  const checks = index(rows.checks);
  const wholeDatabase = rows.server.wholeDatabase || rows.checks.length > 0;
  return (table) => ({
    server: { ...rows.server, wholeDatabase },
    columns: columns.get(table) ?? [],
    indexes: indexes.get(table) ?? [],
    references: references.get(table) ?? [],
    rules: rules.get(table) ?? [],
    checks: checks.get(table) ?? [],
  });
}

async function tableDraft(
  query: Query,
  { table, type, comment, nonTransactionalEngine }: TableRow,
  parts: Parts,
  options: CatalogOptions,
): Promise<TableDraft> {
  const view = type.endsWith("VIEW");
  const { checks, rules } = view
    ? { checks: [], rules: new Map<string, string>() }
    : await constraintsOf(query, table, parts, options);

  const columns: ColumnDraft[] = [];
  for (const column of parts.columns) {
    const draft = columnDraft(column, checks, parts.server);
    if (view)
      Object.assign(draft, { default: null, auto: false, generated: false });
    if (mayHideLabels(column, draft)) {
      draft.labels = await trueLabels(
        query,
        parts.server.database,
        column,
        draft,
      );
      if (!draft.labels) {
        Object.assign(draft, { kind: "text", collated: true });
        options.warn?.(
          `${table}.${column.name} is read as plain text: the server shows a "?" in its labels, which may stand for any character.`,
        );
      }
    }
    columns.push(draft);
  }

  // A system-versioned table's keys end in the row's end time, which is the same for every current row.
  const rowEnd = parts.columns.find((c) => c.expression === "ROW END")?.name;
  const keys = new Map<string, string[]>();
  for (const [name, index] of groupBy(parts.indexes, (part) => part.index)) {
    const key = index.map((part) => part.column).filter((c) => c !== rowEnd);
    if (key.every((column) => column !== null)) keys.set(name, key);
  }
  return {
    name: table,
    view,
    comment: !view && comment,
    columns,
    primaryKey: keys.get("PRIMARY") ?? [],
    uniqueKeys: [...keys.values()],
    // What INSERT IGNORE has let through could not be undone.
    noConflictClause: nonTransactionalEngine ? true : undefined,
    foreignKeys: foreignKeys(parts, rules),
  };
}

function foreignKeys(
  { references, server }: Parts,
  rules: ReadonlyMap<string, string>,
): ForeignKeyModel[] {
  return [...groupBy(references, (part) => part.constraint)].map(
    ([constraint, parts]) => {
      const [{ parent: name, parentDatabase: schema }] = parts;
      const rule = rules.get(constraint)?.toLowerCase();
      return {
        columns: parts.map((part) => part.column),
        references: schema === server.database ? { name } : { schema, name },
        referencedColumns: parts.map((part) => part.parentColumn),
        onDelete: ACTIONS.find((action) => action === rule) ?? "restrict",
      };
    },
  );
}
