/** Syncs whole databases, from their catalogs alone. */

import { StoredHashError, ValidationError } from "../../core/errors.js";
import type { ColumnModel, TableModel } from "../../core/schema.js";
import { readCatalog } from "../../core/session/plain-sql.js";
import type { Session } from "../../core/session/session.js";
import type { Stored } from "../../core/spec.js";
import {
  sameDatabase,
  shownName,
  syncDatabase,
  triggeredIn,
  type SyncDatabase,
} from "./database.js";
import { execute } from "./execute.js";
import { withoutDescendantRows } from "./inheritance.js";
import { matchNames, nearNames } from "./names.js";
import {
  pairUp,
  type Findings,
  syncTable,
  type SyncTable,
  type TablePair,
} from "./table-pair.js";
import type { Counts, ReplicateOptions } from "./types.js";

export interface SyncOptions extends ReplicateOptions {
  /** By the source's names. Default: all. */
  readonly tables?: readonly string[] | undefined;
  readonly exclude?: readonly string[] | undefined;
  /** Each is `table.column`, or a column of any table. */
  readonly omit?: readonly string[] | undefined;
  /** Asked of each column of an engine that has no types for times and booleans. */
  readonly storedOf?:
    ((table: string, column: ColumnModel) => Stored | undefined) | undefined;
  /** Ends the message about a name that the source lacks. */
  readonly suggest: (given: string, known: Iterable<string>) => string;
}

export interface SyncReport {
  readonly tables: readonly ({ readonly table: string } & Counts)[];
  readonly warnings: readonly string[];
}

type Tables = ReadonlyMap<string, TableModel>;

export async function sync(
  from: Session,
  to: Session,
  options: SyncOptions,
): Promise<SyncReport> {
  const source = syncDatabase("source", from);
  const target = syncDatabase("target", to);
  const findings: Findings = { issues: [], warnings: [] };
  const sources = await tablesOf(source, findings);
  const targets = await tablesOf(target, findings);
  if (await sameDatabase(source, target))
    throw new ValidationError(
      "the source and the target are the same database; check the two URLs",
    );
  const matches = matchNames([...sources.keys()], [...targets.keys()]);
  const omitted = omissions(sources, options);
  const triggered = await triggeredIn(target);
  const tableIn = (database: SyncDatabase, model: TableModel): SyncTable =>
    syncTable(database, model, (column) =>
      database.engine.storesAnything
        ? options.storedOf?.(model.name, column)
        : undefined,
    );
  const pairs: TablePair[] = [];
  for (const [name, model] of chosen(sources, options)) {
    const counterpart = targets.get(matches.get(name) ?? "");
    const keyless = (where: string): void => {
      findings.warnings.push(
        `Skipped ${name}: it has no primary key in the ${where}.`,
      );
    };
    if (model.primaryKey.length === 0) keyless("source");
    else if (!counterpart) {
      findings.issues.push({
        column: name,
        message: `the target has no such table${nearNames(name, [...targets.keys()])}; create it there, or exclude it`,
      });
    } else if (
      counterpart.primaryKey.length + counterpart.uniqueKeys.length ===
      0
    )
      keyless("target");
    else
      pairs.push(
        pairUp(
          tableIn(source, model),
          {
            ...tableIn(target, counterpart),
            triggered: triggered(counterpart),
          },
          omitted(name),
          findings,
        ),
      );
  }
  const apart = await withoutDescendantRows(source, target, pairs, findings);
  const outcome = await execute(source, target, apart, findings, options);
  return {
    tables: Array.from(outcome.tables, ([pair, counts]) => ({
      table: pair.source.table.name,
      ...counts,
    })),
    warnings: outcome.warnings,
  };
}

async function tablesOf(
  database: SyncDatabase,
  { warnings }: Findings,
): Promise<Tables> {
  const { role } = database;
  const { tables } = await readCatalog(database.session, {
    warn: (message) => warnings.push(`In the ${role}: ${message}`),
  }).catch((error: unknown) => {
    if (error instanceof StoredHashError)
      error.message = `the ${role}: ${error.message}`;
    throw error;
  });
  const stored = tables.filter(({ view }) => !view);
  if (stored.length > 0)
    return new Map(stored.map((table) => [shownName(database, table), table]));
  throw new ValidationError(
    `the ${role} has no tables, and sync creates none; check that it is the right database, and that its migrations have run`,
  );
}

function chosen(
  sources: Tables,
  { tables = [], exclude = [], suggest }: SyncOptions,
): [string, TableModel][] {
  const named = (given: string): string => {
    const found =
      matchNames([given], [...sources.keys()]).get(given) ??
      [...sources].find(
        ([, { schema = "", name }]) => `${schema}.${name}` === given,
      )?.[0];
    if (found !== undefined) return found;
    throw new ValidationError(
      `the source has no table ${given}${suggest(given, sources.keys())}`,
    );
  };
  const wanted = tables.map(named);
  const unwanted = exclude.map(named);
  return [...sources].filter(
    ([name]) =>
      (wanted.length === 0 || wanted.includes(name)) &&
      !unwanted.includes(name),
  );
}

/** Returns the columns to leave out of a table. */
function omissions(
  sources: Tables,
  { omit = [], suggest }: SyncOptions,
): (table: string) => string[] {
  const columnsOf = (table: string): string[] =>
    sources.get(table)?.columns.map(({ name }) => name) ?? [];
  const spellings = (table: string, column: string): string[] => [
    column,
    `${table}.${column}`,
  ];
  const known = new Set(
    [...sources.keys()].flatMap((table) =>
      columnsOf(table).flatMap((column) => spellings(table, column)),
    ),
  );
  const unknown = omit.find((given) => !known.has(given));
  if (unknown !== undefined)
    throw new ValidationError(
      `the source has no column ${unknown}${suggest(unknown, known)}`,
    );
  return (table) =>
    columnsOf(table).filter((column) =>
      spellings(table, column).some((name) => omit.includes(name)),
    );
}
