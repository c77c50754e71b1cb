/** The statement that updates one row. */

import type { Result, Statement } from "../dialect.js";
import type { ValidationError } from "../errors.js";
import { KINDS } from "../kinds.js";
import {
  allOf,
  type Condition,
  type Expression,
} from "../statements/bindings.js";
import { build, buildCached } from "../statements/builder.js";
import { equalAll } from "../statements/conditions.js";
import type { Update } from "../statements/descriptions.js";
import { isExpression } from "../statements/increment.js";
import { Sql } from "../statements/sql.js";
import { operandsOf, sameValue } from "../table/keys.js";
import type { Table } from "../table/table.js";
import type { Column } from "../values/column.js";
import type { Context } from "./context.js";
import {
  checkRow,
  encodeRow,
  storeExpression,
  type EncodedRow,
} from "./encode.js";
import { getOwn } from "./keys.js";
import { existsWhere } from "./read.js";

/** One row to change: the columns that find it, and their values. */
export interface RowKey {
  readonly by: readonly Column[];
  readonly values: readonly unknown[];
  /** The row keeps its primary key, whatever the values say. */
  readonly keepsKey?: boolean;
  /** The changes were given apart from `values`, so they may be meant to respell one that was found in another case. */
  readonly respells?: boolean;
  /** Runs in place of the plain UPDATE. */
  readonly write?: (context: Context, change: RowChange) => Promise<Result>;
  /** The caller will find out by itself whether a row that was not updated exists. */
  readonly unconfirmed?: boolean;
  /** This update has run once and counted no row, so a trigger that skipped it has done its work. */
  readonly repeated?: boolean;
}

/** A value that may not be newly written, yet passes if the row already holds it. */
interface UnwritableValue {
  readonly column: Column;
  readonly operand: unknown;
  readonly error: ValidationError;
}

export interface RowChange {
  readonly target: RowKey;
  readonly row: EncodedRow;
  readonly operands: readonly unknown[];
  readonly unwritable: readonly UnwritableValue[];
  /** Encoded; undefined if the caller gave none. */
  readonly version: unknown;
}

/** `value` renders the column's new value. */
export function assignment(column: Column, value: () => string): string {
  return `${column.sql} = ${column.codec.assign?.(column.sql, value) ?? value()}`;
}

/** `values` stand for the row's own. */
export function describeUpdate(
  { version }: Table,
  { list }: EncodedRow,
  values: readonly unknown[],
  where: Condition,
): Update {
  const fragments: Expression[] = [];
  const plain: Expression[] = [];
  for (const [at, column] of list.columns.entries()) {
    const value = values[at];
    // A fragment means what it says, so the rules that guard a loaded value do not apply to it.
    if (value instanceof Sql)
      fragments.push(
        (out) => `${column.sql} = ${storeExpression(out, column, value)}`,
      );
    else
      plain.push((out) =>
        assignment(column, () => column.store(value, out.bind)),
      );
  }
  if (version)
    plain.push(() => `${version.sql} = COALESCE(${version.sql}, 0) + 1`);
  // Fragments go first, since MySQL lets an assignment see the results of those before it.
  return { update: [...fragments, ...plain], where };
}

export function rowKeyOperands(
  { table }: Context,
  { by, values }: RowKey,
): unknown[] {
  return by === table.key
    ? operandsOf(by, values)
    : by.map((column, at) =>
        values[at] === null ? null : column.operand(values[at]),
      );
}

export function planChange(
  context: Context,
  given: unknown,
  target: RowKey,
  attrs: unknown,
  refused: readonly ValidationError[],
): RowChange {
  const { version, key } = context.table;
  const operands = rowKeyOperands(context, target);
  const unwritable: UnwritableValue[] = [];
  const keep = (
    column: Column,
    value: unknown,
    error: ValidationError,
  ): boolean =>
    unwritable.push({ column, operand: column.operand(value), error }) > 0;
  const row = encodeRow(context, given, {
    attrs,
    updates: true,
    skip: (column, value) => {
      const at = target.by.indexOf(column);
      if (at < 0 && target.keepsKey && key.includes(column)) return true;
      if (at < 0 && refused.length === 0) return column === version;
      const respelled =
        target.respells && column.spec.collated && !column.spec.generated;
      if (at >= 0 && !respelled && sameValue(column, value, target.values[at]))
        return true;
      if (at >= 0 && column.spec.generated)
        throw column.fail(
          "is always generated, so the row cannot be given another key",
        );
      const error = refused.find(
        ({ issues }) => issues[0]?.column === column.property,
      );
      return (
        column === version ||
        (error !== undefined && keep(column, value, error))
      );
    },
    rescue: (column, value, error) =>
      (column.codec.storesUnchecked === true ||
        KINDS[column.kind].scaled === true) &&
      keep(column, value, error),
  });
  const seen = version && getOwn(checkRow(context, given), version.property);
  if (version && isExpression(seen))
    throw version.fail(
      "is the version, to which every update adds one; leave it out, or give the version that was loaded",
    );
  return {
    target,
    row,
    operands,
    unwritable,
    version:
      seen === undefined || seen === null ? seen : version?.operand(seen),
  };
}

/** The row's values, then the key's, then any version. */
function boundValues({ row, operands, version }: RowChange): unknown[] {
  const values = row.values.slice();
  for (const operand of operands) values.push(operand);
  if (version !== undefined && version !== null) values.push(version);
  return values;
}

/** It has no assignments if there is nothing to set. */
export function describeChange(
  context: Context,
  change: RowChange,
  values: readonly unknown[] = boundValues(change),
): Update {
  return describeUpdate(
    context.table,
    change.row,
    values,
    guards(context, change, values),
  );
}

export function changeStatement(
  context: Context,
  change: RowChange,
): Statement {
  const { table } = context;
  const { by } = change.target;
  const { row, unwritable, version } = change;
  const values = boundValues(change);
  if (row.values.length === 0 && !table.version)
    return existsWhere(context, guards(context, change, values), true);
  const describe = (bound: readonly unknown[]): Update =>
    describeChange(context, change, bound);
  const cacheable =
    by === table.key &&
    !row.fragments &&
    unwritable.length === 0 &&
    version !== null;
  return cacheable
    ? buildCached(
        context,
        row.list,
        version === undefined ? "update" : "updateVersioned",
        values,
        describe,
      )
    : build(context, describe(values));
}

function guards(
  { table }: Context,
  { target: { by }, row, unwritable, version }: RowChange,
  values: readonly unknown[],
): Condition {
  return allOf([
    equalAll(
      by,
      values.slice(row.values.length, row.values.length + by.length),
    ),
    table.version && version !== undefined
      ? equalAll([table.version], version === null ? [null] : values.slice(-1))
      : undefined,
    ...unwritable.map(({ column, operand }) => equalAll([column], [operand])),
  ]);
}

/** With no row that could hold it already, a value that failed its check is refused. */
export function refuseUnwritable({ unwritable }: RowChange): void {
  const strict = unwritable.find(({ column }) => !column.codec.storesUnchecked);
  if (strict) throw strict.error;
}
