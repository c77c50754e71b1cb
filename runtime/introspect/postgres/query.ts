/** The one statement that reads a PostgreSQL catalog, and so from one snapshot. */

import type { SchemaModel } from "../../core/schema.js";

export interface CatalogRows {
  schemas: string[];
  tables: TableRow[];
  columns: ColumnRow[];
  types: TypeRow[];
  indexes: IndexRow[];
  constraints: ConstraintRow[];
  partitionKeys: NonNullable<SchemaModel["partitionKeys"]>;
}

export interface TableRow {
  id: string;
  schema: string;
  name: string;
  view: boolean;
  inherited?: true;
  /** Set where something acts on a row before it is inserted: whether that may skip the row. */
  skips?: boolean;
  /** Something may change a row after a write has returned it. */
  rewrites?: true;
  noConflictClause?: true;
  comment?: string;
}

export interface ColumnRow {
  table: string;
  number: number;
  name: string;
  /** The `id` of a TypeRow. */
  type: string;
  dimensions?: number;
  required?: boolean;
  /** The role may not read it. */
  hidden?: true;
  /** `a` for always, `d` for by default. */
  identity?: string;
  computed?: true;
  /** The column's collation, where that is not deterministic. */
  nondeterministic?: string;
  default?: string;
  comment?: string;
}

/** A type with one modifier: `varchar(8)` and `varchar(9)` are two. */
export interface TypeRow {
  id: string;
  /** Qualified, unless it is built in. */
  sql: string;
  /** The qualifier in `sql`, for a type that belongs to an extension. */
  extensionSchema?: string;
  form: "domain" | "array" | "enum" | "plain";
  /** A domain's base or an array's element. */
  inner?: string;
  /** What separates values of this type in an array's text. */
  delimiter: string;
  dimensions: number;
  required: boolean;
  default?: string;
  labels?: string[];
  checks?: string[];
}

export interface IndexRow {
  table: string;
  primary: boolean;
  /** Column numbers, 0 for an expression. INCLUDE columns come last, and have no collation. */
  columns: number[];
  collations: string[];
  nullsNotDistinct?: boolean;
  /** The condition of a partial index. */
  where?: string;
}

export interface ConstraintRow {
  table: string;
  name: string;
  /** `f` for a foreign key, `c` for a check, `n` for a NOT NULL that old rows may break. */
  type: "f" | "c" | "n";
  columns?: number[];
  check?: string;
  target?: { schema: string; name: string; columns: string[] };
  onDelete?: "a" | "r" | "c" | "n" | "d";
  /** The columns that the delete rule lists. */
  cleared?: number[];
}

const ownedByExtension = (catalog: string, id: string): string =>
  `${id} IN (SELECT objid FROM pg_catalog.pg_depend WHERE deptype = 'e' AND classid = 'pg_catalog.${catalog}'::regclass)`;

const named = (name: string, parameter: string): string =>
  `${name} IN (SELECT json_array_elements_text(${parameter}::text::json))`;

const SCHEMAS = `
  SELECT n.oid, n.nspname FROM pg_catalog.pg_namespace n
  WHERE has_schema_privilege(n.oid, 'USAGE') AND CASE WHEN $1::text IS NULL
    THEN n.nspname !~ '^pg_|^information_schema$' AND NOT ${ownedByExtension("pg_namespace", "n.oid")}
    ELSE ${named("n.nspname", "$1")} END`;

// A partition or an extension's table is read only when it is asked for by name.
const RELATIONS = `
  SELECT c.oid, s.nspname, c.relname, c.relkind
  FROM pg_catalog.pg_class c JOIN schemas s ON s.oid = c.relnamespace
  WHERE c.relkind IN ('r', 'p', 'f', 'v', 'm') AND CASE WHEN $2::text IS NULL
    THEN NOT c.relispartition AND NOT ${ownedByExtension("pg_class", "c.oid")}
    ELSE ${named("c.relname", "$2")} END`;

// Each table with itself and all below it. A temporary table is no part of the schema.
const FAMILIES = `
  SELECT oid AS root, relkind = 'p' AS partitioned, oid, relkind FROM relations
  UNION
  SELECT f.root, f.partitioned, c.oid, c.relkind FROM families f
  JOIN pg_catalog.pg_inherits i ON i.inhparent = f.oid
  JOIN pg_catalog.pg_class c ON c.oid = i.inhrelid AND c.relpersistence <> 't'`;

