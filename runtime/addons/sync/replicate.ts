import { QueryError, ValidationError } from "../../core/errors.js";
import { checkCount } from "../../core/options.js";
import type { Context } from "../../core/persister/context.js";
import { contextOf, isPersister } from "../../core/persister/persister.js";
import { tableId } from "../../core/schema.js";
import { readCatalog } from "../../core/session/plain-sql.js";
import { checkCall } from "../../core/session/settings.js";
import { kindOfValue } from "../../core/values/invalid-value.js";
import { PERSISTER } from "../../features/live-tables/persister-key.js";
import type { TableInfo } from "../../types/persister.js";
import {
  sameDatabase,
  syncDatabase,
  triggeredIn,
  type SyncDatabase,
} from "./database.js";
import { execute } from "./execute.js";
import { noCounts } from "./run.js";
import {
  nameOf,
  pairUp,
  type Findings,
  syncTable,
  type SyncTable,
} from "./table-pair.js";
import type { ReplicateOptions, ReplicateReport } from "./types.js";

/**
 * Makes the target's rows equal to the source's, by primary key, all or nothing. The two may be on different engines,
 * and each is held to its scope.
 *
 * @example
 * const report = await replicate(db.animals, connect("copy.db").animals);
 */
export async function replicate(
  source: TableInfo,
  target: TableInfo,
  options?: ReplicateOptions,
): Promise<ReplicateReport> {
  const checked = checkReplicateOptions(options);
  const from = await contextBehind(source, "source");
  const to = await contextBehind(target, "target");
  if (to.table.spec.view)
    throw to.table.fail("is a view, so it cannot be the target");
  const omit = from.table.columnsNamed(checked.omit ?? []).map(nameOf);
  const origin = syncDatabase("source", from.session);
  const destination = syncDatabase("target", to.session);
  const first = await liveTable(origin, from);
  const second = await liveTable(destination, to);
  if (
    tableId(first.model) === tableId(second.model) &&
    (await sameDatabase(origin, destination))
  )
    throw to.table.fail("the source and the target are the same table");

  const findings: Findings = { issues: [], warnings: [] };
  const triggered = (await triggeredIn(destination))(second.model);
  const pair = pairUp(first, { ...second, triggered }, omit, findings);
  const { tables, warnings } = await execute(
    origin,
    destination,
    [pair],
    findings,
    checked,
  );
  return { ...(tables.get(pair) ?? noCounts()), warnings };
}

function checkReplicateOptions(
  options: ReplicateOptions | undefined,
): ReplicateOptions {
  const checked = checkCall(options, [
    "prune",
    "dryRun",
    "omit",
    "batchSize",
    "onProgress",
    "signal",
  ]);
  checkCount("batchSize", checked.batchSize, 1);
  const { onProgress } = checked;
  if (onProgress !== undefined && typeof onProgress !== "function")
    throw new ValidationError("onProgress must be a function");
  return checked;
}

async function contextBehind(given: unknown, role: string): Promise<Context> {
  const wrapper = given as { [PERSISTER]?: () => unknown } | null | undefined;
  const persister = (await wrapper?.[PERSISTER]?.()) ?? given;
  if (!isPersister(persister)) {
    throw new ValidationError(
      `the ${role} must be a persister, such as db.animals, or a StoredHash; this is ${kindOfValue(given)}`,
    );
  }
  const context = contextOf(persister);
  if (context.table.key.length > 0) return context;
  throw context.table.fail(
    `the ${role} has no primary key to match rows by; add one, or declare a key in the config`,
  );
}

/** The table as it is now, so that no `as` setting or outdated type of the generated code can change a value. */
async function liveTable(
  database: SyncDatabase,
  { table, scope }: Context,
): Promise<SyncTable> {
  const { schema, name } = table.spec;
  const { tables: named } = await readCatalog(database.session, {
    schemas: schema === undefined ? undefined : [schema],
    tables: [name],
  });
  const live =
    named.find(
      (found) => found.schema === database.dialect.syntax.defaultSchema,
    ) ?? named[0];
  if (!live) {
    throw new QueryError(
      `${table.name} is not a table of the database, or cannot be read; run storedhash-gen again`,
      { table: table.name },
    );
  }
  const model = {
    ...live,
    primaryKey: table.key.map(nameOf),
    uniqueKeys:
      table.spec.declaredKey && live.primaryKey.length > 0
        ? [live.primaryKey, ...live.uniqueKeys]
        : live.uniqueKeys,
  };
  const storedOf: SyncTable["storedOf"] = ({ name }) =>
    table.findByName(name)?.spec.stored;
  return syncTable(database, model, storedOf, scope);
}
