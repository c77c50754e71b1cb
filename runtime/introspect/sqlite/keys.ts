import { groupBy } from "../../core/lists.js";
import type {
  ForeignKeyModel,
  PartialKey,
  ReferentialAction,
} from "../../core/schema.js";
import type { Query } from "../../core/dialect.js";

/** SQLite ignores the case of ASCII letters in names, and of no others. */
export function foldCase(name: string): string {
  return name.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());
}

interface IndexPart {
  index: string;
  origin: string;
  /** NULL for an expression. */
  name: string | null;
  collation: string;
  /** The CREATE INDEX statement of a partial index. */
  partial: string | null;
}

const INDEX_PARTS = `
  SELECT list.name AS "index", list.origin, part.name, part.coll AS collation,
    iif(list.partial, (SELECT sql FROM main.sqlite_schema WHERE type = 'index' AND name = list.name), NULL) AS partial
  FROM pragma_index_list(?, 'main') list, pragma_index_xinfo(list.name, 'main') part
  WHERE list."unique" AND part.key ORDER BY list.name, part.seqno`;

interface UniqueIndexes {
  readonly keys: string[][];
  readonly partialKeys: PartialKey[];
  /** A primary key with no index of its own is the rowid. */
  readonly indexedPrimaryKey: boolean;
}

/** `collations` holds the columns that do not compare byte for byte, by folded name. */
export async function uniqueIndexesOf(
  query: Query,
  table: string,
  collations: ReadonlyMap<string, string>,
): Promise<UniqueIndexes> {
  const rows = await query<IndexPart>(INDEX_PARTS, [table]);
  // An index that is stricter than its column lets in values that the column finds equal.
  const plain = (part: IndexPart): part is IndexPart & { name: string } =>
    part.name !== null &&
    [undefined, foldCase(part.collation)].includes(
      collations.get(foldCase(part.name)),
    );
  const indexes = [...groupBy(rows, (part) => part.index).values()].flatMap(
    (parts: IndexPart[]) =>
      parts.every(plain)
        ? { columns: parts.map(({ name }) => name), partial: parts[0]?.partial }
        : [],
  );
  return {
    keys: indexes.flatMap(({ columns, partial }) => (partial ? [] : [columns])),
    partialKeys: indexes.flatMap(({ columns, partial }) =>
      partial ? { columns, where: conditionOf(partial) } : [],
    ),
    indexedPrimaryKey: rows.some((part) => part.origin === "pk"),
  };
}

const QUOTED_OR_WORD =
  /'[^']*'|"[^"]*"|`[^`]*`|\[[^\]]*\]|--.*|\/\*[^]*?\*\/|[\w$\x80-\uffff]+/g;

/** What follows the WHERE of a CREATE INDEX statement. */
function conditionOf(statement: string): string {
  const where = [...statement.matchAll(QUOTED_OR_WORD)].find(
    ([word]) => foldCase(word) === "where",
  );
  return statement.slice((where?.index ?? 0) + "where".length).trim();
}

interface ReferencePart {
  id: number;
  column: string;
  parent: string | null;
  parentColumn: string | null;
  onDelete: string;
}

// A reference may spell names in another case, or leave out the columns to mean the parent's primary key.
const REFERENCE_PARTS = `
  SELECT reference.id, reference."from" AS "column", parent.name AS parent, lower(reference.on_delete) AS onDelete,
    (SELECT name FROM pragma_table_xinfo(parent.name, 'main')
      WHERE iif(reference."to" IS NULL, pk = reference.seq + 1, name = reference."to" COLLATE NOCASE)) AS parentColumn
  FROM pragma_foreign_key_list(?, 'main') reference
  LEFT JOIN main.sqlite_schema parent
    ON parent.type = 'table' AND parent.rootpage > 0 AND parent.name = reference."table" COLLATE NOCASE
  ORDER BY reference.id, reference.seq`;

export async function foreignKeysOf(
  query: Query,
  table: string,
  warn: ((message: string) => void) | undefined,
): Promise<ForeignKeyModel[]> {
  const rows = await query<ReferencePart>(REFERENCE_PARTS, [table]);
  return [...groupBy(rows, (part) => part.id).values()].flatMap((parts) => {
    const [{ parent, onDelete }] = parts;
    const columns = parts.map((part) => part.column);
    const referencedColumns = parts.map((part) => part.parentColumn);
    if (parent === null || !referencedColumns.every((name) => name !== null)) {
      warn?.(
        `Skipped the foreign key on ${table} (${columns.join(", ")}): the table or column that it points at does not exist.`,
      );
      return [];
    }
    return {
      columns,
      references: { name: parent },
      referencedColumns,
      onDelete: onDelete as ReferentialAction,
    };
  });
}
