/** Finds a table as the server would find its name in SQL. */

import type { TableModel } from "../../core/schema.js";
import { queryOn, readCatalog } from "../../core/session/plain-sql.js";
import type { Session } from "../../core/session/session.js";
import { present } from "../../core/spec.js";
import { movedTo } from "../../core/statements/names.js";

export interface TableLookup {
  readonly table: string;
  readonly schema?: string | undefined;
}

/** By table, the schema that the search path leads to. Only PostgreSQL has one. */
export async function schemasOf(
  session: Session,
  tables: readonly string[],
): Promise<Map<string, string> | undefined> {
  if (session.dialect.name !== "postgres") return undefined;
  const found = await queryOn(session)<{ name: string; schema: string }>(
    `SELECT DISTINCT ON (c.relname) c.relname::text AS name, n.nspname::text AS schema
     FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
     WHERE c.relname = ANY ($1::name[]) AND n.nspname = ANY (current_schemas(true))
     ORDER BY c.relname, array_position(current_schemas(true), n.nspname)`,
    [tables],
  );
  return new Map(found.map(({ name, schema }) => [name, schema]));
}

/** Undefined on an engine with no schemas, and for a table that the server does not find. */
export async function schemaOf(
  session: Session,
  { table, schema }: TableLookup,
): Promise<string | undefined> {
  const { syntax } = session.dialect;
  if (session.schema !== undefined && syntax.defaultSchema !== undefined)
    return movedTo(syntax, present({ name: table, schema }), session.schema)
      .schema;
  return schema ?? (await schemasOf(session, [table]))?.get(table);
}

export async function findModel(
  session: Session,
  options: TableLookup,
): Promise<TableModel | undefined> {
  const schema = await schemaOf(session, options);
  const { tables } = await readCatalog(session, {
    schemas: schema === undefined ? undefined : [schema],
    tables: [options.table],
  });
  return tables.find(
    (found) => found.name === options.table && found.schema === schema,
  );
}
