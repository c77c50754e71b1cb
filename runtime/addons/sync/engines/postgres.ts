import { build } from "../../../core/statements/builder.js";
import { dialect } from "../../../dialects/postgres/dialect.js";
import { wholeTable } from "./contract.js";
import type { TableName } from "../../../core/schema.js";
import {
  change,
  type SyncEngine,
  type CatalogForeignKey,
  type Inheritance,
} from "./contract.js";
import type { Query } from "../../../core/dialect.js";
import { qualifiedName } from "../../../core/statements/names.js";
import { syntax } from "../../../dialects/postgres/syntax.js";

const qualified = ({ schema = "public", name }: TableName): string =>
  qualifiedName(syntax, { schema, name });

const rootOf = (id: string): string =>
  `coalesce(pg_partition_root(${id})::oid, ${id})`;

const nameOf = (id: string): string =>
  `(SELECT json_build_object('schema', n.nspname, 'name', c.relname)
    FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace WHERE c.oid = ${id})::jsonb`;

const columnsOf = (id: string, numbers: string): string =>
  `to_jsonb(ARRAY(SELECT attname FROM pg_catalog.pg_attribute WHERE attrelid = ${id} AND attnum = ANY (${numbers})
    ORDER BY array_position(${numbers}, attnum)))`;

/** Any role can read these, also for a schema that it cannot use. */
const FOREIGN_KEYS = `
  SELECT ${nameOf(rootOf("conrelid"))} AS table, ${columnsOf("conrelid", "conkey")} AS columns,
    ${nameOf(rootOf("confrelid"))} AS references, ${columnsOf("confrelid", "confkey")} AS "referencedColumns",
    confdeltype NOT IN ('a', 'r') AS "actsOnDelete", confupdtype NOT IN ('a', 'r') AS "actsOnUpdate",
    ${rootOf("conrelid")} <> conrelid OR ${rootOf("confrelid")} <> confrelid AS partial,
    to_jsonb(ARRAY(SELECT CASE WHEN pg_operator_is_visible(id) THEN '=' ELSE format('OPERATOR(%s.=)', oprnamespace::regnamespace) END
      FROM unnest(conpfeqop) WITH ORDINALITY used (id, place) JOIN pg_catalog.pg_operator o ON o.oid = id ORDER BY place)) AS operators,
    pg_partition_root(conrelid) IS NULL AS only, row_security_active(${rootOf("conrelid")}) AS "hidesRows"
  FROM pg_catalog.pg_constraint WHERE contype = 'f' AND conparentid = 0 ORDER BY conrelid::regclass::text, conname`;

const DESCENDANTS = `
  WITH RECURSIVE line (ancestor, descendant) AS (
    SELECT inhparent, inhrelid FROM pg_catalog.pg_inherits JOIN pg_catalog.pg_class c ON c.oid = inhrelid WHERE NOT c.relispartition
    UNION SELECT ancestor, inhrelid FROM line JOIN pg_catalog.pg_inherits ON inhparent = descendant)
  SELECT ${nameOf("ancestor")} AS table, ${nameOf("descendant")} AS descendant, format('tableoid = ANY (%L::oid[])',
    descendant || ARRAY(SELECT below.descendant FROM line below WHERE below.ancestor = line.descendant)) AS rows FROM line`;

/** The function sees a table's file as it is now, and the catalog's row as the snapshot does. */
const REWRITTEN = `
  SELECT oid::regclass::text AS name FROM pg_catalog.pg_class
  WHERE oid IN (SELECT relation FROM pg_catalog.pg_locks WHERE pid = pg_backend_pid())
    AND relkind IN ('r', 'm') AND relfilenode NOT IN (0, pg_relation_filenode(oid))`;

const FIRING = "NOT tgisinternal AND tgenabled IN ('O', 'A')";

/** Transaction-local, so that a pooler's next client does not inherit it. */
async function setLocally(
  query: Query,
  name: string,
  value: string,
): Promise<void> {
  await query("SELECT set_config($1, $2, true)", [name, value]);
}

async function setting(query: Query, name: string): Promise<string> {
  const [row] = await query<{ value: string }>(
    "SELECT current_setting($1) AS value",
    [name],
  );
  return row?.value ?? "";
}

