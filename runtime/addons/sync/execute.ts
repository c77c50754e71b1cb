/** Copies pairs of tables from one snapshot of the source, in one transaction on the target. */

import { mysql } from "./engines/mysql.js";
import { postgres } from "./engines/postgres.js";
import { sqlite } from "./engines/sqlite.js";
import { TransactionError } from "../../core/errors.js";
import { tableId, type TableName } from "../../core/schema.js";
import { queryOn } from "../../core/session/plain-sql.js";
import type { Session } from "../../core/session/session.js";
import { transact } from "../../core/session/transaction.js";
import type { Engine } from "./column-mapping.js";
import { TableCopy } from "./copy.js";
import { checkReference, Cycle } from "./cycle.js";
import type { Pair } from "./pair.js";
import { needsPreview, planFor, type Group } from "./plan.js";
import { pruneGroup } from "./prune.js";
import { Repair } from "./repair.js";
import { countRows, hasRows } from "./rows.js";
import { attempt, Run, undoing } from "./run.js";
import type { Counts, ReplicateOptions } from "./types.js";
import { warningsFor } from "./warnings.js";

export interface Place extends Engine {
  readonly session: Session;
}

export interface Outcome {
  /** In the order of copying. */
  readonly tables: ReadonlyMap<Pair, Counts>;
  readonly warnings: readonly string[];
}

/** Always the primary, since a replica's snapshot could be older than what the caller has just written. */
export function placeOf(session: Session): Place {
  const { dialect, primary } = session;
  return {
    dialect,
    session: primary,
    copying: { postgres, mysql, sqlite }[dialect.name],
  };
}

export async function sameDatabase(a: Place, b: Place): Promise<boolean> {
  if (a.dialect.name !== b.dialect.name) return false;
  if (a.session.state.driver === b.session.state.driver) return true;
  const first = await a.copying.identify(queryOn(a.session));
  return (
    first !== undefined &&
    first === (await b.copying.identify(queryOn(b.session)))
  );
}

/** Gives whether a write to a table runs, or may run, code of the schema's. */
export async function triggeredIn({
  copying,
  session,
}: Place): Promise<(table: TableName) => boolean> {
  const ids = new Set((await copying.triggered(queryOn(session))).map(tableId));
  return (table) => ids.has(tableId(table));
}

export async function execute(
  source: Place,
  target: Place,
  pairs: readonly Pair[],
  options: ReplicateOptions,
): Promise<Outcome> {
  const { signal, prune = false } = options;
  const plan = await planFor(target, queryOn(target.session), pairs, prune);
  const oneConnection = await mustShare(source, target);
  const nested = await isOpen(target.session);
  const readOnly = options.dryRun === true && !nested;
  const sources = pairs.map((pair) => pair.source.model);
  return transact(
    target.session,
    async (tx) => {
      const within = async (snapshot: Session): Promise<Outcome> => {
        const run = new Run(snapshot, tx, plan, options, nested);
        const undo = await target.copying.prepareTarget?.(run.query);
        return undoing(
          () => copyAll(run),
          () => undo?.(),
        );
      };
      if (oneConnection || (await isOpen(source.session))) {
        const open = oneConnection ? tx : source.session;
        await checkSnapshot(source, open, sources);
        return within(open);
      }
      return transact(
        source.session,
        async (snapshot) => {
          const { copying, dialect } = source;
          // The first query takes the snapshot, so the lock comes before it.
          if (copying.lockSource && sources.length > 0) {
            const refusal = await attempt(snapshot, async (inner) =>
              copying.lockSource?.(queryOn(inner), sources),
            );
            if (refusal) await checkSnapshot(source, snapshot, sources);
          }
          const twin =
            dialect.name === target.dialect.name ? queryOn(tx) : undefined;
          await copying.prepareSource?.(queryOn(snapshot), twin);
          return within(snapshot);
        },
        { isolation: "repeatable read", readOnly: true, signal },
      );
    },
    { readOnly, signal },
  );
}

/** For a snapshot that may be older than its locks. */
async function checkSnapshot(
  { copying }: Place,
  snapshot: Session,
  tables: readonly TableName[],
): Promise<void> {
  const table = await copying.rewritten?.(queryOn(snapshot), tables);
  if (table === undefined) return;
  throw new TransactionError(
    `${table} was rewritten in the source after the transaction began, and so may look empty; run it again`,
    { table },
  );
}

/** Whether reads of the source could only wait for the target's transaction, and so must be made inside it. */
async function mustShare(source: Place, target: Place): Promise<boolean> {
  const { transaction, state } = source.session;
  if (transaction) return transaction.root === target.session.transaction?.root;
  return source.dialect.syntax.inProcess
    ? sameDatabase(source, target)
    : state.driver.size === 1 && state.driver === target.session.state.driver;
}

