/** Deletes the target's rows that the source lacks, and never a row of another table along with them. */

import type { Render } from "../dialects/dialect.js";
import { qualifiedName } from "../dialects/shared.js";
import {
  ForeignKeyError,
  RestrictedError,
  StoredHashError,
} from "../errors.js";
import { slices } from "../lists.js";
import { Bindings, whereClause, type Condition } from "../query/bindings.js";
import { amongTuples, tuplesAtOnce } from "../query/conditions.js";
import { Spool } from "../session/spool.js";
import type { Cycle } from "./cycle.js";
import { shownName } from "./names.js";
import type { Pair } from "./pair.js";
import type { Group, Reference } from "./plan.js";
import { LAST_ROUND, type Repair } from "./repair.js";
import {
  countRows,
  scan,
  sourceRowsOf,
  storedId,
  storedOperands,
  targetColumns,
  type Raw,
} from "./rows.js";
import type { Run } from "./run.js";

type Doomed = Spool<Raw[]>;

/** `pairs` are those of the group's that this round has copied. */
export async function pruneGroup(
  run: Run,
  group: Group,
  pairs: readonly Pair[],
  cycle: Cycle,
  repair: Repair,
): Promise<void> {
  const doomed = new Map(
    pairs.toReversed().map((pair): [Pair, Doomed] => [pair, new Spool()]),
  );
  try {
    for (const [pair, spool] of doomed) await findDoomed(run, pair, spool);
    for (;;) {
      const deletes: Render[] = [];
      for (const [pair, spool] of doomed) {
        const keys = await spool.shift();
        if (!keys) continue;
        await checkReferrers(run, group, pair, keys);
        if (!run.options.dryRun) await repair.before(pair);
        deletes.push((bind) => {
          const out = new Bindings(run.target.dialect, bind);
          return `DELETE FROM ${pair.target.table.sql}${whereKeys(pair, keys)(out)}`;
        });
      }
      if (deletes.length === 0) return;
      if (!run.options.dryRun) await remove(run, group, deletes, cycle);
    }
  } finally {
    for (const spool of doomed.values()) await spool.close();
  }
}

/** Spools their keys from the highest down, since a row mostly refers to older ones. */
async function findDoomed(run: Run, pair: Pair, spool: Doomed): Promise<void> {
  const { key, target } = pair;
  const tally = run.tally(pair);
  const copied =
    tally.updated +
    tally.unchanged +
    (run.options.dryRun ? -tally.respelled : tally.inserted);
  const total = await countRows(run, run.target, target);
  if (total === copied) return;
  const columns = targetColumns(key);
  const size = tuplesAtOnce(columns);
  let waiting: Raw[] = [];
  let done = 0;
  let kept = 0;
  for await (const raws of scan(
    run,
    run.target,
    target,
    columns,
    key.length,
    " DESC",
  )) {
    const known = await sourceRowsOf(run, pair, raws, key);
    for (const raw of raws) {
      if (known.has(storedId(pair, raw))) kept++;
      else if (raw.includes(null))
        refuse(pair, "a row there has NULL in its key; delete it yourself");
      else waiting.push(storedOperands(pair, raw));
    }
    const full = [...slices(waiting, size)];
    waiting = full.pop() ?? [];
    for (const keys of full) await spool.push(keys);
    await run.progress(pair, "pruning", (done += raws.length), total);
  }
  if (waiting.length > 0) await spool.push(waiting);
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
  if (run.round === 0)
    tally.deleted = done - kept - (run.options.dryRun ? tally.respelled : 0);
}

function refuse({ target: { table } }: Pair, problem: string): never {
  throw new StoredHashError(`${table.name} cannot be pruned: ${problem}`, {
    table: table.name,
  });
}

function whereKeys({ key, target }: Pair, keys: readonly Raw[]): Condition {
  const among = amongTuples(targetColumns(key), keys);
  return (out) => whereClause(out, among, target.scope?.condition);
}

/** A cascade would delete or change rows that nobody asked to sync, so it is treated like a restriction. */
async function checkReferrers(
  run: Run,
  group: Group,
  pair: Pair,
  keys: readonly Raw[],
): Promise<void> {
  const { syntax } = run.target.dialect;
  for (const reference of run.plan.references) {
    const { parent, child, columns } = reference;
    if (parent !== pair || columns.length === 0) continue;
    // These rows are still to be deleted, or in a dry run to be updated.
    const pending =
      child && (group.cycle.includes(reference) || run.options.dryRun);
    const scope = child?.target.scope?.condition;
    if (pending && !scope) continue;
    const outside: Condition | undefined =
      pending && scope
        ? (out) => `CASE WHEN ${scope(out)} THEN 0 ELSE 1 END = 1`
        : undefined;
    const out = new Bindings(run.target.dialect);
    const text = `SELECT 1 FROM ${qualifiedName(syntax, reference.table)}${whereClause(out, refersTo(reference, pair, keys), outside)} LIMIT 1`;
    const { rows } = await run.target.run(
      out.statement(text, "read"),
      run.call,
    );
    if (rows.length === 0) continue;
    const table = pair.target.table.name;
    const relation = shownName(pair.target.engine, reference.table);
    throw new RestrictedError(
      `${table} cannot be pruned: rows of ${relation} (${columns.join(", ")}) refer to rows that the source lacks; sync and prune those too, or delete them first`,
      { table, relation },
    );
  }
}

function refersTo(
  reference: Reference,
  pair: Pair,
  keys: readonly Raw[],
): Condition {
  const { dialect, sql } = pair.target.table;
  const list = (names: readonly string[]): string =>
    names.map((name) => dialect.syntax.quoteName(name)).join(", ");
  return (out) =>
    `(${list(reference.columns)}) IN (SELECT ${list(reference.referencedColumns)} FROM ${sql}${whereKeys(pair, keys)(out)})`;
}

async function remove(
  run: Run,
  group: Group,
  deletes: readonly Render[],
  cycle: Cycle,
): Promise<void> {
  const { dialect } = run.target;
  const attempt = (renders: readonly Render[]): Promise<Error | undefined> =>
    run.attempt(async (tx) => {
      for (const render of renders) {
        const out = new Bindings(dialect);
        await tx.run(out.statement(render(out.bind), "write"), run.call);
      }
    });
  // A cascade within the cycle could reach a row that is to stay.
  for (const { child } of group.cycle) if (child) run.unsure.add(child);
  let refusal = await attempt(deletes);
  if (refusal instanceof ForeignKeyError && (await cycle.loosen()))
    refusal = await attempt(deletes);
  // A key that restricts deletes may be beyond deferring, and still pass rows that go in one statement.
  if (refusal instanceof ForeignKeyError && group.cycle.length > 0)
    refusal = await attempt(dialect.syntax.deleteCycle(deletes));
  if (refusal) throw refusal;
}