export const postgres: SyncEngine = {
  storesAnything: false,
  deferringSkipsChecks: false,
  pads: (type) => /^char\(\d+\)$/.test(type),
  rewritesJson: (type) => type === "jsonb",

  async identify(query) {
    const [row] = await query<{ place: string }>(
      "SELECT concat(extract(epoch FROM pg_postmaster_start_time()), '/', current_database()) AS place",
    );
    return row?.place;
  },

  async triggered(query) {
    const rows = await query<{ table: TableName }>(
      `SELECT ${nameOf("id")} AS table FROM (
        SELECT unnest(ARRAY[tgrelid, ${rootOf("tgrelid")}]) AS id FROM pg_catalog.pg_trigger WHERE ${FIRING}
        UNION SELECT ev_class FROM pg_catalog.pg_rewrite WHERE ev_type <> '1') found`,
    );
    return rows.map(({ table }) => table);
  },

  foreignKeys: (query) => query<CatalogForeignKey>(FOREIGN_KEYS),

  async hidingRows(query) {
    const rows = await query<{ table: TableName }>(
      `SELECT ${nameOf("secured.oid")} AS table FROM pg_catalog.pg_class secured
      WHERE relrowsecurity AND row_security_active(secured.oid)`,
    );
    return rows.map(({ table }) => table);
  },

  descendants: (query) => query<Inheritance>(DESCENDANTS),

  async lockSource(query, tables) {
    await query(
      `LOCK TABLE ${tables.map(qualified).join(", ")} IN ACCESS SHARE MODE`,
    );
  },

  async rewritten(query, tables) {
    for (const table of tables)
      await query(
        `${build(wholeTable(dialect, table), { select: "1" }).text} LIMIT 0`,
      );
    return (await query<{ name: string }>(REWRITTEN))[0]?.name;
  },

  // Ranges, intervals, money and arrays cross as text, which these settings shape.
  async prepareSource(query, counterpart) {
    await setLocally(query, "extra_float_digits", "1");
    if (!counterpart) return;
    for (const name of ["TimeZone", "IntervalStyle", "bytea_output"])
      await setLocally(query, name, await setting(counterpart, name));
  },

  async prepareTarget(query) {
    const digits = await setting(query, "extra_float_digits");
    await setLocally(query, "extra_float_digits", "1");
    return () => setLocally(query, "extra_float_digits", digits);
  },

  // Only a table's owner can make a key deferrable. No other session sees it so.
  async deferForeignKeys(query, tables) {
    const keys = await query<{
      table: string;
      name: string;
      path: string;
      deferrable: boolean;
    }>(
      `SELECT conrelid::regclass::text AS table, quote_ident(conname) AS name,
        format('%s.%I', connamespace::regnamespace, conname) AS path, condeferrable AS deferrable
      FROM pg_catalog.pg_constraint WHERE contype = 'f' AND conparentid = 0
        AND ${rootOf("conrelid")} = ANY ($1::text[]::regclass[]) AND ${rootOf("confrelid")} = ANY ($1::text[]::regclass[])`,
      [tables.map(qualified)],
    );
    if (keys.length === 0) return change(query, [], []);
    const paths = keys.map(({ path }) => path).join(", ");
    const alter = (how: string): string[] =>
      keys
        .filter(({ deferrable }) => !deferrable)
        .map(
          (key) =>
            `ALTER TABLE ${key.table} ALTER CONSTRAINT ${key.name} ${how}`,
        );
    const opening = alter("DEFERRABLE");
    // A table cannot be altered while any check on it is still to come.
    const due = opening.length > 0 ? "ALL" : paths;
    return change(
      query,
      [...opening, `SET CONSTRAINTS ${paths} DEFERRED`],
      [`SET CONSTRAINTS ${due} IMMEDIATE`, ...alter("NOT DEFERRABLE")],
    );
  },

  async suspendTriggers(query, table) {
    const triggers = await query<{ table: string; name: string; mode: string }>(
      `SELECT tgrelid::regclass::text AS table, quote_ident(tgname) AS name,
        CASE tgenabled WHEN 'A' THEN 'ENABLE ALWAYS' ELSE 'ENABLE' END AS mode
      FROM pg_catalog.pg_trigger WHERE ${FIRING} AND $1::text::regclass IN (tgrelid, ${rootOf("tgrelid")})`,
      [qualified(table)],
    );
    const alter = (how?: string): string[] => [
      "SET CONSTRAINTS ALL IMMEDIATE",
      ...triggers.map(
        (found) =>
          `ALTER TABLE ONLY ${found.table} ${how ?? found.mode} TRIGGER ${found.name}`,
      ),
    ];
    return change(query, alter("DISABLE"), alter());
  },

  async runDeferredTriggers(query) {
    const found = await query(
      `SELECT 1 FROM pg_catalog.pg_trigger WHERE ${FIRING} AND tginitdeferred LIMIT 1`,
    );
    if (found.length > 0) await query("SET CONSTRAINTS ALL IMMEDIATE");
    return found.length > 0;
  },

  // A default can draw on a sequence that the column does not own.
  async advanceSequences(query, table) {
    for (const { name, auto } of table.columns) {
      if (!auto) continue;
      const sequences = await query<{ sequence: string; rises: boolean }>(
        `SELECT seqrelid::regclass::text AS sequence, seqincrement > 0 AS rises FROM pg_catalog.pg_sequence
        WHERE seqrelid = pg_get_serial_sequence($1::text, $2::text)::regclass OR seqrelid IN (
          SELECT refobjid FROM pg_catalog.pg_attribute
          JOIN pg_catalog.pg_attrdef d ON adrelid = attrelid AND adnum = attnum
          JOIN pg_catalog.pg_depend ON classid = 'pg_catalog.pg_attrdef'::regclass AND objid = d.oid
            AND refclassid = 'pg_catalog.pg_class'::regclass
          WHERE attrelid = $1::text::regclass AND attname = $2::text)`,
        [qualified(table), name],
      );
      const column = `t.${syntax.quoteName(name)}`;
      for (const { sequence, rises } of sequences) {
        const edge = build(wholeTable(dialect, table), {
          select: `${rises ? "max" : "min"}(${column})::bigint AS edge`,
          alias: "t",
          where: () => `${column} BETWEEN seqmin AND seqmax`,
        });
        await query(
          `SELECT setval(seqrelid, edge)::text FROM pg_catalog.pg_sequence, ${sequence} state, LATERAL (${edge.text}) found
          WHERE seqrelid = $1::text::regclass
            AND (edge ${rises ? ">" : "<"} state.last_value OR (edge = state.last_value AND NOT state.is_called))`,
          [sequence],
        );
      }
    }
  },
};