/** Whether the caller has a transaction open there, through us or on a connection of its own. */
async function isOpen(session: Session): Promise<boolean> {
  if (session.transaction) return true;
  if (!session.state.driver.shared) return false;
  const connection = await session.acquire();
  try {
    return await connection.inTransaction();
  } finally {
    session.release(connection);
  }
}

async function copyAll(run: Run): Promise<Outcome> {
  const { plan, options } = run;
  const { dryRun, prune = false } = options;
  const planned =
    !dryRun && needsPreview(plan, prune) ? await preview(run) : undefined;
  await rounds(run);
  const tables = new Map<Pair, Counts>();
  for (const pair of plan.groups.flatMap(({ pairs }) => pairs)) {
    // Last, since no rollback moves a sequence back.
    await advanceSequences(run, pair);
    const own = run.counts.get(pair);
    const {
      inserted = 0,
      updated = 0,
      unchanged = 0,
      deleted = 0,
    } = (own && !run.disturbed.has(pair) ? own : planned?.get(pair)) ??
    own ??
    {};
    tables.set(pair, { inserted, updated, unchanged, deleted });
  }
  const warnings = [...run.warnings, ...(await warningsFor(run, tables))];
  return { tables, warnings };
}

/** A dry run, which refuses what is not safe and counts the rows as they stand. It leaves `run` the tables that differ. */
async function preview(run: Run): Promise<ReadonlyMap<Pair, Counts>> {
  const { onProgress } = run.options;
  const options: ReplicateOptions = {
    ...run.options,
    dryRun: true,
    onProgress:
      onProgress &&
      ((at) => {
        onProgress({ ...at, step: "checking" });
      }),
  };
  const dry = new Run(run.source, run.target, run.plan, options, run.nested);
  for (const pair of run.unsure) {
    if (await hasRows(dry, pair.target)) continue;
    dry.unsure.delete(pair);
    dry.newTally(pair).inserted = await countRows(dry, dry.source, pair.source);
  }
  await rounds(dry);
  for (const [pair, { inserted, updated, deleted }] of dry.counts)
    if (inserted + updated + deleted === 0) run.unsure.delete(pair);
  return dry.counts;
}

/** Goes on until every table is known to equal its source. The last round throws if one does not. */
async function rounds(run: Run): Promise<void> {
  // In the caller's transaction, deferred triggers may be waiting for its later writes.
  let deferring = !run.nested;
  for (let prunings = 0; run.unsure.size > 0; prunings++) {
    const compared = new Set<Pair>();
    // Pruning waits for the repairs, so that no row that stays still refers to one that goes.
    for (run.round = Math.min(prunings, 1); run.unsure.size > 0; run.round++) {
      for (const group of run.plan.groups) {
        await inGroup(run, group, run.unsure, async (pairs, cycle, repair) => {
          for (const pair of pairs) {
            run.unsure.delete(pair);
            compared.add(pair);
            await new TableCopy(run, pair, cycle, repair).all();
            // A later table's trigger may insert here.
            if (run.plan.triggered.size > 0 && run.round === 0)
              await advanceSequences(run, pair);
          }
        });
      }
    }
    run.round = prunings;
    for (const group of run.options.prune ? run.plan.groups.toReversed() : [])
      await inGroup(run, group, compared, (pairs, cycle, repair) =>
        pruneGroup(run, group, pairs, cycle, repair),
      );
    const [written] = run.disturbed;
    if (deferring && written && run.unsure.size === 0) {
      deferring = false;
      if (await written.target.engine.copying.runDeferredTriggers?.(run.query))
        run.triggersRan();
    }
  }
  for (const reference of run.unchecked) await checkReference(run, reference);
}

async function advanceSequences(run: Run, { target }: Pair): Promise<void> {
  if (!run.options.dryRun)
    await target.engine.copying.advanceSequences?.(run.query, target.model);
}

/** Runs `work` on the group's tables that are `among` these, if any are. */
async function inGroup(
  run: Run,
  group: Group,
  among: ReadonlySet<Pair>,
  work: (pairs: Pair[], cycle: Cycle, repair: Repair) => Promise<void>,
): Promise<void> {
  const pairs = group.pairs.filter((pair) => among.has(pair));
  if (pairs.length === 0) return;
  const cycle = new Cycle(run, group);
  const repair = new Repair(run);
  await repair.around(() => cycle.around(() => work(pairs, cycle, repair)));
}
