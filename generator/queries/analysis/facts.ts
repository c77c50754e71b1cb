/** Reads what the analysis needs from a catalog, beyond the model. */

import type { Query } from "../../../runtime/core/dialect.js";
import type { SchemaModel, TableName } from "../../../runtime/core/schema.js";
import { readingText } from "../../../runtime/core/query.js";
import type { CatalogFacts } from "./types.js";

/** Extensions whose functions and operators return NULL no more often than the built-in ones of the same names. */
const KNOWN_EXTENSIONS = `'btree_gin', 'btree_gist', 'citext', 'cube', 'hstore', 'intarray', 'isn', 'ltree', 'pg_trgm',
  'pgcrypto', 'postgis', 'unaccent', 'uuid-ossp', 'vector'`;

const FIRST_USER_OID = 16384;

const ROUTINES = `
  SELECT name::text, EXISTS (
    SELECT FROM pg_catalog.pg_type t WHERE t.oid = ANY (types) AND t.oid >= ${FIRST_USER_OID} AND t.typtype <> 'd' AND t.typcategory <> 'A'
  ) AS own_type
  FROM (
    SELECT tableoid, oid, proname AS name, pronamespace AS namespace,
      CASE WHEN pronargdefaults = 0 THEN proargtypes::oid[] END AS types FROM pg_catalog.pg_proc
    UNION ALL SELECT tableoid, oid, oprname, oprnamespace, ARRAY[oprleft, oprright] FROM pg_catalog.pg_operator
    UNION ALL SELECT tableoid, oid, '::', NULL, ARRAY[castsource, casttarget] FROM pg_catalog.pg_cast WHERE castfunc <> 0
  ) r
  WHERE oid >= ${FIRST_USER_OID}
    AND (namespace IS NULL OR namespace IN (SELECT oid FROM pg_catalog.pg_namespace WHERE nspname = ANY (current_schemas(true))))
    AND (r.tableoid, r.oid) NOT IN (
      SELECT classid, objid FROM pg_catalog.pg_depend JOIN pg_catalog.pg_extension e ON e.oid = refobjid
      WHERE deptype = 'e' AND extname IN (${KNOWN_EXTENSIONS}))`;

// A table that inherits may drop NOT NULL, and old rows may break one that is NOT VALID.
const OTHER_COLUMNS = `
  SELECT json_build_object('name', attname, 'type', format_type(atttypid, NULL), 'notNull', attnotnull
    AND (r.relkind = 'p' OR NOT EXISTS (SELECT FROM pg_catalog.pg_inherits WHERE inhparent = r.oid))
    AND NOT EXISTS (
      SELECT FROM pg_catalog.pg_constraint WHERE conrelid = r.oid AND contype = 'n' AND NOT convalidated AND attnum = ANY (conkey)))
  FROM pg_catalog.pg_attribute WHERE attrelid = r.oid AND attnum > 0 AND NOT attisdropped ORDER BY attnum`;

const tablesWhere = (condition: string): string =>
  `ARRAY(SELECT json_build_object('schema', nspname, 'name', relname) FROM relations r WHERE ${condition})`;

const POSTGRES = `
  WITH RECURSIVE unenforced AS (
    SELECT oid FROM pg_catalog.pg_class WHERE relkind = 'f'
    UNION SELECT inhparent FROM pg_catalog.pg_inherits JOIN unenforced ON inhrelid = oid),
  relations AS (
    SELECT c.oid, n.nspname, c.relname, c.relkind FROM pg_catalog.pg_class c
    JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace WHERE c.relkind IN ('r', 'p', 'f', 'v', 'm', 'S')),
  modelled AS (
    SELECT oid FROM relations JOIN json_to_recordset($1::text::json) AS named (schema name, name name)
      ON named.schema = nspname AND named.name = relname),
  reached AS (
    SELECT oid FROM modelled
    UNION SELECT d.refobjid FROM reached JOIN pg_catalog.pg_rewrite w ON w.ev_class = reached.oid
    JOIN pg_catalog.pg_depend d ON d.classid = w.tableoid AND d.objid = w.oid AND d.refclassid = 'pg_catalog.pg_class'::regclass),
  routines AS (${ROUTINES})
  SELECT json_build_object(
    'searchPath', current_schemas(true),
    'views', ARRAY(
      SELECT json_build_object('schema', nspname, 'name', relname, 'sql', coalesce(pg_get_viewdef(oid), ''))
      FROM relations WHERE relkind IN ('v', 'm')
        AND oid IN (SELECT oid FROM reached)),
    'otherTables', ARRAY(
      SELECT json_build_object('schema', nspname, 'name', relname, 'columns', ARRAY(${OTHER_COLUMNS}))
      FROM relations r WHERE oid IN (SELECT oid FROM reached EXCEPT SELECT oid FROM modelled)),
    'relations', ${tablesWhere("nspname = ANY (current_schemas(true))")},
    'unenforcedTables', ${tablesWhere("oid IN (SELECT oid FROM unenforced)")},
    'partialTables', ${tablesWhere(`relkind <> 'S' AND NOT has_table_privilege(oid, 'SELECT') AND has_any_column_privilege(oid, 'SELECT') AND EXISTS (
      SELECT FROM pg_catalog.pg_attribute
      WHERE attrelid = r.oid AND attnum > 0 AND NOT attisdropped AND NOT has_column_privilege(attrelid, attnum, 'SELECT'))`)},
    'rewrittenTables', ${tablesWhere("oid IN (SELECT ev_class FROM pg_catalog.pg_rewrite WHERE ev_type <> '1' AND is_instead)")},
    'userRoutines', ARRAY(SELECT DISTINCT name FROM routines WHERE NOT own_type),
    'userTypeRoutines', ARRAY(SELECT DISTINCT name FROM routines WHERE own_type)
  )::text AS facts`;

