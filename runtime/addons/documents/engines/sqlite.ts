import type { StoreSql } from "./contract.js";

export const sqlite: StoreSql = {
  onDuplicateEntry: "ON CONFLICT DO NOTHING",
  createTables: [
    // Without AUTOINCREMENT, the id of the last document would be given again after its deletion.
    `CREATE TABLE IF NOT EXISTS storedhash_documents (
  id INTEGER PRIMARY KEY AUTOINCREMENT,
  type TEXT NOT NULL,
  created TEXT NOT NULL,
  modified TEXT NOT NULL,
  accessed TEXT,
  layout TEXT NOT NULL,
  terms TEXT NOT NULL,
  data TEXT NOT NULL
)`,
    "CREATE INDEX IF NOT EXISTS storedhash_documents_type ON storedhash_documents (type, id)",
    "CREATE INDEX IF NOT EXISTS storedhash_documents_layout ON storedhash_documents (type, layout)",
    `CREATE TABLE IF NOT EXISTS storedhash_documents_index (
  term TEXT NOT NULL,
  document INTEGER NOT NULL,
  PRIMARY KEY (term, document)
) WITHOUT ROWID`,
    "CREATE TABLE IF NOT EXISTS storedhash_documents_format (format INTEGER PRIMARY KEY)",
  ],
};
