import type { TableName } from "../../schema.js";
import { change, type Copying, type Dependency } from "../copying.js";
import type { Query } from "../dialect.js";
import { qualifiedName } from "../shared.js";
import { syntax } from "./syntax.js";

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

/** Foreign keys from or to single partitions; and a table's heirs, whose rows it shows as its own. */
const DEPENDENCIES = `
  SELECT ${nameOf(rootOf("conrelid"))} AS table, ${columnsOf("conrelid", "conkey")} AS columns,
    ${nameOf(rootOf("confrelid"))} AS references, ${columnsOf("confrelid", "confkey")} AS "referencedColumns"
  FROM pg_catalog.pg_constraint WHERE contype = 'f' AND conparentid = 0
    AND (${rootOf("conrelid")} <> conrelid OR ${rootOf("confrelid")} <> confrelid)
  UNION
  SELECT ${nameOf("inhparent")}, '[]', ${nameOf("inhrelid")}, '[]'
  FROM pg_catalog.pg_inherits JOIN pg_catalog.pg_class heir ON heir.oid = inhrelid WHERE NOT heir.relispartition`;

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

export const copying: Copying = {
  storesAnything: false,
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

  dependencies: (query) => query<Dependency>(DEPENDENCIES),

  // Ranges, intervals, money and arrays cross as text, which these settings shape.
  async prepareSource(query, twin) {
    await setLocally(query, "extra_float_digits", "1");
    if (!twin) return;
    for (const name of ["TimeZone", "IntervalStyle", "bytea_output"])
      await setLocally(query, name, await setting(twin, name));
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
        await query(
          `SELECT setval(seqrelid, edge)::text FROM pg_catalog.pg_sequence, ${sequence} state, LATERAL (
            SELECT ${rises ? "max" : "min"}(${column})::bigint AS edge FROM ${qualified(table)} t
            WHERE ${column} BETWEEN seqmin AND seqmax) found
          WHERE seqrelid = $1::text::regclass
            AND (edge ${rises ? ">" : "<"} state.last_value OR (edge = state.last_value AND NOT state.is_called))`,
          [sequence],
        );
      }
    }
  },
};
