import { sharedState } from "../../core/copies.js";
import type { Engine } from "../../core/driver.js";
import { StoredHashError } from "../../core/errors.js";
import { scopedSessionOf } from "../../core/persister/scoped-session.js";
import { plainPersister } from "../../core/persister/persister.js";
import { contextFor } from "../../core/persister/scope.js";
import { SPEC_FORMAT, type TableSpec } from "../../core/spec.js";
import { Table } from "../../core/table/table.js";
import type { Persister } from "../../types/persister.js";
import type { TableTypes } from "../../types/table.js";

/** A generated table. Call it with a database, a transaction, or a pool or connection of the driver's. */
export type TableDefinition<T extends TableTypes> = (
  dbh?: object,
) => Persister<T>;

interface Defined {
  readonly spec: TableSpec;
  /** Built on first use. */
  table(): Table;
}

const definitions = sharedState("definitions", new WeakMap<object, Defined>());

export function definedBy(definition: object): Defined {
  const defined = definitions.get(definition);
  if (defined) return defined;
  throw new StoredHashError(
    "a table was defined by another version of storedhash-gen; keep one copy installed (npm dedupe)",
  );
}

export function defineTableFor<T extends TableTypes>(
  dialect: Engine,
  spec: TableSpec,
): TableDefinition<T> {
  if (!(spec.format <= SPEC_FORMAT)) {
    throw new StoredHashError(
      `${spec.name} was generated for a newer runtime (format ${spec.format}) than the installed one (format ${SPEC_FORMAT}); ` +
        "run: npm install storedhash-gen@latest",
    );
  }
  let built: Table | undefined;
  const table = (): Table => (built ??= new Table(dialect, spec));
  const definition = (dbh?: object): Persister<T> =>
    plainPersister(
      contextFor(table(), {
        ...scopedSessionOf(dialect, dbh),
        resolver: undefined,
      }),
    ) as unknown as Persister<T>;
  definitions.set(definition, { spec, table });
  return definition;
}
