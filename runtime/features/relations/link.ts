/** Relating and unrelating two rows. */

import { NotFoundError, UniqueError } from "../../core/errors.js";
import type { Context } from "../../core/persister/context.js";
import { checkRow } from "../../core/persister/encode.js";
import { insertRow } from "../../core/persister/insert-many.js";
import { anyRow } from "../../core/persister/read.js";
import { skipped } from "../../core/persister/skipped.js";
import {
  runUpdate,
  updateMatching,
} from "../../core/persister/update-where.js";
import {
  CALL_OPTIONS,
  checkCall,
  type CallOptions,
} from "../../core/session/settings.js";
import { allOf } from "../../core/statements/bindings.js";
import { build } from "../../core/statements/builder.js";
import { compare } from "../../core/statements/conditions.js";
import { relationOf, unscoped } from "./joins.js";
import { linkDirectly } from "./link-directly.js";
import {
  differs,
  planPair,
  valuesToWrite,
  withPair,
  type RowPair,
} from "./pair.js";
import { nullsFor } from "./unlink.js";

function areRelated(
  { child, related }: RowPair,
  call: CallOptions,
  current = true,
): Promise<boolean> {
  return anyRow(child, related, call, current);
}

/** A current read of a missing row locks out the inserts of callers with nearby keys, so it is made only when needed. */
async function wereRelated(
  context: Context,
  pair: RowPair,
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
  const relation = relationOf(context, name);
  const plan = planPair(context, relation, key, otherKey);
  const attempt = linkDirectly(plan, [key, otherKey], more, call);
  const linked = attempt && (await attempt);
  if (linked !== undefined) return linked;
  try {
    return await withPair(plan, call, async (pair) => {
      if (await wereRelated(context, pair, call)) return false;
      await relate(pair, more, call);
      return true;
    });
  } catch (error) {
    // Another caller may have been first.
    if (
      error instanceof UniqueError &&
      (await withPair(plan, call, (pair) => areRelated(pair, call)))
    )
      return false;
    throw error;
  }
}

async function relate(
  pair: RowPair,
  more: unknown,
  call: CallOptions,
): Promise<void> {
  const { child, row } = pair;
  const values = valuesToWrite(pair.foreignKeyValues);
  const written = { ...checkRow(child, more), ...Object.fromEntries(values) };
  if (row) {
    // What the foreign key shares with the row's own key, such as a tenant, must agree already.
    const shared = child.table.key.filter(({ property }) =>
      values.has(property),
    );
    const agrees = allOf([
      row,
      ...(shared.length < values.size ? shared : []).map((column) =>
        compare(column, "=", values.get(column.property)),
      ),
    ]);
    const update = updateMatching(child, written, agrees);
    const count = await runUpdate(child, update, call);
    if (count === 0 && shared[0] && !(await anyRow(child, agrees, call)))
      throw differs(shared[0]);
  } else if ((await insertRow(child, written, call)) > 0) return;
  // A trigger may have skipped the write, or put the old value back. The new one may take the row out of a scope.
  if (!(await anyRow(unscoped(child), pair.related, call)))
    throw skipped(child.table, "related");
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
  const relation = relationOf(context, name);
  const plan = planPair(context, relation, key, otherKey);
  return withPair(plan, call, async (pair) => {
    const { child, row, related } = pair;
    const notRelated = (): NotFoundError =>
      new NotFoundError(
        `${table.name}.${relation.name}: the two rows are not related; check the keys`,
        { table: table.name },
      );
    // A junction's row is not read with a lock, which callers that race to delete it would both hold.
    const canSkip = table.dialect.syntax.triggersRewriteRows;
    if ((row ?? canSkip) && !(await areRelated(pair, call))) throw notRelated();
    if (row) {
      const nulls = nullsFor(child, relation);
      await runUpdate(child, updateMatching(child, nulls, row), call);
    } else {
      const statement = build(child, { delete: related });
      const { count } = await child.session.run(statement, call);
      // With no count, another caller was first, unless a trigger has marked the row so that the scope hides it.
      if (count === 0 && !(await anyRow(unscoped(child), related, call)))
        throw notRelated();
      if (count > 0 && (pair.unique || !canSkip)) return;
    }
    if (await areRelated(pair, call)) throw skipped(child.table, "unrelated");
  });
}
