/** Deletes the target's rows that the source lacks, and never another row along with them. */

import type { Render } from "../../core/dialect.js";
import { ForeignKeyError, StoredHashError } from "../../core/errors.js";
import { slices } from "../../core/lists.js";
import { Bindings, whereClause } from "../../core/statements/bindings.js";
import { amongTuples, tuplesAtOnce } from "../../core/statements/conditions.js";
import { Spool } from "../../core/session/spool.js";
import type { Cycle } from "./cycle.js";
import type { Pair } from "./pair.js";
import type { Group } from "./plan.js";
import { checkDeletes } from "./referrers.js";
import { LAST_ROUND, type Repair } from "./repair.js";
import {
  countRows,
  hasRows,
  orderBy,
  scan,
  sourceRowsOf,
  storedId,
  storedOperands,
  targetColumns,
  type Raw,
} from "./rows.js";
import type { Run } from "./run.js";

/** `pairs` are those of the group's that have been compared since the last pruning. */
export async function pruneGroup(
  run: Run,
  group: Group,
  pairs: readonly Pair[],
  cycle: Cycle,
  repair: Repair,
): Promise<void> {
  const doomed = new Map(
    pairs.toReversed().map((pair) => [pair, new Spool<Raw[]>()]),
  );
  try {
    // Every row is checked before any goes, since a cascade would take rows of later batches with it.
    for (const [pair, spool] of doomed) {
      for await (const keys of findDoomed(run, pair)) {
        await checkDeletes(run, pair, keys);
        if (!run.options.dryRun) await spool.push(keys);
      }
    }
    for (;;) {
      const batches = new Map<Pair, Raw[]>();
      for (const [pair, spool] of doomed) {
        const keys = await spool.shift();
        if (!keys) continue;
        await repair.before(pair);
        batches.set(pair, keys);
      }
      if (batches.size === 0) return;
      await remove(run, group, batches, cycle);
    }
  } finally {
    for (const spool of doomed.values()) await spool.close();
  }
}

/** Gives their keys from the highest down, since a row mostly refers to older ones. */
async function* findDoomed(run: Run, pair: Pair): AsyncGenerator<Raw[], void> {
  const { key, target } = pair;
  const tally = run.tallies.get(pair) ?? run.newTally(pair);
  const copied =
    tally.updated + tally.unchanged + (run.options.dryRun ? 0 : tally.inserted);
  const total = await countRows(run, run.target, target);
  if (total === copied) return;
  const columns = targetColumns(key);
  const order = orderBy(columns, " DESC");
  const size = tuplesAtOnce(columns);
  let waiting: Raw[] = [];
  let done = 0;
  let kept = 0;
  for await (const raws of scan(run, run.target, target, columns, order)) {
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
  const explained = run.unsure.has(pair) && !key.some(({ merges }) => merges);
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

function refuse({ target: { table } }: Pair, problem: string): never {
  throw new StoredHashError(`${table.name} cannot be pruned: ${problem}`, {
    table: table.name,
  });
}

async function remove(
  run: Run,
  group: Group,
  batches: ReadonlyMap<Pair, readonly Raw[]>,
  cycle: Cycle,
): Promise<void> {
  const { dialect } = run.target;
  const wanted = Array.from(batches, ([pair, keys]) => ({
    pair,
    among: amongTuples(targetColumns(pair.key), keys),
  }));
  const deletes = wanted.map(
    ({ pair: { target }, among }): Render =>
      (bind) => {
        const out = new Bindings(dialect, bind);
        return `DELETE FROM ${target.table.sql}${whereClause(out, among, target.scope?.condition)}`;
      },
  );
  const attempt = (renders: readonly Render[]): Promise<Error | undefined> =>
    run.attempt(async (tx) => {
      for (const render of renders) {
        const out = new Bindings(dialect);
        await tx.run(out.statement(render(out.bind), "write"), run.call);
      }
    });
  let refusal = await attempt(deletes);
  if (refusal instanceof ForeignKeyError && (await cycle.loosen()))
    refusal = await attempt(deletes);
  // A key that restricts deletes may be beyond deferring, and still pass rows that go in one statement.
  if (refusal instanceof ForeignKeyError && group.cycle.length > 0)
    refusal = await attempt(dialect.syntax.deleteCycle(deletes));
  if (refusal) throw refusal;
  // What a trigger keeps is found by the next round.
  for (const { pair, among } of wanted)
    if (
      !run.unsure.has(pair) &&
      (await hasRows(
        run,
        pair.target,
        among,
        pair.target.engine.copying.readLatest,
      ))
    )
      refuse(
        pair,
        "the target kept rows that it was told to delete; check the role's policies on the table",
      );
}