const DESCENDANTS = `SELECT root, oid FROM families WHERE oid <> root AND NOT partitioned`;

/** The tables that a row may go to when it is inserted into `root`. */
const INSERT_TARGETS = `SELECT root, oid, relkind FROM families WHERE oid = root OR partitioned`;

// The type's bits are ROW, BEFORE and INSERT. A PL/pgSQL function that only ever says RETURN NEW skips no row.
const BEFORE_INSERT = `
  SELECT r.root, CASE l.lanname WHEN 'c' THEN false WHEN 'internal' THEN false
    WHEN 'plpgsql' THEN p.prosrc ~* '[[:<:]]return[[:>:]](?![[:space:]]+new[[:space:]]*;)' ELSE true END AS skips
  FROM (${INSERT_TARGETS}) r
  JOIN pg_catalog.pg_trigger t ON t.tgrelid = r.oid AND t.tgtype & 7 = 7 AND t.tgenabled <> 'D'
  JOIN pg_catalog.pg_proc p ON p.oid = t.tgfoid
  JOIN pg_catalog.pg_language l ON l.oid = p.prolang
  UNION ALL SELECT root, false FROM (${INSERT_TARGETS}) r WHERE relkind = 'f'
  UNION ALL SELECT ev_class, true FROM pg_catalog.pg_rewrite WHERE ev_type = '3' AND is_instead AND ev_enabled <> 'D'`;

const WRITE_RULES = `SELECT ev_class FROM pg_catalog.pg_rewrite WHERE ev_type IN ('2', '3') AND ev_enabled <> 'D'`;

// Every trigger on INSERT or UPDATE, less those that run before each row, whose changes RETURNING shows.
const AFTER_WRITE = `
  SELECT f.root FROM families f JOIN pg_catalog.pg_trigger t ON t.tgrelid = f.oid
  WHERE t.tgtype & 20 <> 0 AND t.tgtype & 3 <> 3 AND NOT t.tgisinternal AND t.tgenabled <> 'D'
  UNION ALL SELECT root FROM families WHERE relkind = 'f'
  UNION ALL ${WRITE_RULES}`;

// ON CONFLICT refuses rules and deferrable constraints, and takes the breach of an exclusion constraint for a duplicate.
const NO_CONFLICT_CLAUSE = `
  SELECT r.root FROM (${INSERT_TARGETS}) r JOIN pg_catalog.pg_index i ON i.indrelid = r.oid
  WHERE i.indisexclusion OR NOT i.indimmediate
  UNION ALL SELECT root FROM (${INSERT_TARGETS}) r WHERE relkind = 'f'
  UNION ALL ${WRITE_RULES}`;

const ATTRIBUTES = `
  SELECT attrelid, attnum, attname, atttypid, atttypmod, attndims, attnotnull, attidentity, attgenerated, attcollation
  FROM pg_catalog.pg_attribute
  WHERE attrelid IN (SELECT oid FROM relations) AND attnum > 0 AND NOT attisdropped`;

const INNER_TYPE = `CASE t.typtype WHEN 'd' THEN t.typbasetype ELSE t.typelem END`;
const INNER_MODIFIER = `CASE t.typtype WHEN 'd' THEN t.typtypmod ELSE u.modifier END`;

const USED_TYPES = `
  SELECT DISTINCT atttypid AS oid, atttypmod AS modifier FROM attributes
  UNION
  SELECT ${INNER_TYPE}, ${INNER_MODIFIER}
  FROM used_types u JOIN pg_catalog.pg_type t ON t.oid = u.oid WHERE t.typtype = 'd' OR t.typelem <> 0`;

const comment = (table: string, column: string): string =>
  `LEFT JOIN pg_catalog.pg_description note
    ON note.classoid = 'pg_catalog.pg_class'::regclass AND note.objoid = ${table} AND note.objsubid = ${column}`;

const TABLES = `
  SELECT r.oid AS id, r.nspname AS schema, r.relname AS name, r.relkind IN ('v', 'm') AS view, note.description AS comment,
    nullif(r.oid IN (SELECT root FROM (${DESCENDANTS}) h), false) AS inherited, triggers.skips,
    nullif(r.oid IN (${AFTER_WRITE}), false) AS rewrites,
    nullif(r.relkind <> 'v' AND r.oid IN (${NO_CONFLICT_CLAUSE}), false) AS "noConflictClause"
  FROM relations r ${comment("r.oid", "0")}
  LEFT JOIN (SELECT root, bool_or(skips) AS skips FROM (${BEFORE_INSERT}) found GROUP BY root) triggers ON triggers.root = r.oid`;

