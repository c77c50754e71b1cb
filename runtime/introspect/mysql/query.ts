/** Reads information_schema, on MySQL and on MariaDB. Joins there are slow on MariaDB, so the reader does its own. */

import { ValidationError } from "../../core/errors.js";
import type { CatalogOptions, Query } from "../../core/dialect.js";
import { isMariadb } from "../../dialects/mysql/server.js";

export interface ServerRow {
  database: string;
  mariadb: boolean;
  /** The role can read the whole database, and not only some of its tables. */
  wholeDatabase: boolean;
}

export interface TableRow {
  table: string;
  type: string;
  comment: string | null;
  /** The storage engine, if it has no transactions. */
  nonTransactionalEngine: string | null;
}

export interface ColumnRow {
  table: string;
  name: string;
  type: string;
  nullable: string;
  default: string | null;
  /** For a TIMESTAMP whose default is a literal, its seconds since 1970. */
  epoch: string | null;
  extra: string;
  expression: string | null;
  charset: string | null;
  privileges: string;
  comment: string;
}

export interface IndexPart {
  table: string;
  index: string;
  /** NULL for an expression. */
  column: string | null;
}

export interface ReferencePart {
  table: string;
  constraint: string;
  column: string;
  parentDatabase: string;
  parent: string;
  parentColumn: string;
}

interface RuleRow {
  table: string;
  constraint: string;
  onDelete: string;
}

interface CheckRow {
  table: string;
  clause: string;
}

export interface CatalogRows {
  server: ServerRow;
  tables: TableRow[];
  columns: ColumnRow[];
  indexes: IndexPart[];
  references: ReferencePart[];
  rules: RuleRow[];
  checks: CheckRow[];
}

const serverQuery = (database: string): string => `
  SELECT ${database} AS \`database\`, VERSION() AS version,
    (SELECT COUNT(*) FROM information_schema.USER_PRIVILEGES WHERE PRIVILEGE_TYPE = 'SELECT') +
    (SELECT COUNT(*) FROM information_schema.SCHEMA_PRIVILEGES
      WHERE PRIVILEGE_TYPE = 'SELECT' AND ${database} LIKE TABLE_SCHEMA) AS grants`;

const TABLES = `TABLE_TYPE AS type, TABLE_COMMENT AS comment,
  IF(ENGINE IN (SELECT e.ENGINE FROM information_schema.ENGINES e WHERE e.TRANSACTIONS = 'NO'), ENGINE, NULL) AS nonTransactionalEngine
  FROM information_schema.TABLES`;

const COLUMNS = `COLUMN_NAME AS name, COLUMN_TYPE AS type, IS_NULLABLE AS nullable, COLUMN_DEFAULT AS \`default\`,
  CASE WHEN DATA_TYPE = 'timestamp' AND LEFT(COLUMN_DEFAULT, 2) IN ('''1', '''2')
    THEN CAST(UNIX_TIMESTAMP(TRIM('''' FROM COLUMN_DEFAULT)) AS CHAR) END AS epoch,
  EXTRA AS extra, GENERATION_EXPRESSION AS expression, CHARACTER_SET_NAME AS \`charset\`,
  PRIVILEGES AS \`privileges\`, COLUMN_COMMENT AS comment FROM information_schema.COLUMNS`;

const REFERENCES = `CONSTRAINT_NAME AS \`constraint\`, COLUMN_NAME AS \`column\`, REFERENCED_TABLE_SCHEMA AS parentDatabase,
  REFERENCED_TABLE_NAME AS parent, REFERENCED_COLUMN_NAME AS parentColumn FROM information_schema.KEY_COLUMN_USAGE`;

export async function readRows(
  query: Query,
  { tables, database: other }: CatalogOptions,
): Promise<CatalogRows> {
  const [own, bound] =
    other === undefined ? ["DATABASE()", []] : ["?", [other]];
  const [found] = await query<{
    database: string | null;
    version: string;
    grants: number;
  }>(serverQuery(own), [...bound, ...bound]);
  if (!found?.database)
    throw new ValidationError(
      "the connection names no database; put one at the end of the URL, as in mysql://user@host/shop",
    );
  const { database, version } = found;
  const mariadb = isMariadb(version);

  const only = tables
    ? ` AND TABLE_NAME IN (${tables.map(() => "?").join(", ") || "NULL"})`
    : "";
  const read = <Row>(what: string, schema: string, rest = ""): Promise<Row[]> =>
    query<Row>(
      `SELECT TABLE_NAME AS \`table\`, ${what} WHERE ${schema} = ${own}${only} ${rest}`,
      [...bound, ...(tables ?? [])],
    );
  const readChecks = async (): Promise<CheckRow[]> => {
    const clauses =
      "CHECK_CLAUSE AS clause FROM information_schema.CHECK_CONSTRAINTS";
    if (mariadb)
      return read(clauses, "CONSTRAINT_SCHEMA", "ORDER BY CONSTRAINT_NAME");
    // MySQL keeps checks from 8.0.16.
    if (version.localeCompare("8.0.16", "en", { numeric: true }) < 0) return [];
    return read(
      `${clauses} JOIN information_schema.TABLE_CONSTRAINTS USING (CONSTRAINT_SCHEMA, CONSTRAINT_NAME)`,
      "CONSTRAINT_SCHEMA",
      "AND CONSTRAINT_TYPE = 'CHECK' AND ENFORCED = 'YES' ORDER BY CONSTRAINT_NAME",
    );
  };

  return {
    server: { database, mariadb, wholeDatabase: Number(found.grants) > 0 },
    tables: await read(
      TABLES,
      "TABLE_SCHEMA",
      "AND TABLE_TYPE NOT IN ('SEQUENCE', 'TEMPORARY', 'TEMPORARY SEQUENCE')",
    ),
    columns: await read(COLUMNS, "TABLE_SCHEMA", "ORDER BY ORDINAL_POSITION"),
    indexes: await read(
      "INDEX_NAME AS `index`, COLUMN_NAME AS `column` FROM information_schema.STATISTICS",
      "TABLE_SCHEMA",
      "AND NON_UNIQUE = 0 ORDER BY SEQ_IN_INDEX",
    ),
    references: await read(
      REFERENCES,
      "TABLE_SCHEMA",
      "AND REFERENCED_TABLE_NAME IS NOT NULL ORDER BY ORDINAL_POSITION",
    ),
    rules: await read(
      "CONSTRAINT_NAME AS `constraint`, DELETE_RULE AS onDelete FROM information_schema.REFERENTIAL_CONSTRAINTS",
      "CONSTRAINT_SCHEMA",
    ),
    checks: await readChecks(),
  };
}
