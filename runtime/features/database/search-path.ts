/** Persisters name their schema, and plain SQL follows the search path. This warns when the two differ. */

import type { Dialect } from "../../core/dialect.js";
import { ValidationError } from "../../core/errors.js";
import { nameParts } from "../../core/schema.js";
import { warn } from "../../core/session/server-state.js";
import type { Session } from "../../core/session/session.js";
import type { TableSpec } from "../../core/spec.js";

export function schemaAdvice(schema: string): string {
  return `to use the tables of ${schema}, generate code from that schema alone (--schemas ${schema}), or name it in connect's \`schema\` option`;
}

/** If `$schema` moved no table, every tenant would share them all. */
export function checkMovable(
  { syntax: { defaultSchema } }: Dialect,
  specs: ReadonlyMap<string, TableSpec>,
): void {
  for (const { schema = defaultSchema } of specs.values())
    if (schema === defaultSchema) return;
  if (specs.size > 0)
    throw new ValidationError(
      `only the tables of ${defaultSchema} move to another schema, and none was generated from it; generate from a database that has a tenant's tables there`,
    );
}

export function schemaAskedFor({
  state,
  dialect,
}: Session): string | undefined {
  const first = state.driver.searchPath?.find(
    (name) => !/^(\$user|pg_temp|pg_catalog)$/.test(name),
  );
  return first === dialect.syntax.defaultSchema ? undefined : first;
}

/** Reads the connection's settings alone, so that it costs no statement. `warned` holds the schemas already warned of. */
export function warnOfSearchPath(
  session: Session,
  specs: Iterable<TableSpec>,
  warned: Set<string>,
): void {
  const first = schemaAskedFor(session);
  const { defaultSchema } = session.dialect.syntax;
  if (first === undefined || session.schema !== undefined || warned.has(first))
    return;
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
      `such as ${nameParts(other).join(".")}; ${schemaAdvice(first)}`,
  );
}
