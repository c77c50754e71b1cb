/** Persisters name their schema, and plain SQL follows the search path. These say when the two would part. */

import { warn } from "../../core/session/server-state.js";
import { queryOn, readCatalog } from "../../core/session/plain-sql.js";
import type { Session } from "../../core/session/session.js";
import { nameParts } from "../../core/schema.js";
import type { TableSpec } from "../../core/spec.js";
import type { VerifyProblem } from "./verify.js";

function advice(schema: string): string {
  return (
    `to use the tables of ${schema}, generate code from that schema alone (--schemas ${schema}) or use a StoredHash, ` +
    "since connect has no `schema` option yet that would move them"
  );
}

function schemaAskedFor({ state, dialect }: Session): string | undefined {
  const first = state.driver.searchPath?.find(
    (name) => !/^(\$user|pg_temp|pg_catalog)$/.test(name),
  );
  return first === dialect.syntax.defaultSchema ? undefined : first;
}

/** Goes by the connection's settings alone, so that it costs no statement. `warned` holds the schemas already told of. */
export function warnOfSearchPath(
  session: Session,
  specs: Iterable<TableSpec>,
  warned: Set<string>,
): void {
  const first = schemaAskedFor(session);
  const { defaultSchema } = session.dialect.syntax;
  if (first === undefined || warned.has(first)) return;
  const all = [...specs];
  const there = new Set(
    all.flatMap(({ schema, name }) => (schema === first ? [name] : [])),
  );
  const other = all.find(
    ({ schema, name }) =>
      there.size === 0 || (schema === defaultSchema && there.has(name)),
  );
  if (!other) return;
  warned.add(first);
  warn(
    `the connection asks for the schema ${first}, but persisters stay on the tables that they were generated from, ` +
      `such as ${nameParts(other).join(".")}; ${advice(first)}`,
  );
}

/** The tables whose bare name means a table of another schema, other than by the server's usual path. */
export async function searchPathProblems(
  session: Session,
  specs: readonly TableSpec[],
): Promise<VerifyProblem[]> {
  const { defaultSchema } = session.dialect.syntax;
  const ddl = await session.dialect.ddl();
  const tables = specs.map(({ name }) => name);
  const found = await ddl.schemasOf?.(queryOn(session), tables);
  // A URL's `schema` parameter is not sent to the server.
  const asked = schemaAskedFor(session);
  if (asked !== undefined)
    for (const { name } of (
      await readCatalog(session, { schemas: [asked], tables })
    ).tables)
      found?.set(name, asked);
  return specs.flatMap((spec) => {
    const schema = found?.get(spec.name);
    if (
      schema === undefined ||
      schema === defaultSchema ||
      schema === spec.schema
    )
      return [];
    // Then the app asks for each of the two by its schema.
    if (
      spec.schema !== defaultSchema &&
      specs.some((one) => one.name === spec.name && one.schema === schema)
    )
      return [];
    return {
      table: nameParts(spec, defaultSchema).join("."),
      message: `stays in ${spec.schema ?? ""} for its persister, while the connection's search path leads to ${schema}.${spec.name}; ${advice(schema)}`,
    };
  });
}
