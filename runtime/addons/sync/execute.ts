/** Copies pairs of tables from one snapshot of the source, in one transaction on the target. */

import { TransactionError, ValidationError } from "../../core/errors.js";
import type { TableName } from "../../core/schema.js";
import { queryOn } from "../../core/session/plain-sql.js";
import type { Session } from "../../core/session/session.js";
import { transact } from "../../core/session/transaction.js";
import { TableCopy } from "./copy.js";
import { checkReference } from "./check-reference.js";
import { GroupWriter } from "./group-writer.js";
import { isOpen, mustShare, type SyncDatabase } from "./database.js";
import { needsPreview, planFor, type TableGroup } from "./plan.js";
import { pruneGroup } from "./prune.js";
import { countRows, hasRows } from "./rows.js";
import { attempt, noCounts, SyncRun, undoing } from "./run.js";
import type { Findings, TablePair } from "./table-pair.js";
import type { Counts, ReplicateOptions } from "./types.js";
import { warningsFor } from "./warnings.js";

interface SyncResult {
  /** In the order of copying. */
  readonly tables: ReadonlyMap<TablePair, Counts>;
  readonly warnings: readonly string[];
}

export async function execute(
  source: SyncDatabase,
  target: SyncDatabase,
  pairs: readonly TablePair[],
  { issues, warnings }: Findings,
  options: ReplicateOptions,
): Promise<SyncResult> {
  if (issues.length > 0) throw new ValidationError(issues);
  const { signal, prune = false } = options;
  const plan = await planFor(target, pairs, prune);
  const oneConnection = await mustShare(source, target);
  const nested = await isOpen(target.session);
  const readOnly = options.dryRun === true && !nested;
  const sources = pairs.map((pair) => pair.source.model);
  return transact(
    target.session,
    async (tx) => {
      const within = async (snapshot: Session): Promise<SyncResult> => {
        const run = new SyncRun(snapshot, tx, plan, options, nested);
        const undo = await target.engine.prepareTarget?.(run.query);
        return undoing(
          () => copyAll(run, warnings),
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
          const { engine, dialect } = source;
          // The first query takes the snapshot, so the lock comes before it.
          if (engine.lockSource && sources.length > 0) {
            const failure = await attempt(snapshot, async (inner) =>
              engine.lockSource?.(queryOn(inner), sources),
            );
            if (failure) await checkSnapshot(source, snapshot, sources);
          }
          const counterpart =
            dialect.name === target.dialect.name ? queryOn(tx) : undefined;
          await engine.prepareSource?.(queryOn(snapshot), counterpart);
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
  { engine }: SyncDatabase,
  snapshot: Session,
  tables: readonly TableName[],
): Promise<void> {
  const table = await engine.rewritten?.(queryOn(snapshot), tables);
  if (table === undefined) return;
  throw new TransactionError(
    `${table} was rewritten in the source after the transaction began, and so may look empty; run it again`,
    { table },
  );
}

async function copyAll(
  run: SyncRun,
  earlier: readonly string[],
): Promise<SyncResult> {
  const { plan, options } = run;
  const { dryRun, prune = false } = options;
  const planned =
    !dryRun && needsPreview(plan, prune) ? await preview(run) : undefined;
  await rounds(run);
  const tables = new Map<TablePair, Counts>();
  for (const pair of plan.pairs) {
    // Last, since no rollback moves a sequence back.
    await advanceSequences(run, pair);
    const own = run.counts.get(pair);
    const { inserted, updated, unchanged, deleted } =
      (own && !run.changedIndirectly.has(pair) ? own : planned?.get(pair)) ??
      own ??
      noCounts();
    tables.set(pair, { inserted, updated, unchanged, deleted });
  }
  const later = await warningsFor(run, tables);
  return { tables, warnings: [...earlier, ...run.warnings, ...later] };
}

/** A dry run, which refuses what is not safe and counts the rows as they stand. It leaves `run` the tables that differ. */
async function preview(run: SyncRun): Promise<ReadonlyMap<TablePair, Counts>> {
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
  const dry = new SyncRun(
    run.source,
    run.target,
    run.plan,
    options,
    run.nested,
  );
  for (const pair of run.mayDiffer) {
    if (await hasRows(dry, pair.target)) continue;
    dry.mayDiffer.delete(pair);
    dry.newTally(pair).inserted = await countRows(dry, pair.source);
  }
  await rounds(dry);
  for (const [pair, { inserted, updated, deleted }] of dry.counts)
    if (inserted + updated + deleted === 0) run.mayDiffer.delete(pair);
  return dry.counts;
}

/** Goes on until every table is known to equal its source. The last round throws if one does not. */
async function rounds(run: SyncRun): Promise<void> {
  // In the caller's transaction, deferred triggers may be waiting for its later writes.
  let deferring = !run.nested;
  for (let prunings = 0; run.mayDiffer.size > 0; prunings++) {
    const compared = new Set<TablePair>();
    // Pruning waits for the repairs, so that no row that stays still refers to one that goes.
    for (
      run.round = Math.min(prunings, 1);
      run.mayDiffer.size > 0;
      run.round++
    ) {
      for (const group of run.plan.groups) {
        await inGroup(run, group, run.mayDiffer, async (writer, pairs) => {
          for (const pair of pairs) {
            run.mayDiffer.delete(pair);
            compared.add(pair);
            await new TableCopy(writer, pair).all();
            // A later table's trigger may insert here.
            if (run.plan.triggered.size > 0 && run.round === 0)
              await advanceSequences(run, pair);
          }
        });
      }
    }
    run.round = prunings;
    for (const group of run.options.prune ? run.plan.groups.toReversed() : [])
      await inGroup(run, group, compared, pruneGroup);
    if (
      deferring &&
      run.changedIndirectly.size > 0 &&
      run.mayDiffer.size === 0
    ) {
      deferring = false;
      if (await run.plan.engine.runDeferredTriggers?.(run.query))
        run.triggersRan();
    }
  }
  for (const reference of run.unchecked) await checkReference(run, reference);
}

async function advanceSequences(
  run: SyncRun,
  { target }: TablePair,
): Promise<void> {
  if (!run.options.dryRun)
    await run.plan.engine.advanceSequences?.(run.query, target.model);
}

/** Runs `work` on the group's tables that are `among` these, if any are. */
async function inGroup(
  run: SyncRun,
  group: TableGroup,
  among: ReadonlySet<TablePair>,
  work: (writer: GroupWriter, pairs: TablePair[]) => Promise<void>,
): Promise<void> {
  const pairs = group.pairs.filter((pair) => among.has(pair));
  if (pairs.length === 0) return;
  const writer = new GroupWriter(run, group);
  await writer.around(() => work(writer, pairs));
}
