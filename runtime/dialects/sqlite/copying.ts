import { statSync } from "node:fs";
import { change, type Copying } from "../copying.js";
import { syntax } from "./syntax.js";

export const copying: Copying = {
  storesAnything: true,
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

  // ON CONFLICT REPLACE deletes other rows, as a trigger might.
  triggered: (query) =>
    query(
      `SELECT name FROM sqlite_schema WHERE type = 'table'
        AND (sql LIKE '%CONFLICT%REPLACE%' OR name COLLATE NOCASE IN (SELECT tbl_name FROM sqlite_schema WHERE type = 'trigger'))`,
    ),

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
