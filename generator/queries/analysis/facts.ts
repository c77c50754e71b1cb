/** Reads what the analysis needs from a catalog, beyond the model. */

import type { Query } from "../../../runtime/core/dialect.js";
import type { DialectName, TableName } from "../../../runtime/core/schema.js";
import type { CatalogFacts } from "./types.js";

// Only text is selected, which every driver returns alike.
// A foreign table's NOT NULL is not enforced, and a parent shows its rows. A rule can replace a write's RETURNING.
const POSTGRES = `
  WITH RECURSIVE unenforced AS (
    SELECT oid FROM pg_catalog.pg_class WHERE relkind = 'f'
    UNION SELECT inhparent FROM pg_catalog.pg_inherits JOIN unenforced ON inhrelid = oid),
  relations AS (
    SELECT c.oid, n.nspname, c.relname, c.relkind FROM pg_catalog.pg_class c
    JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
    WHERE c.relkind IN ('r', 'p', 'f', 'v', 'm') AND n.nspname !~ '^pg_|^information_schema$')
  SELECT json_build_object(
    'searchPath', current_schemas(false),
    'views', ARRAY(
      SELECT json_build_object('schema', nspname, 'name', relname, 'sql', coalesce(pg_get_viewdef(oid), ''))
      FROM relations WHERE relkind IN ('v', 'm')
        AND concat(nspname, '.', relname) IN (SELECT json_array_elements_text($1::text::json))),
    'relations', ARRAY(
      SELECT json_build_object('schema', nspname, 'name', relname) FROM relations WHERE nspname = ANY (current_schemas(false))),
    'opaqueTables', ARRAY(
      SELECT json_build_object('schema', nspname, 'name', relname) FROM relations r
      WHERE oid IN (SELECT oid FROM unenforced) OR (NOT has_table_privilege(oid, 'SELECT') AND EXISTS (
        SELECT FROM pg_catalog.pg_attribute
        WHERE attrelid = r.oid AND attnum > 0 AND NOT attisdropped AND NOT has_column_privilege(attrelid, attnum, 'SELECT')))),
    'rewrittenTables', ARRAY(
      SELECT json_build_object('schema', nspname, 'name', relname) FROM relations
      WHERE oid IN (SELECT ev_class FROM pg_catalog.pg_rewrite WHERE ev_type <> '1' AND is_instead)),
    'userRoutines', ARRAY(
      SELECT DISTINCT name FROM (
        SELECT oid, proname AS name, pronamespace AS namespace FROM pg_catalog.pg_proc WHERE oid >= 16384
        UNION ALL SELECT oid, oprname, oprnamespace FROM pg_catalog.pg_operator WHERE oid >= 16384
        UNION ALL SELECT oid, '::', NULL FROM pg_catalog.pg_cast WHERE oid >= 16384 AND castfunc <> 0) routines
      WHERE (namespace IS NULL OR namespace IN (SELECT oid FROM pg_catalog.pg_namespace WHERE nspname = ANY (current_schemas(true))))
        AND oid NOT IN (
          SELECT objid FROM pg_catalog.pg_depend JOIN pg_catalog.pg_extension e ON e.oid = refobjid
          WHERE deptype = 'e' AND extname IN (
            'btree_gin', 'btree_gist', 'citext', 'cube', 'hstore', 'intarray', 'isn', 'ltree', 'pg_trgm', 'pgcrypto',
            'postgis', 'unaccent', 'uuid-ossp', 'vector')))
  )::text AS facts`;

const MYSQL_SERVER = `SELECT VERSION() AS version, @@sql_mode AS mode, DATABASE() AS name`;

// The definition is empty for a role that lacks SHOW VIEW.
const MYSQL_VIEWS = `
  SELECT table_name AS name, view_definition AS \`sql\` FROM information_schema.views WHERE table_schema = DATABASE()`;

const SQLITE_VIEWS = `SELECT name, sql FROM main.sqlite_schema WHERE type = 'view'`;

interface ViewRow {
  name: string;
  sql: string;
}

const NONE = {
  relations: [],
  opaqueTables: [],
  rewrittenTables: [],
  userRoutines: [],
};

/** `views` are those of the model. */
export async function readFacts(
  query: Query,
  dialect: DialectName,
  views: readonly TableName[],
): Promise<CatalogFacts> {
  if (dialect === "postgres") {
    const names = views.map(({ schema, name }) => `${schema}.${name}`);
    const [row] = await query<{ facts: string }>(POSTGRES, [
      JSON.stringify(names),
    ]);
    return JSON.parse(row?.facts ?? "") as CatalogFacts;
  }
  if (dialect === "sqlite") {
    const definitions = await query<ViewRow>(SQLITE_VIEWS);
    return { ...NONE, searchPath: ["main"], views: definitions };
  }
  const [server] = await query<{ version: string; mode: string; name: string }>(
    MYSQL_SERVER,
  );
  return {
    ...NONE,
    mariadb: /mariadb/i.test(server?.version ?? ""),
    sqlMode: server?.mode ?? "",
    searchPath: [server?.name ?? ""],
    views: views.length > 0 ? await query<ViewRow>(MYSQL_VIEWS) : [],
  };
}
