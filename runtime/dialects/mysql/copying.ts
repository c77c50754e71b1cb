import { change, type Copying } from "../copying.js";
import { quoteValue, syntax } from "./syntax.js";

const SEQUENCE_DEFAULT = /^nextval\(((?:`(?:[^`]|``)+`\.?){1,2})\)$/i;

export const copying: Copying = {
  storesAnything: false,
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
      const [row] = await query<{ edge: string | null }>(
        `SELECT CAST(CAST(IF((SELECT increment FROM ${sequence}) < 0, MIN(id), MAX(id)) AS SIGNED) AS CHAR) AS edge
          FROM (SELECT ${syntax.quoteName(column.name)} AS id FROM ${syntax.quoteName(table.name)}) ids`,
      );
      if (row?.edge) await query(`DO SETVAL(${sequence}, ${BigInt(row.edge)})`);
    }
  },
};
