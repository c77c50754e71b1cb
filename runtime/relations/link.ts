/** Relating and unrelating two rows. */

import { NotFoundError } from "../errors.js";
import { decodeAt } from "../persister/by-key.js";
import {
  onSession,
  type Context,
  type Hop,
  type Relation,
} from "../persister/context.js";
import { deleteWhere } from "../persister/delete.js";
import { checkRow, encodeInsert } from "../persister/encode.js";
import { insertEncoded } from "../persister/insert-many.js";
import { keyCondition } from "../persister/keys.js";
import { existsWhere } from "../persister/read.js";
import { contextFor } from "../persister/scope.js";
import { buildSelect } from "../persister/select.js";
import { updateMatching } from "../persister/update-where.js";
import { allOf, type Condition } from "../query/bindings.js";
import { compare } from "../query/conditions.js";
import {
  CALL_OPTIONS,
  checkCall,
  type CallOptions,
} from "../session/settings.js";
import { transact } from "../session/transaction.js";
import type { Column } from "../values/column.js";
import { reachedFrom, relationOf, reversed } from "./joins.js";

const DIFFERS = "differs between the two rows, so they cannot be related";

/** One of the two rows. */
interface End {
  readonly context: Context;
  readonly where: Condition;
  /** From this row to the table that holds the foreign key to it, if any. */
  readonly down: Hop | undefined;
}

interface Pair {
  readonly ends: readonly End[];
  /** The table that holds the foreign keys: one end's, or the junction. */
  readonly holder: Context;
  /** The holder's own row, unless it is a junction. */
  readonly row: Condition | undefined;
  /** On the holder: the two rows are related. */
  readonly related: Condition;
}

function pairOf(
  context: Context,
  { through, hop }: Relation,
  key: unknown,
  otherKey: unknown,
): Pair {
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
  const child = ends.find(({ down }) => !down);
  const holder = child?.context ?? contextFor(hop.source, context);
  if (holder.table.spec.view)
    throw holder.table.fail(
      "is a view, so its rows cannot be linked or unlinked",
    );
  const related = allOf(
    ends.map(({ where, down }) => (down ? reachedFrom(down, where) : where)),
  );
  return { ends, holder, row: child?.where, related };
}

/** Locks both rows, and gives the values that the holder must have to point at them. */
async function lockEnds(
  ends: readonly End[],
  call: CallOptions,
): Promise<[Column, unknown][]> {
  const values: [Column, unknown][] = [];
  for (const { context, where, down } of ends) {
    const { table, session } = context;
    const referenced = down?.from.map((column) => column.exact) ?? [];
    const select = buildSelect(
      context,
      where,
      [],
      { attrs: [], lock: "update" },
      referenced,
    );
    const [raw] = (await session.run(select.statement, call)).rows;
    if (!raw)
      throw new NotFoundError(
        `${table.name}: no row has that ${table.pkey.join(" and ")}; check the key`,
        { table: table.name },
      );
    const held = decodeAt(referenced, raw, 0);
    for (const [at, column] of (down?.to ?? []).entries())
      values.push([column, held[at]]);
  }
  return values;
}

function inPair<T>(
  context: Context,
  name: unknown,
  key: unknown,
  otherKey: unknown,
  call: CallOptions,
  work: (pair: Pair, values: [Column, unknown][]) => Promise<T>,
): Promise<T> {
  const relation = relationOf(context, name);
  // Once outside the transaction, so that a wrong key is refused before any SQL is sent.
  pairOf(context, relation, key, otherKey);
  const locked = async (session: Context["session"]): Promise<T> => {
    const pair = pairOf(onSession(context, session), relation, key, otherKey);
    return work(pair, await lockEnds(pair.ends, call));
  };
  return transact(context.session, locked, { signal: call.signal });
}

async function areRelated(
  { holder, related }: Pair,
  call: CallOptions,
): Promise<boolean> {
  return (
    (await holder.session.run(existsWhere(holder, related, true), call)).count >
    0
  );
}

export function addRelated(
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
  return inPair(context, name, key, otherKey, call, async (pair, held) => {
    const { holder, row } = pair;
    if (await areRelated(pair, call)) return false;
    const values = new Map<string, unknown>();
    for (const [column, given] of held) {
      if (given === null)
        throw column.fail(
          "cannot point at a row whose referenced column is null; give that column a value first",
        );
      const value =
        typeof given === "bigint" && column.kind === "text"
          ? String(given)
          : given;
      // A junction's two keys can share a column, such as the tenant's.
      if (
        values.has(column.property) &&
        column.identity(values.get(column.property)) !== column.identity(value)
      ) {
        throw column.fail(DIFFERS);
      }
      values.set(column.property, value);
    }
    const written = {
      ...checkRow(holder, more),
      ...Object.fromEntries(values),
    };
    if (!row)
      return (
        (await insertEncoded(holder, [encodeInsert(holder, written)], call)) > 0
      );
    // What the foreign key shares with the row's own key, such as a tenant, must agree already.
    const shared = holder.table.key.filter(({ property }) =>
      values.has(property),
    );
    const agrees =
      shared.length < values.size
        ? shared.map((column) =>
            compare(column, "=", values.get(column.property)),
          )
        : [];
    const { count } = await holder.session.run(
      updateMatching(holder, written, allOf([row, ...agrees])).statement,
      call,
    );
    if (count === 0 && shared[0]) throw shared[0].fail(DIFFERS);
    return true;
  });
}

export function removeRelated(
  context: Context,
  key: unknown,
  name: unknown,
  otherKey: unknown,
  options?: CallOptions,
): Promise<void> {
  const call = checkCall(options);
  return inPair(context, name, key, otherKey, call, async (pair, held) => {
    const { holder, row, related } = pair;
    const { table } = context;
    if (!(await areRelated(pair, call))) {
      throw new NotFoundError(
        `${table.name}.${String(name)}: the two rows are not related; check the keys`,
        { table: table.name },
      );
    }
    const columns = held.map(([column]) => column);
    await holder.session.run(
      row
        ? updateMatching(holder, nullsFor(holder, columns), row).statement
        : deleteWhere(holder, related),
      call,
    );
  });
}

/** One null is enough to clear a foreign key, so what is required, scoped, or shared with another key can stay. */
export function clearable(
  { scope, table, links }: Context,
  columns: readonly Column[],
): Column[] {
  const nullable = columns.filter(
    (column) =>
      column.spec.nullable &&
      !column.generated &&
      !scope?.fixed.some((fixed) => fixed.column === column),
  );
  const others = [...(links?.of(table).values() ?? [])].flatMap(
    ({ through, hop }) =>
      through ||
      !hop.toParent ||
      columns.every((column) => hop.from.includes(column))
        ? []
        : hop.from,
  );
  const unshared = nullable.filter((column) => !others.includes(column));
  return unshared.length > 0 ? unshared : nullable;
}

export function nullsFor(context: Context, columns: readonly Column[]): object {
  const cleared = clearable(context, columns);
  if (cleared.length > 0)
    return Object.fromEntries(cleared.map(({ property }) => [property, null]));
  const names = columns.map(({ property }) => property).join(", ");
  throw context.table.fail(
    `${names} cannot be null, so the row cannot be unlinked; delete it, or relate it to another row`,
  );
}
