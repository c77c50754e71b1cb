/** Checks and encodes the values of a write, before any SQL is sent. */

import { NotNullError, ValidationError, type Issue } from "../errors.js";
import { shorten } from "../options.js";
import { CALL_OPTIONS, type CallOptions } from "../session/settings.js";
import type { Bindings } from "../statements/bindings.js";
import type { Scope } from "../statements/builder.js";
import { INCREMENT } from "../statements/increment.js";
import { Sql } from "../statements/sql.js";
import type { ColumnList } from "../table/column-list.js";
import type { Relation } from "../table/relation.js";
import type { Column } from "../values/column.js";
import { kindOfValue } from "../values/invalid-value.js";
import { isPlainObject } from "../values/objects.js";
import { countEncoded, encodeCompiled } from "./compiled-encoder.js";
import type { Context } from "./context.js";

export interface WriteOptions extends CallOptions {
  readonly attrs?: unknown;
}

export const WRITE_OPTIONS = ["attrs", ...CALL_OPTIONS] as const;

export interface EncodedRow {
  list: ColumnList;
  /** Encoded values, or fragments, in the list's order. */
  readonly values: unknown[];
  fragments: boolean;
}

interface Encoding {
  /** The only properties to take. */
  readonly attrs?: unknown;
  /** The row exists, so a value may be an `increment`. */
  readonly updates?: boolean;
  /** Says that a column is not to be written. */
  readonly skip?: (column: Column, value: unknown) => boolean;
  /** Says that a value which failed its check is dealt with all the same. */
  readonly rescue?: (
    column: Column,
    value: unknown,
    error: ValidationError,
  ) => boolean;
}

export function checkRow(
  { table }: Context,
  values: unknown,
): Record<string, unknown> {
  if (isPlainObject(values)) return values;
  if (isObject(values)) {
    const instance: Record<string, unknown> = values;
    const inherited = table.columns.filter(
      ({ property }) =>
        property in instance &&
        !(property in {}) &&
        typeof instance[property] !== "function",
    );
    return {
      ...Object.fromEntries(
        inherited.map(({ property }) => [property, instance[property]]),
      ),
      ...instance,
    };
  }
  throw table.fail(
    `a row is an object of column values, not ${kindOfValue(values, "a Map, a promise or the like")}`,
  );
}

export function encodeRow(
  context: Context,
  given: unknown,
  { attrs, updates, skip, rescue }: Encoding,
): EncodedRow {
  const { table, scope, resolver } = context;
  const values = checkRow(context, given);
  const only = attrs === undefined ? undefined : table.columnsNamed(attrs);
  const row: EncodedRow = { list: table.empty, values: [], fragments: false };
  let issues: Issue[] | undefined;
  let position = 0;
  // The engine reads values fastest in a for-in with this very test.
  for (const property in values) {
    if (!Object.prototype.hasOwnProperty.call(values, property)) continue;
    let value = values[property];
    const column = table.findAt(position, property);
    if (column) position++;
    if (value === undefined || (only && !(column && only.includes(column))))
      continue;
    if (!column) {
      // As `withCount` loaded it.
      if (property === "$count") continue;
      const relation = resolver?.of(table).get(property);
      if (!relation || !isLoaded(context, relation, value))
        (issues ??= []).push({
          column: shorten(property),
          message: relation ? NOT_LOADED : table.unknownColumn(property),
        });
      continue;
    }
    try {
      if (typeof value === "object" && value !== null && INCREMENT in value) {
        if (!updates)
          throw column.fail(
            "a new row has no value to increment; give a number, and in upsert put the increment in `update`",
          );
        value = (value[INCREMENT] as (column: Column) => Sql)(column);
      }
      if (skip?.(column, value) || column.generated) continue;
      if (scope) checkInScope(scope, column, value);
      addValue(row, column, value, rescue);
    } catch (error) {
      if (!(error instanceof ValidationError)) throw error;
      (issues ??= []).push(...error.issues);
    }
  }
  if (issues) throw new ValidationError(issues, { table: table.name });
  return row;
}