// A table shows the rows of those that inherit from it, which need not keep its NOT NULL.
const NULLABLE_IN_DESCENDANT = `
  SELECT h.root, own.attname FROM (${DESCENDANTS}) h
  JOIN pg_catalog.pg_attribute own ON own.attrelid = h.oid AND NOT own.attnotnull`;

// A default refers to no column, and is printed much faster without its table.
const COLUMNS = `
  SELECT a.attrelid AS table, a.attnum AS number, a.attname AS name, concat(a.atttypid, ':', a.atttypmod) AS type,
    nullif(a.attndims, 0) AS dimensions,
    nullif(a.attnotnull AND (a.attrelid, a.attname) NOT IN (${NULLABLE_IN_DESCENDANT}), false) AS required,
    nullif(NOT has_column_privilege(a.attrelid, a.attnum, 'SELECT'), false) AS hidden,
    nullif(a.attidentity::text, '') AS identity, nullif(a.attgenerated <> '', false) AS computed,
    CASE WHEN a.attcollation IN (SELECT oid FROM pg_catalog.pg_collation WHERE NOT collisdeterministic)
      THEN a.attcollation END AS nondeterministic,
    pg_get_expr(d.adbin, 0) AS default, note.description AS comment
  FROM attributes a
  LEFT JOIN pg_catalog.pg_attrdef d ON d.adrelid = a.attrelid AND d.adnum = a.attnum AND a.attgenerated = ''
  ${comment("a.attrelid", "a.attnum")}`;

const TYPES = `
  SELECT concat(u.oid, ':', u.modifier) AS id, format_type(u.oid, u.modifier) AS sql,
    CASE WHEN ${ownedByExtension("pg_type", "t.oid")} THEN t.typnamespace::regnamespace::text END AS "extensionSchema",
    CASE WHEN t.typtype = 'd' THEN 'domain' WHEN t.typtype = 'e' THEN 'enum'
      WHEN element.typarray = t.oid THEN 'array' ELSE 'plain' END AS form,
    concat(${INNER_TYPE}, ':', ${INNER_MODIFIER}) AS inner,
    t.typdelim AS delimiter, t.typndims AS dimensions, t.typnotnull AS required,
    pg_get_expr(t.typdefaultbin, 0) AS default, enums.labels, domains.checks
  FROM used_types u JOIN pg_catalog.pg_type t ON t.oid = u.oid
  LEFT JOIN pg_catalog.pg_type element ON element.oid = t.typelem
  LEFT JOIN (SELECT enumtypid, json_agg(enumlabel ORDER BY enumsortorder) AS labels
    FROM pg_catalog.pg_enum GROUP BY enumtypid) enums ON enums.enumtypid = t.oid
  LEFT JOIN (SELECT contypid, json_agg(pg_get_expr(conbin, 0) ORDER BY conname) AS checks
    FROM pg_catalog.pg_constraint WHERE contypid <> 0 AND contype = 'c' AND convalidated
    GROUP BY contypid) domains ON domains.contypid = t.oid`;

/** The TypeRows of the types in `list`, which selects pairs of an OID and a modifier. */
export function typesQuery(list: string): string {
  return `WITH RECURSIVE attributes (atttypid, atttypmod) AS (${list}), used_types AS (${USED_TYPES}) ${TYPES}`;
}

/** A catalog column that came with PostgreSQL 15, and is NULL before it. */
const since15 = (row: string, column: string): string =>
  `to_jsonb(${row}) -> '${column}'`;

const INDEXES = `
  SELECT indrelid AS table, indisprimary AS primary, indkey::int2[] AS columns, indcollation::oid[] AS collations,
    ${since15("i", "indnullsnotdistinct")} AS "nullsNotDistinct", pg_get_expr(indpred, indrelid) AS where
  FROM pg_catalog.pg_index i
  WHERE indrelid IN (SELECT oid FROM relations) AND indisunique AND indisvalid`;

