/** Runs a catalog reader over the bare driver. */

import mysql from "mysql2/promise";
import pg from "pg";
import { QueryError } from "../../runtime/core/errors.js";
import { defer } from "../support/engines.js";

/** The model, with `table(name)`, `column(table, name)`, the warnings and the statements that it took. */
export async function read(engineName, source, options = {}) {
  const { readSchema } = await import(
    `../../runtime/introspect/${engineName}/catalog.js`
  );
  const warnings = [];
  const statements = [];
  const query = (text, values) => {
    statements.push(text);
    return source.query(text, values).catch((cause) => {
      throw new QueryError(cause.message, { cause });
    });
  };
  const warn = (message) => warnings.push(message);
  const model = await readSchema(query, { ...options, warn });
  const table = (name) =>
    model.tables.find(
      (t) => t.name === name || `${t.schema}.${t.name}` === name,
    );
  const column = (tableName, name) =>
    table(tableName).columns.find((c) => c.name === name);
  /** One field of each column, by the column's name. */
  const each = (tableName, field) =>
    Object.fromEntries(table(tableName).columns.map((c) => [c.name, c[field]]));
  const names = model.tables.map((t) => t.name);
  return { model, names, table, column, each, warnings, statements };
}

export async function readDdl(engine, ddl, options = {}) {
  return read(engine.name, await engine.database(ddl), options);
}

/** A source for `read` on another role's URL. */
export async function sourceAt(url) {
  const postgres = url.startsWith("postgres");
  const client = postgres
    ? new pg.Client(url)
    : await mysql.createConnection({ uri: url, allowPublicKeyRetrieval: true });
  await client.connect();
  defer(() => client.end());
  return {
    query: async (text, values) =>
      postgres
        ? (await client.query(text, values)).rows
        : (await client.execute(text, values))[0],
  };
}
