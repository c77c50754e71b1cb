import type { MaybePromise } from "../dialects/dialect.js";
import { ConflictError, ValidationError } from "../errors.js";
import {
  allOf,
  Bindings,
  whereClause,
  type Condition,
} from "../query/bindings.js";
import { equalAll, isNull } from "../query/conditions.js";
import { Sql } from "../query/sql.js";
import type { OwnedStatement } from "../session/session.js";
import { checkCall, type CallOptions } from "../session/settings.js";
import type { Column } from "../values/column.js";
import { blameColumn } from "./blame.js";
import { planned, then, type Build, type Context } from "./context.js";
import {
  checkRow,
  encodeRow,
  storeExpression,
  WRITE_OPTIONS,
  type EncodedRow,
  type WriteOptions,
} from "./encode.js";
import { checkKey, operandsOf, own, pkeyvals } from "./keys.js";
import { existsWhere } from "./read.js";
import { mayBeUndecodable, withoutUndecodable } from "./undecodable.js";

/** One row to change: the columns that find it, and their values. */
export interface Target {
  readonly by: readonly Column[];
  readonly values: readonly unknown[];
}

/** A value that may not be newly written, yet passes if the row already holds it. */
interface Kept {
  readonly column: Column;
  readonly operand: unknown;
  readonly error: ValidationError;
}

interface Change {
  readonly row: EncodedRow;
  readonly operands: readonly unknown[];
  readonly kept: readonly Kept[];
  /** Encoded; undefined if the caller gave none. */
  readonly version: unknown;
}

/** `value` renders the column's new value. */
export function assignment(column: Column, value: () => string): string {
  return `${column.sql} = ${column.wire.assign?.(column.sql, value) ?? value()}`;
}

export function updateText(
  out: Bindings,
  { table, scope }: Context,
  row: EncodedRow,
  values: readonly unknown[],
  where: Condition,
): OwnedStatement {
  // Fragments go first, since one engine lets an assignment see the results of those before it.
  const ordered = [...row.shape.columns.entries()].sort(
    ([a], [b]) =>
      Number(values[b] instanceof Sql) - Number(values[a] instanceof Sql),
  );
  const assignments = ordered.map(([at, column]) => {
    const value = (): string => storeExpression(out, column, values[at]);
    // A fragment means what it says, so the rules that guard a loaded value do not apply to it.
    return values[at] instanceof Sql
      ? `${column.sql} = ${value()}`
      : assignment(column, value);
  });
  if (table.version)
    assignments.push(
      `${table.version.sql} = COALESCE(${table.version.sql}, 0) + 1`,
    );
  const text = `UPDATE ${table.sql} SET ${assignments.join(", ")}${whereClause(out, where, scope?.condition)}`;
  return out.statement(text, "write", { owner: table });
}