// Left out: the copies of a foreign key that point at partitions, and foreign keys that match by period.
const CONSTRAINTS = `
  SELECT k.conrelid AS table, k.conname AS name, k.contype AS type, k.conkey AS columns, k.confdeltype AS "onDelete",
    pg_get_expr(k.conbin, k.conrelid) AS check,
    CASE WHEN k.confdeltype = 'n' THEN ${since15("k", "confdelsetcols")} END AS cleared,
    CASE WHEN k.contype = 'f' THEN json_build_object('schema', n.nspname, 'name', c.relname, 'columns', ARRAY(
      SELECT attname FROM pg_catalog.pg_attribute WHERE attrelid = k.confrelid AND attnum = ANY (k.confkey)
      ORDER BY array_position(k.confkey, attnum))) END AS target
  FROM pg_catalog.pg_constraint k
  LEFT JOIN pg_catalog.pg_class c ON c.oid = k.confrelid
  LEFT JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
  WHERE k.conrelid IN (SELECT oid FROM relations) AND CASE k.contype
    WHEN 'c' THEN k.convalidated AND NOT k.connoinherit AND cardinality(k.conkey) > 0
    WHEN 'n' THEN NOT k.convalidated
    WHEN 'f' THEN k.conparentid = 0 AND k.conindid NOT IN (SELECT indexrelid FROM pg_catalog.pg_index WHERE indisexclusion)
    END`;

const PARTITION_KEYS = `
  SELECT DISTINCT jsonb_build_object('schema', r.nspname, 'name', r.relname) AS table,
    ARRAY(SELECT attname FROM pg_catalog.pg_attribute WHERE attrelid = k.conrelid AND attnum = ANY (k.conkey)
      ORDER BY array_position(k.conkey, attnum)) AS columns,
    jsonb_build_object('schema', n.nspname, 'name', c.relname) AS references
  FROM families f JOIN relations r ON r.oid = f.root AND f.partitioned AND f.oid <> f.root
  JOIN pg_catalog.pg_constraint k ON k.conrelid = f.oid AND k.contype = 'f' AND k.conparentid = 0
  JOIN pg_catalog.pg_class c ON c.oid = k.confrelid
  JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
  ORDER BY 1, 2, 3`;

/** The settings that change how the server prints a type or an expression. */
const PRINT_SETTINGS = `VALUES
  ('search_path', 'pg_catalog'), ('TimeZone', 'UTC'), ('DateStyle', 'ISO, YMD'), ('IntervalStyle', 'postgres'),
  ('extra_float_digits', '1'), ('bytea_output', 'hex'), ('lc_monetary', 'C'),
  ('standard_conforming_strings', 'on'), ('quote_all_identifiers', 'off')`;

const list = (rows: string): string =>
  `(SELECT coalesce(json_agg(found), '[]') FROM (${rows}) found)`;

/**
 * Takes the wanted schemas and tables as JSON arrays, or NULL for all. It pins the print settings, reads, and puts the
 * settings back, each step depending on the last: so it needs no session of its own, and is safe in the app's
 * transaction and behind a pooler.
 */
export const CATALOG_QUERY = `
  WITH RECURSIVE
    schemas AS MATERIALIZED (${SCHEMAS}),
    relations AS MATERIALIZED (${RELATIONS}),
    families AS (${FAMILIES}),
    attributes AS MATERIALIZED (${ATTRIBUTES}),
    used_types AS (${USED_TYPES}),
    settings AS MATERIALIZED (SELECT name, value, current_setting(name) AS earlier FROM (${PRINT_SETTINGS}) s (name, value)),
    pinned AS MATERIALIZED (SELECT count(set_config(name, value, true)) AS count FROM settings),
    result AS MATERIALIZED (
      SELECT CASE WHEN pinned.count > 0 THEN json_strip_nulls(json_build_object(
        'schemas', ARRAY(SELECT nspname FROM schemas), 'tables', ${list(TABLES)}, 'columns', ${list(COLUMNS)},
        'types', ${list(TYPES)}, 'indexes', ${list(INDEXES)}, 'constraints', ${list(CONSTRAINTS)},
        'partitionKeys', ${list(PARTITION_KEYS)}))::text END AS catalog
      FROM pinned)
  SELECT catalog, (SELECT count(set_config(name, earlier, true))::integer FROM settings WHERE catalog IS NOT NULL) AS restored
  FROM result`;
