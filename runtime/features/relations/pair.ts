/** Finds the two rows that are to be related or unrelated, with no more locks or rights than the write itself needs. */

import { NotFoundError } from "../../core/errors.js";
import {
  isDenied,
  onSession,
  type Context,
} from "../../core/persister/context.js";
import { keyCondition } from "../../core/persister/keys.js";
import { contextFor } from "../../core/persister/scope.js";
import { buildSelect } from "../../core/persister/select.js";
import { repeatedKey } from "../../core/persister/write-checks.js";
import type { CallOptions } from "../../core/session/settings.js";
import { attempt } from "../../core/session/transaction.js";
import {
  allOf,
  NEVER,
  type Condition,
} from "../../core/statements/bindings.js";
import { compare } from "../../core/statements/conditions.js";
import { decodeAt } from "../../core/table/keys.js";
import type { Hop, Relation } from "../../core/table/relation.js";
import type { Column } from "../../core/values/column.js";
import { reachedFrom, reversed } from "./joins.js";

/** One of the two rows. */
interface End {
  readonly context: Context;
  readonly where: Condition;
  /** From this row to the table that holds the foreign key to it, if any. */
  readonly down: Hop | undefined;
}

export interface Pair {
  /** The table that holds the foreign keys: one end's, or the junction. */
  readonly holder: Context;
  /** The holder's own row, unless it is a junction. */
  readonly row: Condition | undefined;
  /** On the holder: the two rows are related. */
  readonly related: Condition;
  /** The values that the holder must have to point at them. */
  readonly held: readonly (readonly [Column, unknown])[];
  /** A junction whose unique key refuses a second row for the pair. */
  readonly unique: boolean;
}

/** Checks the keys, and sends nothing. */
export function endsOf(
  context: Context,
  { through, hop }: Relation,
  key: unknown,
  otherKey: unknown,
): { ends: End[]; holder: Context } {
  const other = contextFor(hop.target, context);
  const ends: End[] = [
    {
      context,
      where: keyCondition(context.table, key),
      down: through ?? (hop.toParent ? undefined : hop),
    },
    {
      context: other,
      where: keyCondition(other.table, otherKey),
      down: hop.toParent ? reversed(hop) : undefined,
    },
  ];
  const holder =
    ends.find(({ down }) => !down)?.context ?? contextFor(hop.source, context);
  if (holder.table.spec.view)
    throw holder.table.fail(
      "is a view, so its rows cannot be linked or unlinked",
    );
  return { ends, holder };
}

/** Runs in a transaction. */
export async function findPair(
  { ends, holder }: ReturnType<typeof endsOf>,
  call: CallOptions,
): Promise<Pair> {
  const { table } = holder;
  const child = ends.find(({ down }) => !down);
  const columns = ends.flatMap(({ down }) => down?.to ?? []);
  const unique =
    !child &&
    [table.spec.declaredKey ? [] : table.key, ...table.uniqueKeys].some(
      (key) => key.length > 0 && key.every((part) => columns.includes(part)),
    );
  // Where no key keeps racing callers apart, a lock does. It is on the same row from whichever side they come.
  const first = table.columns.find((column) =>
    ends.some(({ down }) => down?.to.at(-1) === column),
  );
  const locked = unique
    ? undefined
    : (child ?? ends.find(({ down }) => down?.to.at(-1) === first));
  const held: [Column, unknown][] = [];
  const conditions: Condition[] = [];
  for (const end of locked === ends[1] ? ends.toReversed() : ends) {
    const { down, where } = end;
    const values = await referencedValues(end, end === locked, call);
    held.push(...values);
    conditions.push(down ? pointsAt(down, where, values) : where);
  }
  return {
    holder,
    row: child?.where,
    related: allOf(conditions),
    held,
    unique,
  };
}

function pointsAt(
  down: Hop,
  where: Condition,
  values: readonly [Column, unknown][],
): Condition {
  // With a subquery, such a server may scan the whole table to delete one row, and lock it all.
  if (!down.target.dialect.syntax.locksGaps) return reachedFrom(down, where);
  return allOf(
    values.map(([column, value]) =>
      value === null ? NEVER : compare(column.exact, "=", value),
    ),
  );
}

async function referencedValues(
  { context, where, down }: End,
  lock: boolean,
  call: CallOptions,
): Promise<[Column, unknown][]> {
  const { table } = context;
  const { syntax } = table.dialect;
  const referenced = down?.from.map((column) => column.exact) ?? [];
  const read = async (
    on: Context,
    mode: "update" | "share" | undefined,
  ): Promise<unknown[][]> => {
    const options = { attrs: [], lock: mode };
    const { statement } = buildSelect(on, where, [], options, referenced);
    return (await on.session.run(statement, call)).rows;
  };
  const readLocked = async (): Promise<unknown[][]> => {
    if (!down) return read(context, "update");
    try {
      return await attempt(context.session, (session) =>
        read(onSession(context, session), "update"),
      );
    } catch (error) {
      if (!isDenied(context, error)) throw error;
      return [];
    }
  };
  let rows = lock ? await readLocked() : [];
  // A lock can miss a row that a policy lets the role read. A shared one sees past the snapshot, as the write will.
  if (rows.length === 0 && (!lock || syntax.lockLimits || down))
    rows = await read(context, syntax.locksGaps ? "share" : undefined);
  const [raw, another] = rows;
  if (!raw)
    throw new NotFoundError(
      `${table.name}: no row has that ${table.pkey.join(" and ")}; check the key`,
      { table: table.name },
    );
  if (another) throw repeatedKey(table);
  const values = decodeAt(referenced, raw, 0);
  return (down?.to ?? []).map((column, at) => [
    column,
    typeof values[at] === "bigint" && column.kind === "text"
      ? String(values[at])
      : values[at],
  ]);
}
