import { groupBy } from "../../core/lists.js";
import type {
  ForeignKeyModel,
  ReferentialAction,
  SchemaModel,
} from "../../core/schema.js";
import {
  schemaModel,
  sortBy,
  type ColumnDraft,
  type TableDraft,
} from "../model.js";
import { labelsOf, valueLists, type ValueList } from "../check-labels.js";
import type { CatalogOptions, Query } from "../../core/dialect.js";
import { tokenize } from "../sql-tokens.js";
import {
  CATALOG_QUERY,
  type CatalogRows,
  type ColumnRow,
  type ConstraintRow,
  type IndexRow,
  type TableRow,
} from "./query.js";
import { typeResolver, type ResolvedType } from "./types.js";

const ACTIONS: Readonly<Record<string, ReferentialAction>> = {
  r: "restrict",
  c: "cascade",
  n: "set null",
  d: "set default",
};

const SEQUENCE_DEFAULT =
  /^nextval\(\(?'(?:[^']|'')*'(?:::text\))?::regclass\)$/;
const NULL_DEFAULT =
  /^\(?NULL(?:\)?::[\w ."]+(?:\([\d,]+\))?[\w ]*(?:\[\])?)*$/;

export async function readSchema(
  query: Query,
  options: CatalogOptions,
): Promise<SchemaModel> {
  const [row] = await query<{ catalog: string }>(
    CATALOG_QUERY,
    [options.schemas, options.tables].map((names) =>
      names ? JSON.stringify(names) : null,
    ),
  );
  const rows = JSON.parse(row?.catalog ?? "") as CatalogRows;
  for (const schema of options.schemas ?? [])
    if (!rows.schemas.includes(schema))
      options.warn?.(
        `Skipped schema ${schema}: it does not exist, or the role lacks USAGE on it.`,
      );

  const typeOf = typeResolver(rows.types);
  const columnsOf = groupBy(rows.columns, (column) => column.table);
  const indexesOf = groupBy(rows.indexes, (index) => index.table);
  const constraintsOf = groupBy(rows.constraints, (rule) => rule.table);
  const tables = sortBy(rows.tables, (table) => [table.schema, table.name]);
  const drafts = tables.flatMap((table) => {
    const columns = columnsOf.get(table.id) ?? [];
    const problem = unreadable(table, columns);
    if (problem) options.warn?.(problem);
    if (columns.every((column) => column.hidden)) return [];
    const indexes = indexesOf.get(table.id) ?? [];
    const constraints = constraintsOf.get(table.id) ?? [];
    return [tableDraft(table, { columns, indexes, constraints }, typeOf)];
  });
  const { partitionKeys } = rows;
  return {
    ...schemaModel("postgres", drafts),
    ...(partitionKeys.length > 0 && { partitionKeys }),
  };
}

function unreadable(table: TableRow, columns: ColumnRow[]): string | undefined {
  const name = `${table.schema}.${table.name}`;
  const hidden = columns.filter((column) => column.hidden);
  if (columns.length === 0) return `Skipped ${name}: it has no columns.`;
  if (hidden.length === columns.length)
    return `Skipped ${name}: the role lacks SELECT on it.`;
  if (hidden.length === 0) return undefined;
  const names = hidden.map((column) => column.name).sort();
  return `Skipped columns of ${name} on which the role lacks SELECT: ${names.join(", ")}.`;
}

interface Parts {
  readonly columns: ColumnRow[];
  readonly indexes: IndexRow[];
  readonly constraints: ConstraintRow[];
}

function tableDraft(
  table: TableRow,
  { columns, indexes, constraints }: Parts,
  typeOf: (id: string) => ResolvedType,
): TableDraft {
  const byNumber = new Map(columns.map((column) => [column.number, column]));
  const namesOf = (numbers: number[] = []): string[] =>
    numbers.map((number) => byNumber.get(number)?.name ?? "");

  const plain = indexes.flatMap((index) => {
    const parts = index.collations.map((collation, at) => {
      const column = byNumber.get(index.columns[at] ?? 0);
      // An index that is stricter than its column lets in values that the column finds equal.
      return column?.nondeterministic && column.nondeterministic !== collation
        ? undefined
        : column?.name;
    });
    return parts.every((name) => name !== undefined)
      ? [{ ...index, parts }]
      : [];
  });

  const keys = plain.filter(({ where }) => where === undefined);

  const lists = sortBy(constraints, (rule) => [rule.name]).flatMap(
    ({ check }) => (check?.includes(" = ") ? valueLists(tokenize(check)) : []),
  );
  const unvalidated = constraints.flatMap((rule) =>
    rule.type === "n" ? namesOf(rule.columns) : [],
  );
  return {
    ...table,
    beforeInsert:
      !table.view &&
      (table.skips === undefined
        ? "nothing"
        : table.skips
          ? "skips"
          : "changes"),
    afterWrite: !table.view && (table.rewrites ? "changes" : "nothing"),
    columns: columns
      .filter((column) => !column.hidden)
      .sort((a, b) => a.number - b.number)
      .map((column) => {
        const required =
          column.required === true && !unvalidated.includes(column.name);
        const own = lists.filter((list) => list.column === column.name);
        const draft = columnDraft(
          { ...column, required },
          typeOf(column.type),
          own,
        );
        // An outer join puts NULL even in a NOT NULL domain.
        return table.view
          ? { ...draft, nullable: true, default: null, auto: false }
          : draft;
      }),
    primaryKey: keys.find((key) => key.primary)?.parts ?? [],
    uniqueKeys: keys.map((key) => key.parts),
    nullsNotDistinct: keys
      .filter((key) => key.nullsNotDistinct)
      .map((key) => key.parts),
    partialKeys: plain.flatMap(({ parts, where }) =>
      where === undefined ? [] : { columns: parts, where },
    ),
    foreignKeys: constraints.flatMap(
      ({ target, columns: numbers, onDelete, cleared }): ForeignKeyModel[] =>
        target
          ? [
              {
                columns: namesOf(numbers),
                references: { schema: target.schema, name: target.name },
                referencedColumns: target.columns,
                onDelete: ACTIONS[onDelete ?? ""] ?? "no action",
                ...(cleared &&
                  numbers?.some((number) => !cleared.includes(number)) && {
                    clearedColumns: namesOf(cleared),
                  }),
              },
            ]
          : [],
    ),
  };
}

function columnDraft(
  column: ColumnRow,
  resolved: ResolvedType,
  ownLists: readonly ValueList[],
): ColumnDraft {
  const { kind, type, dimensions } = resolved;
  const expression = column.default ?? resolved.default ?? "NULL";
  const auto =
    column.identity !== undefined ||
    ((kind === "integer" || kind === "decimal") &&
      SEQUENCE_DEFAULT.test(expression));
  const hasDefault =
    !auto && !column.computed && !NULL_DEFAULT.test(expression);

  const collated =
    column.nondeterministic !== undefined || /^citext(\[\])?$/.test(type);
  const padded = /^(?:bpchar|char\((\d+)\))/.exec(type);
  const lists = [...(dimensions ? [] : ownLists), ...resolved.lists];
  const checked = collated ? undefined : labelsOf(kind, lists);
  // char(n) returns a shorter label with spaces added.
  const readAsListed =
    !padded ||
    checked?.every((l) => [...String(l)].length === Number(padded[1]));
  return {
    name: column.name,
    kind,
    type,
    dimensions: dimensions && Math.max(dimensions, column.dimensions ?? 1),
    nullable: !column.required && !resolved.required,
    default: hasDefault && expression,
    auto,
    generated: column.computed || column.identity === "a",
    labels: resolved.labels ?? (readAsListed && checked),
    domain: kind === "enum" && !dimensions && resolved.domain,
    collated: collated || padded !== null,
    comment: column.comment,
  };
}
