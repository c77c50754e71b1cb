/** Reads of many rows. */

import type { MaybePromise, Statement } from "../dialect.js";
import { inCallersContext } from "../session/caller.js";
import {
  CALL_OPTIONS,
  checkCall,
  type CallOptions,
} from "../session/settings.js";
import { checkSignal } from "../session/signals.js";
import { streamBatches, type StreamOptions } from "../session/stream.js";
import type { Condition } from "../statements/bindings.js";
import { build } from "../statements/builder.js";
import { then } from "../then.js";
import type { Row } from "../values/decoder.js";
import type { Context } from "./context.js";
import { compileFilter, optionalFilter } from "./filter.js";
import { keyCondition } from "./keys.js";
import {
  buildSelect,
  runSelect,
  type RowSelect,
  type SelectRequest,
} from "./select.js";
import { sortFor } from "./sort.js";

const FIRST_OPTIONS = [
  "attrs",
  "omit",
  "offset",
  "with",
  "withCount",
  "lock",
  ...CALL_OPTIONS,
] as const;

const LOADSET_OPTIONS = ["limit", "distinct", ...FIRST_OPTIONS] as const;

export function loadsetSelect(
  context: Context,
  filter?: unknown,
  sort?: unknown,
  options?: SelectRequest,
  allowed: readonly (keyof (SelectRequest & StreamOptions))[] = LOADSET_OPTIONS,
): RowSelect {
  const checked = checkCall<SelectRequest & StreamOptions>(
    options,
    allowed,
    context.table.name,
  );
  return buildSelect(
    context,
    optionalFilter(context, filter),
    sortFor(context, sort),
    checked,
  );
}

export function loadset(
  context: Context,
  filter?: unknown,
  sort?: unknown,
  options?: SelectRequest,
): MaybePromise<Row[]> {
  const select = loadsetSelect(context, filter, sort, options);
  return runSelect(context, select, options, select.rows);
}

export function firstSelect(
  context: Context,
  filter?: unknown,
  sort?: unknown,
  options?: SelectRequest,
): RowSelect {
  const checked = checkCall(options, FIRST_OPTIONS, context.table.name);
  return loadsetSelect(context, filter, sort, { ...checked, limit: 1 });
}

export function loadFirst(
  context: Context,
  filter?: unknown,
  sort?: unknown,
  options?: SelectRequest,
): MaybePromise<Row | undefined> {
  const select = firstSelect(context, filter, sort, options);
  return then(runSelect(context, select, options, select.rows), ([row]) => row);
}

export function stream(
  ...given: Parameters<typeof streamRows>
): AsyncGenerator<Row, void> {
  const [{ session, table }] = given;
  const rows = streamRows(...given);
  return inCallersContext(
    session.state.tracing?.stream("stream", table.spec.name, rows) ?? rows,
  );
}

async function* streamRows(
  context: Context,
  filter?: unknown,
  sort?: unknown,
  options?: SelectRequest & StreamOptions,
): AsyncGenerator<Row, void> {
  const select = loadsetSelect(context, filter, sort, options, [
    ...LOADSET_OPTIONS,
    "batchSize",
  ]);
  for await (const batch of streamBatches(
    context.session,
    select.statement(),
    options ?? {},
  )) {
    for (const row of await select.rows(batch.rows, context.session.primary)) {
      checkSignal(options?.signal);
      yield row;
    }
  }
}

export function countWhere(
  context: Context,
  where: Condition | undefined,
): Statement {
  return build(context, { select: "COUNT(*)", where });
}

export function countStatement(context: Context, filter?: unknown): Statement {
  return countWhere(context, optionalFilter(context, filter));
}

export function count(
  context: Context,
  filter?: unknown,
  options?: CallOptions,
): MaybePromise<number> {
  const result = context.session.run(
    countStatement(context, filter),
    checkCall(options),
  );
  return then(result, ({ rows }) => Number(rows[0]?.[0]));
}

/** `current` takes a lock where a transaction's snapshot could hide a row that a write would meet. */
export function existsWhere(
  context: Context,
  where: Condition | undefined,
  current = false,
): Statement {
  const { transaction, dialect } = context.session;
  const lock =
    current && transaction && dialect.syntax.locksGaps ? "share" : undefined;
  return build(context, { select: "1", where, first: true, lock });
}

/** Asks the primary, for the sake of a write. */
export async function anyRow(
  context: Context,
  where: Condition,
  call: CallOptions,
  current = true,
): Promise<boolean> {
  const statement = existsWhere(context, where, current);
  return (await context.session.primary.run(statement, call)).rows.length > 0;
}

export function existsStatement(context: Context, which: unknown): Statement {
  return existsWhere(
    context,
    Array.isArray(which)
      ? keyCondition(context.table, which)
      : compileFilter(context, which),
  );
}

export function exists(
  context: Context,
  which: unknown,
  options?: CallOptions,
): MaybePromise<boolean> {
  const result = context.session.run(
    existsStatement(context, which),
    checkCall(options),
  );
  return then(result, ({ rows }) => rows.length > 0);
}
