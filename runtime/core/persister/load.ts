/** Reads of one row. */

import type { MaybePromise, Statement } from "../dialect.js";
import { NotFoundError } from "../errors.js";
import { CALL_OPTIONS, checkCall } from "../session/settings.js";
import type { ColumnList } from "../table/column-list.js";
import { keyOperands } from "../table/keys.js";
import type { Row } from "../values/decoder.js";
import { canBatch, loadInBatch } from "./batch.js";
import { loadAlone } from "./by-key.js";
import type { Context } from "./context.js";
import { uniqueCondition } from "./keys.js";
import {
  buildSelect,
  runSelect,
  visibleColumns,
  type RowSelect,
  type SelectRequest,
} from "./select.js";

const LOAD_OPTIONS = [
  "attrs",
  "omit",
  "with",
  "withCount",
  "lock",
  ...CALL_OPTIONS,
] as const;

function loadSelect(
  context: Context,
  which: unknown,
  options?: SelectRequest,
): RowSelect {
  const { table } = context;
  return buildSelect(
    context,
    uniqueCondition(table, which),
    [],
    checkCall(options, LOAD_OPTIONS, table.name),
  );
}

export function loadStatement(
  context: Context,
  which: unknown,
  options?: SelectRequest,
): Statement {
  return loadSelect(context, which, options).statement();
}

export function load(
  context: Context,
  which: unknown,
  options?: SelectRequest,
): MaybePromise<Row | undefined> {
  const { table } = context;
  if (!Array.isArray(which)) return loadSelected(context, which, options);
  if (options === undefined) return loadByKey(context, table.all, which);
  const checked = checkCall(options, LOAD_OPTIONS, table.name);
  const plain =
    (checked.with ??
      checked.withCount ??
      checked.lock ??
      checked.signal ??
      checked.timeout) === undefined;
  return plain
    ? loadByKey(context, visibleColumns(table, checked), which)
    : loadSelected(context, which, options);
}

function loadByKey(
  context: Context,
  list: ColumnList,
  key: readonly unknown[],
): MaybePromise<Row | undefined> {
  const operands = keyOperands(context.table, key);
  return canBatch(context)
    ? loadInBatch(context, list, key, operands)
    : loadAlone(context, list, operands);
}

async function loadSelected(
  context: Context,
  which: unknown,
  options: SelectRequest | undefined,
): Promise<Row | undefined> {
  const select = loadSelect(context, which, options);
  return (await runSelect(context, select, options, select.rows))[0];
}

export async function loadOrThrow(
  context: Context,
  which: unknown,
  options?: SelectRequest,
): Promise<Row> {
  const row = await load(context, which, options);
  if (row) return row;
  const { name, pkey } = context.table;
  const columns = Array.isArray(which) ? pkey : Object.keys(which as object);
  throw new NotFoundError(
    `${name}: no row has that ${columns.join(" and ")}; use load if it may be missing`,
    { table: name },
  );
}
