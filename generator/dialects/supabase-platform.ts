/** Puts the stand-ins for what Supabase provides into a database. */

import type { PGlite } from "@electric-sql/pglite";
import type { TableName } from "../../runtime/core/schema.js";
import { EXTENSIONS, ROLES, SCHEMAS } from "./supabase-objects.js";

/** Real ones, which every project starts with. */
export const SUPABASE_EXTENSIONS = ["pgcrypto", "uuid-ossp"];

/**
 * Returns the tables that it made. A schema that exists, or that the files create, is theirs to fill, as when they are
 * a full dump or bring stand-ins of their own.
 */
export async function installSupabase(
  db: PGlite,
  createdByFiles: (schema: string) => boolean,
): Promise<TableName[]> {
  const column = async (query: string): Promise<string[]> =>
    (await db.query<[string]>(query, [], { rowMode: "array" })).rows.map(
      ([value]) => value,
    );

  const roles = await column("SELECT rolname FROM pg_roles");
  for (const role of ROLES.filter((name) => !roles.includes(name)))
    await db.exec(`CREATE ROLE ${role} SUPERUSER`);

  // As extension files, so that CREATE, DROP and COMMENT ON EXTENSION work, and their tables get no modules.
  const available = await column("SELECT name FROM pg_available_extensions");
  const [shared] = await column(
    "SELECT setting FROM pg_config WHERE name = 'SHAREDIR'",
  );
  const write = async (name: string, text: string): Promise<void> => {
    const { rows } = await db.query<{ id: number }>(
      "SELECT lo_from_bytea(0, convert_to($1, 'UTF8')) AS id",
      [text],
    );
    await db.query("SELECT lo_export($1, $2)", [
      rows[0]?.id,
      `${shared}/extension/${name}`,
    ]);
  };
  for (const [name, script] of Object.entries(EXTENSIONS)) {
    if (available.includes(name)) continue;
    // These two go into their own schema, whether or not a file names it.
    const schema =
      name === "pgsodium" || name === "pgmq" ? `schema = ${name}\n` : "";
    await write(`${name}.control`, `default_version = '1'\n${schema}`);
    await write(`${name}--1.sql`, script);
  }

  const existing = await column("SELECT nspname FROM pg_namespace");
  const schemas = Object.entries(SCHEMAS).filter(
    ([name]) => !existing.includes(name) && !createdByFiles(name),
  );
  for (const [name, objects] of schemas)
    await db.exec(`CREATE SCHEMA ${name}; ${objects}`);
  if (
    schemas.some(([name]) => name === "realtime") &&
    (await column("SELECT pubname FROM pg_publication")).length === 0
  )
    await db.exec("CREATE PUBLICATION supabase_realtime");
  const [database] = await column("SELECT quote_ident(current_database())");
  await db.exec(
    `ALTER DATABASE ${database} SET search_path TO "$user", public, extensions`,
  );

  const { rows } = await db.query<TableName>(
    "SELECT schemaname AS schema, tablename AS name FROM pg_tables WHERE schemaname = ANY ($1)",
    [schemas.map(([name]) => name)],
  );
  return rows;
}
