/** Relating and unrelating two rows. */

import { NotFoundError, UniqueError } from "../../core/errors.js";
import type { Context } from "../../core/persister/context.js";
import { deleteWhere } from "../../core/persister/delete.js";
import { checkRow } from "../../core/persister/encode.js";
import { insertRow } from "../../core/persister/insert-many.js";
import { anyRow } from "../../core/persister/read.js";
import { skipped } from "../../core/persister/skipped.js";
import {
  runUpdate,
  updateMatching,
} from "../../core/persister/update-where.js";
import { atomically } from "../../core/persister/write-checks.js";
import { allOf } from "../../core/statements/bindings.js";
import { compare } from "../../core/statements/conditions.js";
import {
  CALL_OPTIONS,
  checkCall,
  type CallOptions,
} from "../../core/session/settings.js";
import { relationOf } from "./joins.js";
import { endsOf, findPair, type Pair } from "./pair.js";
import { nullsFor } from "./unlink.js";

const DIFFERS = "differs between the two rows, so they cannot be related";

function inPair<T>(
  context: Context,
  name: unknown,
  key: unknown,
  otherKey: unknown,
  call: CallOptions,
  work: (pair: Pair) => Promise<T>,
): Promise<T> {
  const relation = relationOf(context, name);
  // Once outside the transaction, so that a wrong key is refused before any SQL is sent.
  endsOf(context, relation, key, otherKey);
  return atomically(context, call, async (on) =>
    work(await findPair(endsOf(on, relation, key, otherKey), call)),
  );
}

function areRelated(
  { holder, related }: Pair,
  call: CallOptions,
  current = true,
): Promise<boolean> {
  return anyRow(holder, related, call, current);
}

/** A current read of a missing row locks out the inserts of callers with nearby keys, so it is made only on need. */
async function wereRelated(
  context: Context,
  pair: Pair,
  call: CallOptions,
): Promise<boolean> {
  if (!context.table.dialect.syntax.locksGaps || pair.row)
    return areRelated(pair, call);
  // The snapshot of a transaction that began with this call's locks is current.
  if (!context.session.mayBeInTransaction) return areRelated(pair, call, false);
  // A link that the snapshot misses would fail the insert, if the junction has a key.
  return (
    (!pair.unique || (await areRelated(pair, call, false))) &&
    areRelated(pair, call)
  );
}

export async function addRelated(
  context: Context,
  key: unknown,
  name: unknown,
  otherKey: unknown,
  options?: CallOptions & { readonly values?: unknown },
): Promise<boolean> {
  const { values: more = {}, ...call } = checkCall(options, [
    "values",
    ...CALL_OPTIONS,
  ]);
  const run = (work: (pair: Pair) => Promise<boolean>): Promise<boolean> =>
    inPair(context, name, key, otherKey, call, work);
  try {
    return await run(async (pair) => {
      if (await wereRelated(context, pair, call)) return false;
      await relate(pair, more, call);
      return true;
    });
  } catch (error) {
    // Another caller may have been first.
    if (
      error instanceof UniqueError &&
      (await run((pair) => areRelated(pair, call)))
    )
      return false;
    throw error;
  }
}

async function relate(
  pair: Pair,
  more: unknown,
  call: CallOptions,
): Promise<void> {
  const { holder, row } = pair;
  const values = pointingValues(pair);
  const written = { ...checkRow(holder, more), ...Object.fromEntries(values) };
  if (row) {
    // What the foreign key shares with the row's own key, such as a tenant, must agree already.
    const shared = holder.table.key.filter(({ property }) =>
      values.has(property),
    );
    const agrees = allOf([
      row,
      ...(shared.length < values.size ? shared : []).map((column) =>
        compare(column, "=", values.get(column.property)),
      ),
    ]);
    const update = updateMatching(holder, written, agrees);
    const count = await runUpdate(holder, update, call);
    if (count === 0 && shared[0] && !(await anyRow(holder, agrees, call)))
      throw shared[0].fail(DIFFERS);
  } else if ((await insertRow(holder, written, call)) > 0) return;
  // A trigger may have skipped the write, or put the old value back. The new one may take the row out of a scope.
  const unscoped = { ...holder, scope: undefined };
  if (!(await anyRow(unscoped, pair.related, call)))
    throw skipped(holder.table, "related");
}

function pointingValues({ held }: Pair): Map<string, unknown> {
  const values = new Map<string, unknown>();
  for (const [column, value] of held) {
    if (value === null)
      throw column.fail(
        "cannot point at a row whose referenced column is null; give that column a value first",
      );
    // A junction's two keys can share a column, such as the tenant's.
    if (
      values.has(column.property) &&
      column.identity(values.get(column.property)) !== column.identity(value)
    )
      throw column.fail(DIFFERS);
    values.set(column.property, value);
  }
  return values;
}

export function removeRelated(
  context: Context,
  key: unknown,
  name: unknown,
  otherKey: unknown,
  options?: CallOptions,
): Promise<void> {
  const call = checkCall(options);
  const { table } = context;
  return inPair(context, name, key, otherKey, call, async (pair) => {
    const { holder, row, related } = pair;
    const notRelated = (): NotFoundError =>
      new NotFoundError(
        `${table.name}.${String(name)}: the two rows are not related; check the keys`,
        { table: table.name },
      );
    // A junction's row is not read with a lock, which callers that race to delete it would both hold.
    const canSkip = table.dialect.syntax.triggersRewriteRows;
    if ((row ?? canSkip) && !(await areRelated(pair, call))) throw notRelated();
    if (row) {
      const nulls = nullsFor(holder, relationOf(context, name));
      await runUpdate(holder, updateMatching(holder, nulls, row), call);
    } else {
      const statement = deleteWhere(holder, related);
      const { count } = await holder.session.run(statement, call);
      // With no count, another caller was first, unless a trigger has marked the row so that the scope hides it.
      const unscoped = { ...holder, scope: undefined };
      if (count === 0 && !(await anyRow(unscoped, related, call)))
        throw notRelated();
      if (count > 0 && (pair.unique || !canSkip)) return;
    }
    if (await areRelated(pair, call)) throw skipped(holder.table, "unrelated");
  });
}