const NOT_LOADED =
  "is a relation, which a write cannot change; set the foreign key's column, or use addRelated, setRelated, or the `related` option of create";

/** Whether a relation's value looks as a load returns it. The app may have added properties of its own to the rows. */
function isLoaded(
  { resolver }: Context,
  { many, step: { target } }: Relation,
  value: unknown,
): boolean {
  const isRow = (row: unknown): boolean => {
    if (!isObject(row) || row instanceof Sql) return false;
    const names = Object.keys(row).filter((name) => name !== "$count");
    return (
      names.length === 0 ||
      names.some((name) => target.find(name) ?? resolver?.of(target).has(name))
    );
  };
  return many
    ? Array.isArray(value) && value.every(isRow)
    : value === null || isRow(value);
}

/** A class instance passes, but not a Map, a FormData or a promise, which would read as a row of no columns. */
function isObject(value: unknown): value is Record<string, unknown> {
  return Object.prototype.toString.call(value) === "[object Object]";
}

function addValue(
  row: EncodedRow,
  column: Column,
  value: unknown,
  rescue?: Encoding["rescue"],
): void {
  try {
    if (typeof value === "object" && value instanceof Sql) {
      row.fragments = true;
      row.values.push(value);
    } else {
      row.values.push(column.encode(value));
    }
    row.list = row.list.with(column);
  } catch (error) {
    if (!(error instanceof ValidationError && rescue?.(column, value, error)))
      throw error;
  }
}

function checkInScope(scope: Scope, column: Column, value: unknown): void {
  for (const fixed of scope.fixed) {
    if (
      fixed.column === column &&
      (value instanceof Sql || column.identity(value) !== fixed.identity)
    ) {
      throw column.fail(
        "is fixed by the scope, and another value would put the row outside it; use the unscoped persister for that, or for soft delete give the column a scope of its own with { soft: true }",
      );
    }
  }
}

/** A null id asks for the next one, as it does on MySQL and SQLite. */
const WHOLE_ROW: Encoding = {
  skip: ({ spec }, value) =>
    value === null && spec.auto === true && !spec.nullable,
};

export function encodeInsert(
  context: Context,
  given: unknown,
  attrs?: unknown,
): EncodedRow {
  const { scope, table } = context;
  const whole = !scope && attrs === undefined;
  const compiled = whole && encodeCompiled(table, given);
  if (compiled) return compiled;
  const row = encodeRow(
    context,
    given,
    attrs === undefined ? WHOLE_ROW : { ...WHOLE_ROW, attrs },
  );
  if (scope) addScope(row, scope);
  for (const column of table.filled)
    if (!row.list.columns.includes(column))
      addValue(row, column, fillingOf(column));
  if (whole) countEncoded(table, row.list);
  return row;
}

function addScope(row: EncodedRow, scope: Scope): void {
  for (const { column, value } of scope.fixed) {
    if (column.spec.generated || row.list.columns.includes(column)) continue;
    // Stacked scopes can contradict each other.
    checkInScope(scope, column, value);
    addValue(row, column, value);
  }
}

/** The expression that writes one of a row's values. */
export function storeExpression(
  out: Bindings,
  column: Column,
  value: unknown,
): string {
  return value instanceof Sql
    ? value.renderEnclosed(out.dialect, out.bind)
    : column.store(value, out.bind);
}

/** What to write in one of `table.filled` when a new row leaves it out. */
function fillingOf(column: Column): Sql {
  const { codec, table, property } = column;
  if (!codec.insertDefault)
    throw new NotNullError({ table, columns: [property] });
  const expression = codec.insertDefault();
  if (expression !== undefined) return new Sql([expression]);
  throw column.fail(
    'has a default that is text, which `as: "number"` cannot read; give a value, or replace that setting with `stored`, such as "unix-ms"',
  );
}
