import { build } from "../../../core/statements/builder.js";
import { dialect } from "../../../dialects/mysql/dialect.js";
import { wholeTable } from "./contract.js";
import type { Query } from "../../../core/dialect.js";
import { groupBy } from "../../../core/lists.js";
import { readingText } from "../../../core/query.js";
import type { TableName } from "../../../core/schema.js";
import { quoteValue, syntax } from "../../../dialects/mysql/syntax.js";
import {
  acts,
  change,
  type SyncEngine,
  type CatalogForeignKey,
} from "./contract.js";

const SEQUENCE_DEFAULT = /^nextval\(((?:`(?:[^`]|``)+`\.?){1,2})\)$/i;

interface KeyPart {
  own: string;
  schema: string;
  table: string;
  name: string;
  column: string;
  parentSchema: string;
  parent: string;
  parentColumn: string;
}

const KEY_PARTS = `
  SELECT DATABASE() AS own, TABLE_SCHEMA AS \`schema\`, TABLE_NAME AS \`table\`, CONSTRAINT_NAME AS name, COLUMN_NAME AS \`column\`,
    REFERENCED_TABLE_SCHEMA AS parentSchema, REFERENCED_TABLE_NAME AS parent, REFERENCED_COLUMN_NAME AS parentColumn
  FROM information_schema.KEY_COLUMN_USAGE WHERE REFERENCED_TABLE_NAME IS NOT NULL`;

const RULES = `
  SELECT TABLE_NAME AS \`table\`, CONSTRAINT_NAME AS name, DELETE_RULE AS onDelete, UPDATE_RULE AS onUpdate
  FROM information_schema.REFERENTIAL_CONSTRAINTS WHERE CONSTRAINT_SCHEMA = ?`;

type Rule = Record<"table" | "name" | "onDelete" | "onUpdate", string>;

async function foreignKeys(
  query: Query,
  fromAnywhere: boolean,
): Promise<CatalogForeignKey[]> {
  // MariaDB opens every table whose database the condition does not rule out.
  const which = fromAnywhere
    ? `TABLE_SCHEMA NOT IN ('information_schema', 'performance_schema', 'mysql', 'sys')
      AND DATABASE() IN (TABLE_SCHEMA, REFERENCED_TABLE_SCHEMA)`
    : "TABLE_SCHEMA = DATABASE()";
  const rows = await query<KeyPart>(
    `${KEY_PARTS} AND ${which} ORDER BY TABLE_NAME, CONSTRAINT_NAME, ORDINAL_POSITION`,
  );
  const idOf = ({ table, name }: KeyPart | Rule): string => `${table}\0${name}`;
  const keys: CatalogForeignKey[] = [];
  for (const [schema, inSchema] of groupBy(rows, (row) => row.schema)) {
    const rules = groupBy(await query<Rule>(RULES, [schema]), idOf);
    for (const [id, parts] of groupBy(inSchema, idOf)) {
      const [{ own, table, parentSchema, parent }] = parts;
      const named = (database: string, name: string): TableName =>
        database === own ? { name } : { schema: database, name };
      const rule = rules.get(id)?.[0];
      keys.push({
        table: named(schema, table),
        columns: parts.map((part) => part.column),
        references: named(parentSchema, parent),
        referencedColumns: parts.map((part) => part.parentColumn),
        actsOnDelete: acts(rule?.onDelete),
        actsOnUpdate: acts(rule?.onUpdate),
      });
    }
  }
  return keys;
}

export const mysql: SyncEngine = {
  storesAnything: false,
  deferringSkipsChecks: true,
  // A document can hold a DECIMAL, but the server parses every fraction as a double.
  respellsJsonNumbers: true,
  latestLock: "share",
  pads: () => false,
  // MariaDB's JSON has a text type.
  rewritesJson: (type) => type === "json",

  async identify(query) {
    const [row] = await query<{ place: string }>(
      "SELECT CONCAT_WS('/', @@hostname, @@port, @@datadir, @@server_id, DATABASE()) AS place",
    );
    return row?.place;
  },

  // A role without the TRIGGER privilege is shown no triggers, so any table may have one.
  triggered: (query) =>
    query(
      `SELECT TABLE_NAME AS name FROM information_schema.TABLES WHERE TABLE_SCHEMA = DATABASE() AND (
        TABLE_NAME IN (SELECT EVENT_OBJECT_TABLE FROM information_schema.TRIGGERS WHERE EVENT_OBJECT_SCHEMA = DATABASE())
        OR NOT EXISTS (SELECT 1 FROM (
            SELECT GRANTEE FROM information_schema.USER_PRIVILEGES WHERE PRIVILEGE_TYPE = 'TRIGGER'
            UNION ALL SELECT GRANTEE FROM information_schema.SCHEMA_PRIVILEGES
              WHERE PRIVILEGE_TYPE = 'TRIGGER' AND DATABASE() LIKE TABLE_SCHEMA) granted
          WHERE REPLACE(GRANTEE, '''', '') = CURRENT_USER()))`,
    ),

  foreignKeys: (query, fromAnywhere) =>
    foreignKeys(readingText(query), fromAnywhere),

  // The catalog lists only the tables on which the role has some right.
  async mayMissForeignKeys(query) {
    const grants = await query(
      `SELECT 1 FROM information_schema.USER_PRIVILEGES
      WHERE PRIVILEGE_TYPE = 'SELECT' AND REPLACE(GRANTEE, '''', '') = CURRENT_USER()`,
    );
    return grants.length === 0;
  },

  // An id of 0 would otherwise stand for "the next one".
  async prepareTarget(query) {
    const [row] = await query<{ mode: string }>("SELECT @@sql_mode AS mode");
    const mode = row?.mode ?? "";
    const keepingZero = [mode, "NO_AUTO_VALUE_ON_ZERO"].filter(Boolean).join();
    return change(
      query,
      [`SET SESSION sql_mode = ${quoteValue(keepingZero)}`],
      [`SET SESSION sql_mode = ${quoteValue(mode)}`],
    );
  },

  async deferForeignKeys(query) {
    const [row] = await query<{ checks: number }>(
      "SELECT @@foreign_key_checks + 0 AS checks",
    );
    return change(
      query,
      ["SET SESSION foreign_key_checks = 0"],
      [`SET SESSION foreign_key_checks = ${Number(row?.checks ?? 1)}`],
    );
  },

  // AUTO_INCREMENT follows the inserts. MariaDB's sequences do not, and SETVAL ignores a step back.
  async advanceSequences(query, table) {
    for (const column of table.columns) {
      const sequence = SEQUENCE_DEFAULT.exec(column.default ?? "")?.[1];
      if (sequence === undefined || !column.auto) continue;
      const id = syntax.quoteName(column.name);
      const { text } = build(wholeTable(dialect, table), {
        select: `CAST(CAST(IF((SELECT increment FROM ${sequence}) < 0, MIN(${id}), MAX(${id})) AS SIGNED) AS CHAR) AS edge`,
      });
      const [row] = await query<{ edge: string | null }>(text);
      if (row?.edge) await query(`DO SETVAL(${sequence}, ${BigInt(row.edge)})`);
    }
  },
};
