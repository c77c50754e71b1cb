import type { Statement } from "../dialect.js";
import { QueryError } from "../errors.js";
import {
  CALL_OPTIONS,
  checkCall,
  type CallOptions,
} from "../session/settings.js";
import type { ColumnList } from "../table/column-list.js";
import type { Row } from "../values/decoder.js";
import { withOverflowColumn } from "./overflow-column.js";
import { unscopedOnPrimary, neverReplacing, type Context } from "./context.js";
import { checkRow, encodeInsert, type EncodedRow } from "./encode.js";
import { insertRow } from "./insert-many.js";
import { createRaw } from "./insert.js";
import { notStored } from "./new-key.js";
import { partialKeyNamed, withinIndex } from "./partial-key.js";
import { decodeReturned, runAndReread } from "./returning.js";
import {
  atOnceOrInSteps,
  canSaveAtOnce,
  saveStatement,
  type RowSave,
} from "./save-at-once.js";
import {
  identifying,
  insertOrUpdate,
  keyToSaveBy,
  updateFirst,
} from "./save.js";
import { planChange, refuseUnwritable, type RowKey } from "./update-sql.js";
import { readRow, updateAndRead } from "./update.js";
import { atomically } from "./write-checks.js";

interface UpsertOptions extends CallOptions {
  readonly by?: unknown;
  readonly update?: unknown;
}

interface Upsert {
  /** Under a partial index, it is held to the rows that the index covers. */
  readonly context: Context;
  readonly call: CallOptions;
  readonly values: object;
  readonly changes: object;
  readonly row: EncodedRow;
  /** Absent if the values find no row, which must then be new. */
  readonly save: RowSave | undefined;
}

function planUpsert(
  given: Context,
  newRow: unknown,
  options?: UpsertOptions,
): Upsert {
  const { table } = given;
  const call = checkCall(
    options,
    ["by", "update", ...CALL_OPTIONS],
    table.name,
  );
  const partial = partialKeyNamed(table, call.by);
  const by = partial
    ? table.columnsNamed(partial.columns)
    : keyToSaveBy(
        table,
        call.by,
        table.spec.partialKeys?.map(({ columns }) => columns),
      );
  const values = { ...checkRow(given, newRow) };
  const keepsKey = call.update === undefined;
  const changes = keepsKey ? values : { ...checkRow(given, call.update) };
  const row = encodeInsert(given, values);
  const context = neverReplacing(
    partial ? withinIndex(given, partial, row) : given,
  );
  const target = identifying(context, by, values);
  // The changes are checked also where no row will get them.
  const change = planChange(
    context,
    changes,
    target
      ? { ...target, keepsKey, respells: !keepsKey }
      : { by: [], values: [], keepsKey },
    undefined,
    [],
  );
  refuseUnwritable(change);
  const findsOnly =
    change.row.values.length === 0 &&
    change.unwritable.length === 0 &&
    change.version === undefined;
  return {
    context,
    call,
    values,
    changes,
    row,
    save: target && { change, findsOnly, row },
  };
}

export function upsertStatement(
  ...given: Parameters<typeof planUpsert>
): Statement {
  const { context, save } = planUpsert(...given);
  if (save && canSaveAtOnce(context, save.change.target.by))
    return saveStatement(context, save, context.table.all);
  throw context.table.fail(
    "this upsert is not one statement; give connect a `log` function to see what it sends",
  );
}

export async function upsert(
  ...given: Parameters<typeof planUpsert>
): Promise<Row> {
  const planned = planUpsert(...given);
  const { context, values, call, row, save } = planned;
  const { all } = context.table;
  let raw: unknown[];
  if (!save) raw = await createRaw(context, values, call, row);
  else if (!canSaveAtOnce(context, save.change.target.by))
    raw = await upsertInSteps(planned, save, false);
  else {
    const statement = (list: ColumnList): Statement =>
      saveStatement(context, save, list);
    raw = await atOnceOrInSteps(
      context,
      async () => (await runAndReread(context, all, statement, call)).rows[0],
      (repeated) => upsertInSteps(planned, save, repeated),
    ).catch((error: unknown) => {
      throw withOverflowColumn(error, [row, save.change.row]);
    });
  }
  return decodeReturned(all, [raw])[0]!;
}

async function upsertInSteps(
  { context, values, changes, call }: Upsert,
  { change: { target }, findsOnly, row }: RowSave,
  repeated: boolean,
): Promise<unknown[]> {
  const { table, session } = context;
  const insert = async (on: Context): Promise<unknown[]> => {
    if (
      table.key.length > 0 ||
      (await on.session.server(call.signal)).returning
    )
      return createRaw(on, values, call, row);
    // With neither a key nor RETURNING, only `by` finds the new row.
    return atomically(on, call, async (tx) => {
      await insertRow(tx, values, call);
      return (
        (await readRow(unscopedOnPrimary(tx), target, table.all, call)) ??
        notStored(table.name)
      );
    });
  };
  if (findsOnly)
    return (
      (await readRow(context, target, table.all, call)) ??
      insertOrUpdate(context, target, insert, () =>
        readRow(context, target, table.all, call, true),
      )
    );
  const update = (key: RowKey): Promise<unknown[] | undefined> =>
    updateAndRead(context, changes, key, table.all, call);
  const found = await updateFirst(
    context,
    { ...target, repeated },
    call,
    update,
  );
  if (found) return found;
  if (table.dialect.syntax.locksGaps && session.transaction)
    try {
      return await insertOrUpdate(
        { ...context, onDuplicate: "lock" },
        target,
        insert,
        update,
      );
    } catch (error) {
      // The duplicate is not the row that `by` finds, and only a plain INSERT says which it is.
      if (!(error instanceof QueryError) || error.stored) throw error;
    }
  return insertOrUpdate(context, target, insert, update);
}
