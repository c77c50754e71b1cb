/** `create` with the rows that go with the new one. */

import { onSession, type Context } from "../../core/persister/context.js";
import {
  checkRow,
  encodeInsert,
  encodeRow,
  WRITE_OPTIONS,
  type WriteOptions,
} from "../../core/persister/encode.js";
import { create, createRaw } from "../../core/persister/insert.js";
import { getOwn } from "../../core/persister/keys.js";
import { keyIn, readBack } from "../../core/persister/read-back.js";
import { contextFor } from "../../core/persister/scope.js";
import { checkCall, type CallOptions } from "../../core/session/settings.js";
import { keyOperands, sameValue } from "../../core/table/keys.js";
import type { Relation } from "../../core/table/relation.js";
import type { Table } from "../../core/table/table.js";
import type { Row } from "../../core/values/decoder.js";
import { kindOfValue } from "../../core/values/invalid-value.js";
import { isPlainObject } from "../../core/values/objects.js";
import { findOrCreate } from "./find-or-create.js";
import { relationOf } from "./joins.js";
import {
  checkLinkable,
  heldIn,
  valuesToWrite,
  type ForeignKeyValues,
} from "./pair.js";
import {
  atomicallyWithRetries,
  distinct,
  insertAll,
  readsOldSnapshot,
  rowsWithKeys,
  type ReadOptions,
  type Tuple,
} from "./related-rows.js";

interface RelatedRows {
  readonly relation: Relation;
  readonly target: Context;
  readonly keys: readonly Tuple[];
  readonly rows: readonly object[];
}

export function createWithRelated(
  context: Context,
  values: unknown,
  options?: WriteOptions & { readonly related?: unknown },
): Promise<Row> {
  if (options === undefined) return create(context, values);
  const { table } = context;
  const {
    related = {},
    attrs,
    ...call
  } = checkCall(options, ["related", ...WRITE_OPTIONS], table.name);
  if (!isPlainObject(related))
    throw table.fail(
      `related is an object with a property for each relation, not ${kindOfValue(related)}`,
    );
  const plans = Object.entries(related)
    .filter(([, given]) => given !== undefined)
    .map(([name, given]) =>
      planRelated(context, relationOf(context, name), given),
    )
    .filter(({ keys, rows }) => keys.length + rows.length > 0);
  if (plans.length === 0) return create(context, values, { ...call, attrs });
  const given = { ...checkRow(context, values) };
  const encoded = encodeInsert(context, given, attrs);
  const lock = readsOldSnapshot(context) ? "share" : undefined;
  return atomicallyWithRetries(context, call, async (on) => {
    const raw = await createRaw(on, given, { ...call, attrs }, encoded);
    const row = table.all.decode(raw);
    const key = keyIn(table, raw);
    for (const plan of plans) {
      const { from, to } = plan.relation.through ?? plan.relation.step;
      const referenced = from.map(
        (column) => key[table.key.indexOf(column)] ?? row[column.property],
      );
      await writeRelated(on, plan, heldIn(to, referenced), call, lock);
    }
    // A related table's trigger may have changed the row, as one that keeps a count does.
    const mayHaveChanged = plans.some(
      ({ relation: { step } }) =>
        mayHaveTriggers(step.target) ||
        (step.toParent && mayHaveTriggers(step.source)),
    );
    const [current] = mayHaveChanged
      ? await readBack(on, table.all, [key])
      : [];
    return current ? table.all.decode(current) : row;
  });
}

function mayHaveTriggers({ spec }: Table): boolean {
  return spec.beforeInsert !== "nothing" || spec.afterWrite !== "nothing";
}

function planRelated(
  context: Context,
  relation: Relation,
  given: unknown,
): RelatedRows {
  const { name, many, through, step } = relation;
  const { table } = context;
  if (step.toParent && !through)
    throw table.fail(
      `${name} is a parent, which related cannot write; set ${step.from.map(({ property }) => property).join(" and ")} in the values`,
    );
  if (many && !Array.isArray(given))
    throw table.fail(`related.${name} is an array, not ${kindOfValue(given)}`);
  checkLinkable((through ?? step).target);
  const target = contextFor(step.target, context);
  const keys: Tuple[] = [];
  const rows: object[] = [];
  for (const item of many ? (given as unknown[]) : [given]) {
    if (through && Array.isArray(item)) {
      keyOperands(target.table, item);
      keys.push(Array.from(item));
      continue;
    }
    if (through && typeof item !== "object")
      throw table.fail(
        `each item of related.${name} is a key, such as [1], or a row, not ${kindOfValue(item)}`,
      );
    const row = { ...checkRow(target, item) };
    // A write would take these for loaded rows, and skip them.
    const nested = Object.keys(row).find(
      (property) =>
        row[property] !== undefined &&
        context.resolver?.of(target.table).has(property),
    );
    if (nested !== undefined)
      throw target.table.fail(
        `${nested} is a relation, and related goes one level deep; create this row by a call of its own, in a $transaction`,
      );
    // A row that is found is never written, so its values are checked here.
    if (through) encodeRow(target, row, { skip: (_, value) => value === null });
    rows.push(row);
  }
  if (rows.length > 0) checkLinkable(target.table);
  return { relation, target, keys, rows };
}

async function writeRelated(
  context: Context,
  { relation: { through, step }, target, keys, rows }: RelatedRows,
  parent: ForeignKeyValues,
  call: CallOptions,
  lock: ReadOptions["lock"],
): Promise<void> {
  const on = onSession(target, context.session);
  if (!through)
    return insertAll(
      on,
      rows.map((row) => childOf(parent, row)),
      call,
    );
  const others = [
    ...(await rowsWithKeys(on, step.to, keys, { ...call, lock })),
    ...(await findOrCreate(on, step.to, rows, call)),
  ].map((tuple) => heldIn(step.from, tuple).map(([, value]) => value));
  const links = Array.from(distinct(step.from, others).values(), (tuple) =>
    Object.fromEntries(valuesToWrite([...parent, ...heldIn(step.from, tuple)])),
  );
  return insertAll(contextFor(through.target, context), links, call);
}

function childOf(parent: ForeignKeyValues, row: object): object {
  const foreignKey = Object.fromEntries(valuesToWrite(parent));
  for (const [column, value] of parent) {
    const given = getOwn(row, column.property);
    if (given !== undefined && !sameValue(column, given, value))
      throw column.fail(
        "comes from the new row that this one is related to; leave it out",
      );
  }
  return { ...row, ...foreignKey };
}