function planChange(
  context: Context,
  given: unknown,
  target: Target,
  attrs: unknown,
  refused: readonly ValidationError[],
): Change {
  const { version, key } = context.table;
  const operands = operandsOf(target.by, target.values);
  const kept: Kept[] = [];
  const keep = (
    column: Column,
    value: unknown,
    error: ValidationError,
  ): boolean =>
    kept.push({ column, operand: column.operand(value), error }) > 0;
  const row = encodeRow(context, given, {
    attrs,
    skip: (column, value) => {
      const at = target.by.indexOf(column);
      // A row that is found by another key keeps its own.
      if (at < 0 && target.by !== key && key.includes(column)) return true;
      if (at < 0 && refused.length === 0) return column === version;
      if (at >= 0 && isSame(column, value, target.values[at])) return true;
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
      column.wire.lax === true && keep(column, value, error),
  });
  const seen = version && own(checkRow(context, given), version.property);
  return {
    row,
    operands,
    kept,
    version:
      seen === undefined || seen === null ? seen : version?.operand(seen),
  };
}

function isSame(column: Column, value: unknown, other: unknown): boolean {
  return (
    value === other ||
    (!(value instanceof Sql) &&
      column.identity(value) === column.identity(other))
  );
}

function changeStatement(
  context: Context,
  { by }: Target,
  change: Change,
): OwnedStatement {
  const { table } = context;
  const { row, operands, kept, version } = change;
  const values = row.values.slice();
  for (const operand of operands) values.push(operand);
  if (version !== undefined && version !== null) values.push(version);
  if (row.values.length === 0 && !table.version)
    return existsWhere(context, guards(context, by, change, values), true);
  const build: Build = (out, bound) =>
    updateText(out, context, row, bound, guards(context, by, change, bound));
  const cacheable =
    by === table.key && !row.fragments && kept.length === 0 && version !== null;
  return cacheable
    ? planned(
        context,
        row.shape,
        version === undefined ? "update" : "updateVersioned",
        values,
        build,
      )
    : build(new Bindings(table.dialect), values);
}

/** `values` are the row's, then the key's, then any version. */
function guards(
  { table }: Context,
  by: readonly Column[],
  { row, kept, version }: Change,
  values: readonly unknown[],
): Condition {
  return allOf([
    equalAll(by, values.slice(row.values.length)),
    !table.version || version === undefined
      ? undefined
      : version === null
        ? isNull(table.version)
        : equalAll([table.version], values.slice(-1)),
    ...kept.map(({ column, operand }) => equalAll([column], [operand])),
  ]);
}

/** Gives whether the row exists. */
export function updateRow(
  context: Context,
  given: unknown,
  target: Target,
  call: WriteOptions,
  refused: readonly ValidationError[] = [],
): MaybePromise<boolean> {
  const change = planChange(context, given, target, call.attrs, refused);
  if (!mayBeUndecodable(context, change.row))
    return applyChange(context, given, target, change, call, refused);
  return withoutUndecodable(
    context,
    change.row,
    equalAll(target.by, change.operands),
    call,
  ).then((row) =>
    applyChange(context, given, target, { ...change, row }, call, refused),
  );
}

function applyChange(
  context: Context,
  given: unknown,
  target: Target,
  change: Change,
  call: WriteOptions,
  refused: readonly ValidationError[],
): MaybePromise<boolean> {
  const statement = changeStatement(context, target, change);
  const guarded = change.kept.length > 0 || change.version !== undefined;
  const outcome = then(
    context.session.primary.run(statement, call),
    ({ count }) =>
      count > 0 ||
      (guarded && explainMiss(context, target, change, statement, call)),
  );
  if (!(outcome instanceof Promise)) return outcome;
  return outcome.catch((error: unknown) => {
    const column =
      error instanceof ValidationError &&
      error.cause !== undefined &&
      !refused.includes(error)
        ? context.table.find(error.issues[0]?.column ?? "")
        : undefined;
    if (
      !column?.wire.refusesOwn ||
      own(given as object, column.property) instanceof Sql ||
      !change.row.shape.columns.includes(column)
    )
      throw blameColumn(error, [change.row]);
    return updateRow(context, given, target, call, [
      ...refused,
      error as ValidationError,
    ]);
  });
}

/** The row is missing, or it failed one of the update's guards. */
async function explainMiss(
  context: Context,
  { by }: Target,
  change: Change,
  statement: OwnedStatement,
  call: CallOptions,
): Promise<boolean> {
  const { table } = context;
  const session = context.session.primary;
  const holds = async (...conditions: Condition[]): Promise<boolean> =>
    (
      await session.run(
        existsWhere(
          context,
          allOf([equalAll(by, change.operands), ...conditions]),
          true,
        ),
        call,
      )
    ).count > 0;
  if (!(await holds())) return false;
  for (const { column, operand, error } of change.kept)
    if (!(await holds(equalAll([column], [operand])))) throw error;
  // The row may have been inserted since the first try.
  if ((await session.run(statement, call)).count > 0) return true;
  throw new ConflictError("stale", { table: table.name });
}

function targetOf(context: Context, values: unknown, key: unknown): Target {
  const { table } = context;
  return {
    by: table.key,
    values:
      key === undefined ? pkeyvals(context, values) : checkKey(table, key),
  };
}

export function updateStatement(
  context: Context,
  values: unknown,
  key?: unknown,
  options?: WriteOptions,
): OwnedStatement {
  const target = targetOf(context, values, key);
  return changeStatement(
    context,
    target,
    planChange(
      context,
      values,
      target,
      checkCall(options, WRITE_OPTIONS).attrs,
      [],
    ),
  );
}

export function update(
  context: Context,
  values: unknown,
  key?: unknown,
  options?: WriteOptions,
): MaybePromise<boolean> {
  return updateRow(
    context,
    values,
    targetOf(context, values, key),
    checkCall(options, WRITE_OPTIONS, context.table.name),
  );
}