const MYSQL_SERVER = `SELECT VERSION() AS version, @@sql_mode AS mode, DATABASE() AS name`;

// The definition is empty for a role that lacks SHOW VIEW.
const MYSQL_VIEWS = `
  SELECT TABLE_NAME AS name, VIEW_DEFINITION AS \`sql\` FROM information_schema.VIEWS WHERE TABLE_SCHEMA = DATABASE()`;

const MYSQL_INVISIBLE = `
  SELECT DISTINCT TABLE_NAME AS name FROM information_schema.COLUMNS
  WHERE TABLE_SCHEMA = DATABASE() AND EXTRA LIKE '%INVISIBLE%'`;

const MYSQL_FUNCTIONS = `
  SELECT LOWER(ROUTINE_NAME) AS name, ROUTINE_DEFINITION AS body FROM information_schema.ROUTINES
  WHERE ROUTINE_SCHEMA = DATABASE() AND ROUTINE_TYPE = 'FUNCTION'`;

const SQLITE_VIEWS = `SELECT name, sql FROM main.sqlite_schema WHERE type = 'view'`;

interface ViewRow {
  name: string;
  sql: string;
}

export async function readFacts(
  query: Query,
  model: SchemaModel,
  warn?: (message: string) => void,
): Promise<CatalogFacts> {
  if (model.dialect === "postgres") return readPostgresFacts(query, model);
  if (model.dialect === "sqlite")
    return { searchPath: ["main"], views: await query<ViewRow>(SQLITE_VIEWS) };
  const facts = await readMysqlFacts(readingText(query));
  const hidden = facts.views.filter(
    ({ name, sql }) =>
      !sql && model.tables.some((table) => table.name === name),
  );
  if (hidden.length > 0)
    warn?.(
      `The role lacks SHOW VIEW on ${hidden
        .map(({ name }) => name)
        .sort()
        .join(
          ", ",
        )}, so more columns there may be typed as nullable than for a role that has it.`,
    );
  return facts;
}

async function readPostgresFacts(
  query: Query,
  { tables }: SchemaModel,
): Promise<CatalogFacts> {
  const names = tables.map(({ schema, name }) => ({ schema, name }));
  const [row] = await query<{ facts: string }>(POSTGRES, [
    JSON.stringify(names),
  ]);
  return JSON.parse(row?.facts ?? "") as CatalogFacts;
}

async function readMysqlFacts(query: Query): Promise<CatalogFacts> {
  const [server] = await query<{ version: string; mode: string; name: string }>(
    MYSQL_SERVER,
  );
  const mariadb = /mariadb/i.test(server?.version ?? "");
  const database = server?.name ?? "";
  const functions = await query<{ name: string; body: string | null }>(
    MYSQL_FUNCTIONS,
  );
  return {
    mariadb,
    sqlMode: server?.mode ?? "",
    searchPath: [database],
    views: await query<ViewRow>(MYSQL_VIEWS),
    partialTables: await query<TableName>(MYSQL_INVISIBLE),
    userRoutines: functions.map(({ name }) => name),
    // Only MariaDB has stored aggregates, and their bodies say FETCH GROUP NEXT ROW.
    scalarFunctions: functions
      .filter(({ body }) => !mariadb || (body && !/\bfetch\b/i.test(body)))
      .flatMap(({ name }) => [name, `${database.toLowerCase()}.${name}`]),
  };
}
