/** Sends Parse and Describe, which need no rights on the tables, to a server or to PGlite. */

import type { PGlite } from "@electric-sql/pglite";
import type { Client, Connection, FieldDef, QueryResult } from "pg";
import {
  typesQuery,
  type TypeRow,
} from "../../../runtime/introspect/postgres/query.js";
import { typeResolver } from "../../../runtime/introspect/postgres/types.js";
import { codeOf, messageOf } from "../../messages.js";
import type { Prepare, Refused, SqlType } from "./contract.js";

export { rules } from "../../../runtime/dialects/postgres/query-rules.js";

interface Described {
  parameters: readonly number[];
  fields: readonly FieldDef[];
}

interface Catalog {
  types: TypeRow[];
  origins: { id: string; schema: string; name: string; column: string }[];
}

interface Server {
  /** Adds to `described`, and throws at the first statement that is refused. */
  describe(
    statements: readonly string[],
    described: Described[],
  ): Promise<void>;
  /** Runs statements in one transaction, and returns the last one's first row. */
  lastRow(script: string): Promise<unknown>;
}

const UNDETERMINED = new Set(["42P18", "42P08"]);

export const prepare: Prepare = async (native, statements) => {
  const server =
    "execProtocol" in (native as object)
      ? pglite(native as PGlite)
      : pg(native as Client);
  const described: Described[] = [];
  try {
    await server.describe(statements, described);
  } catch (error) {
    if ((error as { severity?: string }).severity !== "ERROR") throw error;
    return refusal(error, described.length, statements[described.length] ?? "");
  }

  const { types, origins } = await readCatalog(server, described);
  const resolve = typeResolver(types);
  const typeOf = (oid: number, modifier = -1): SqlType => {
    const { kind, type, dimensions, labels } = resolve(`${oid}:${modifier}`);
    return {
      kind,
      type,
      ...(dimensions && { dimensions }),
      ...(labels && { labels }),
    };
  };
  const byId = new Map(
    origins.map(({ id, schema, name, column }) => [
      id,
      { table: { schema, name }, column },
    ]),
  );
  return described.map(({ parameters, fields }) => ({
    parameters: parameters.map((oid) => typeOf(oid)),
    columns: fields.map((field) => ({
      name: field.name,
      type: typeOf(field.dataTypeID, field.dataTypeModifier),
      origin: byId.get(`${field.tableID}:${field.columnID}`),
    })),
  }));
};

function refusal(error: unknown, index: number, text: string): Refused {
  const { position, hint } = error as { position?: string; hint?: string };
  // The server counts characters, from 1.
  const before = Array.from(text).slice(0, Number(position ?? 1) - 1);
  const remedy = UNDETERMINED.has(String(codeOf(error)))
    ? "add a cast to the parameter, such as ::text"
    : hint;
  return {
    index,
    error,
    message: messageOf(error) + (remedy ? `; ${remedy}` : ""),
    line: position ? before.filter((each) => each === "\n").length : undefined,
  };
}

async function readCatalog(
  server: Server,
  described: readonly Described[],
): Promise<Catalog> {
  const fields = described.flatMap(({ fields }) => fields);
  const values = (pairs: readonly (readonly number[])[]): string =>
    `VALUES ${[...new Set([[0, 0], ...pairs].map(([oid, n]) => `(${oid! >>> 0}::oid, ${n})`))].join(", ")}`;
  const types = values([
    ...fields.map((field) => [field.dataTypeID, field.dataTypeModifier]),
    ...described.flatMap(({ parameters }) =>
      parameters.map((oid) => [oid, -1]),
    ),
  ]);
  const origins = `
    SELECT concat(attrelid, ':', attnum) AS id, nspname AS schema, relname AS name, attname AS column
    FROM pg_attribute JOIN pg_class c ON c.oid = attrelid JOIN pg_namespace n ON n.oid = relnamespace
    WHERE (attrelid, attnum) IN (${values(fields.map((field) => [field.tableID, field.columnID]))})`;
  // With this search path, types are named as in the model.
  const row = await server.lastRow(`
    SELECT pg_catalog.set_config('search_path', 'pg_catalog', true);
    SELECT json_strip_nulls(json_build_object(
      'types', ARRAY(SELECT found FROM (${typesQuery(types)}) found),
      'origins', ARRAY(SELECT found FROM (${origins}) found)))::text AS catalog`);
  return JSON.parse((row as { catalog: string }).catalog) as Catalog;
}

/** All statements go in one round trip. */
function pg(client: Client): Server {
  return {
    describe(statements, described) {
      const { connection } = client;
      const onParameters = (message: { dataTypeIDs: number[] }): unknown =>
        described.push({ parameters: message.dataTypeIDs, fields: [] });
      connection.on("parameterDescription", onParameters);
      return new Promise<void>((resolve, reject) => {
        const query = {
          submit(protocol: Connection): void {
            for (const text of statements) {
              protocol.parse({ name: "", text, types: [] }, false);
              protocol.describe({ type: "S" }, false);
            }
            protocol.sync();
          },
          handleRowDescription({ fields }: { fields: FieldDef[] }): void {
            described.at(-1)!.fields = fields;
          },
          handleError: reject,
          handleReadyForQuery: () => resolve(),
        };
        client.query(query);
      }).finally(() => connection.off("parameterDescription", onParameters));
    },
    async lastRow(script) {
      const results = (await client.query(script)) as unknown as QueryResult[];
      return results.at(-1)?.rows[0] as unknown;
    },
  };
}

/** Its own `describeQuery` drops the columns' origins. */
function pglite(db: PGlite): Server {
  return {
    async describe(statements, described) {
      const { serialize } = (await import("@electric-sql/pglite")).protocol;
      const send = async (message: Uint8Array): Promise<object[]> =>
        (await db.execProtocol(message, { syncToFs: false })).messages;
      try {
        for (const text of statements) {
          await send(serialize.parse({ text }));
          const { dataTypeIDs = [], fields = [] } = Object.assign(
            {},
            ...(await send(serialize.describe({ type: "S" }))),
          ) as { dataTypeIDs?: number[]; fields?: FieldDef[] };
          described.push({ parameters: dataTypeIDs, fields });
        }
      } finally {
        await send(serialize.sync());
      }
    },
    lastRow: async (script) => (await db.exec(script)).at(-1)?.rows[0],
  };
}
