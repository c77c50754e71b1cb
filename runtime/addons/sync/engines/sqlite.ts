import { statSync } from "node:fs";
import { groupBy } from "../../../core/lists.js";
import { acts, change, type SyncEngine } from "./contract.js";
import { syntax } from "../../../dialects/sqlite/syntax.js";

interface KeyPart {
  child: string;
  id: number;
  column: string;
  parent: string;
  parentColumn: string | null;
  onDelete: string;
  onUpdate: string;
}

// A reference may spell names in another case, or leave out the columns to mean the parent's primary key.
const KEY_PARTS = `
  SELECT child.name AS child, part.id, part."from" AS "column", parent.name AS parent,
    part.on_delete AS onDelete, part.on_update AS onUpdate,
    (SELECT name FROM pragma_table_xinfo(parent.name, 'main')
      WHERE iif(part."to" IS NULL, pk = part.seq + 1, name = part."to" COLLATE NOCASE)) AS parentColumn
  FROM main.sqlite_schema child, pragma_foreign_key_list(child.name, 'main') part
  JOIN main.sqlite_schema parent ON parent.type = 'table' AND parent.rootpage > 0 AND parent.name = part."table" COLLATE NOCASE
  WHERE child.type = 'table' AND child.rootpage > 0 ORDER BY child.name, part.id, part.seq`;

export const sqlite: SyncEngine = {
  storesAnything: true,
  deferringSkipsChecks: true,
  mixesCollations: true,
  pads: () => false,
  rewritesJson: () => false,

  async identify(query) {
    const [main] = await query<{ file: string }>(
      "SELECT file FROM pragma_database_list WHERE name = 'main'",
    );
    if (!main?.file) return undefined;
    const { dev, ino } = statSync(main.file, { bigint: true });
    return `${dev}:${ino}`;
  },

  triggered: (query) =>
    query(
      `SELECT name FROM sqlite_schema WHERE type = 'table'
        AND name COLLATE NOCASE IN (SELECT tbl_name FROM sqlite_schema WHERE type = 'trigger')`,
    ),

  async foreignKeys(query) {
    const rows = await query<KeyPart>(KEY_PARTS);
    const keys = groupBy(rows, ({ id, child }) => `${id} ${child}`);
    return [...keys.values()].flatMap((parts) => {
      const [{ child, parent, onDelete, onUpdate }] = parts;
      const referencedColumns = parts.map((part) => part.parentColumn);
      if (!referencedColumns.every((name) => name !== null)) return [];
      return {
        table: { name: child },
        columns: parts.map((part) => part.column),
        references: { name: parent },
        referencedColumns,
        actsOnDelete: acts(onDelete),
        actsOnUpdate: acts(onUpdate),
      };
    });
  },

  async deferForeignKeys(query) {
    const [row] = await query<{ defer_foreign_keys: number }>(
      "PRAGMA defer_foreign_keys",
    );
    return change(
      query,
      ["PRAGMA defer_foreign_keys = ON"],
      row?.defer_foreign_keys ? [] : ["PRAGMA defer_foreign_keys = OFF"],
    );
  },

  // No other connection sees them gone, and a rollback brings them back.
  async suspendTriggers(query, table) {
    const triggers = await query<{ name: string; sql: string }>(
      "SELECT name, sql FROM sqlite_schema WHERE type = 'trigger' AND tbl_name = ? COLLATE NOCASE ORDER BY rowid",
      [table.name],
    );
    return change(
      query,
      triggers.map(({ name }) => `DROP TRIGGER main.${syntax.quoteName(name)}`),
      triggers.map(({ sql }) => sql),
    );
  },
};
