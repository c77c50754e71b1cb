/** Deletes the target's rows that the source lacks, and never another row along with them. */

import type { Statement } from "../../core/dialect.js";
import { ForeignKeyError, StoredHashError } from "../../core/errors.js";
import { slices } from "../../core/lists.js";
import { Spool } from "../../core/session/spool.js";
import { build, nested } from "../../core/statements/builder.js";
import { amongTuples, tuplesAtOnce } from "../../core/statements/conditions.js";
import type { GroupWriter } from "./group-writer.js";
import { checkDeletes } from "./referrers.js";
import {
  countRows,
  hasRows,
  orderBy,
  scan,
  sourceRowsOf,
  storedId,
  storedOperands,
  targetColumns,
  type RawRow,
} from "./rows.js";
import { LAST_ROUND, type SyncRun } from "./run.js";
import type { TablePair } from "./table-pair.js";

/** `pairs` are those of the group's that have been compared since the last pruning. */
export async function pruneGroup(
  writer: GroupWriter,
  pairs: readonly TablePair[],
): Promise<void> {
  const { run } = writer;
  const extra = new Map(
    pairs.toReversed().map((pair) => [pair, new Spool<RawRow[]>()]),
  );
  try {
    // Every row is checked before any goes, since a cascade would take rows of later batches with it.
    for (const [pair, spool] of extra) {
      for await (const keys of findExtraRows(run, pair)) {
        await checkDeletes(run, pair, keys);
        if (!run.options.dryRun) await spool.push(keys);
      }
    }
    for (;;) {
      const batches = new Map<TablePair, RawRow[]>();
      for (const [pair, spool] of extra) {
        const keys = await spool.shift();
        if (!keys) continue;
        await writer.beforeWrite(pair);
        batches.set(pair, keys);
      }
      if (batches.size === 0) return;
      await remove(writer, batches);
    }
  } finally {
    for (const spool of extra.values()) await spool.close();
  }
}

/** Returns their keys from the highest down, since a row mostly refers to older ones. */
async function* findExtraRows(
  run: SyncRun,
  pair: TablePair,
): AsyncGenerator<RawRow[], void> {
  const { key, target } = pair;
  const tally = run.tallies.get(pair) ?? run.newTally(pair);
  const copied =
    tally.updated + tally.unchanged + (run.options.dryRun ? 0 : tally.inserted);
  const total = await countRows(run, target);
  if (total === copied) return;
  const sort = orderBy(target, key, true);
  const size = tuplesAtOnce(targetColumns(key));
  let waiting: RawRow[] = [];
  let done = 0;
  let kept = 0;
  for await (const raws of scan(run, target, key, { sort })) {
    const known = await sourceRowsOf(run, pair, raws, key);
    for (const raw of raws) {
      const id = storedId(pair, raw);
      if (known.has(id) || tally.respelled.has(id)) kept++;
      else if (raw.includes(null))
        refuse(pair, "a row there has NULL in its key; delete it yourself");
      else waiting.push(storedOperands(pair, raw));
    }
    const full = [...slices(waiting, size)];
    waiting = full.pop() ?? [];
    yield* full;
    await run.progress(pair, "pruning", (done += raws.length), total);
  }
  // A key that the source spells in a way of its own is not found again there, and its row must not go for that.
  const explained =
    run.mayDiffer.has(pair) && !key.some(({ merges }) => merges);
  if (kept < copied && !explained)
    refuse(
      pair,
      "some copied rows cannot be found again in the source by the target's form of their key; give the keys the same type",
    );
  if (run.round === LAST_ROUND && done > kept)
    refuse(
      pair,
      "a trigger of the target's adds rows as fast as they are deleted; remove it, or leave this table out",
    );
  if (waiting.length > 0) yield waiting;
  const counts = run.counts.get(pair);
  if (counts) counts.deleted += done - kept;
}

function refuse({ target: { table } }: TablePair, problem: string): never {
  throw new StoredHashError(`${table.name} cannot be pruned: ${problem}`, {
    table: table.name,
  });
}

async function remove(
  writer: GroupWriter,
  batches: ReadonlyMap<TablePair, readonly RawRow[]>,
): Promise<void> {
  const { run, group } = writer;
  const deletes = Array.from(batches, ([pair, keys]) => ({
    pair,
    delete: amongTuples(targetColumns(pair.key), keys),
  }));
  const attempt = (statements: Statement[]): Promise<Error | undefined> =>
    run.attempt(async (tx) => {
      for (const statement of statements) await tx.run(statement, run.call);
    });
  const oneByOne = deletes.map((one) => build(one.pair.target, one));
  let failure = await attempt(oneByOne);
  if (failure instanceof ForeignKeyError && (await writer.relax()))
    failure = await attempt(oneByOne);
  // A key that restricts deletes may be beyond deferring, and still pass rows that go in one statement.
  const owner = group.cycle[0]?.wholeChild;
  if (failure instanceof ForeignKeyError && owner) {
    const together = run.target.dialect.syntax.deleteCycle(
      deletes.map((one) => nested(one.pair.target, { ...one, inCycle: true })),
    );
    failure = await attempt(
      together.map((sql) => build(owner, { sql, effect: "write" })),
    );
  }
  if (failure) throw failure;
  // What a trigger keeps is found by the next round.
  for (const { pair, delete: rows } of deletes) {
    if (run.mayDiffer.has(pair)) continue;
    if (await hasRows(run, pair.target, rows, run.plan.engine.latestLock))
      refuse(
        pair,
        "the target kept rows that it was told to delete; check the role's policies on the table",
      );
  }
}
