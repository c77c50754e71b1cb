/**
 * Updates or inserts in one statement, where WITH can hold writes. Unlike ON CONFLICT DO UPDATE, it tries no insert for
 * a row that exists, so such a row uses up no id, fires no insert trigger and need not give its required columns.
 */

import type { Statement } from "../dialect.js";
import { ConstraintError, QueryError, ValidationError } from "../errors.js";
import type { Expression } from "../statements/bindings.js";
import { build, nested } from "../statements/builder.js";
import { equalAll } from "../statements/conditions.js";
import type { Insert } from "../statements/descriptions.js";
import type { ColumnList } from "../table/column-list.js";
import { mayRepeat } from "../table/keys.js";
import type { Column } from "../values/column.js";
import { isDenied, type Context } from "./context.js";
import { storeExpression, type EncodedRow } from "./encode.js";
import { notesOn } from "./table-notes.js";
import { inKeyOrder } from "./update-many.js";
import { describeChange, type RowChange } from "./update-sql.js";
import { hasComputedScope } from "./write-checks.js";

export interface RowSave {
  /** For a row that exists. */
  readonly change: RowChange;
  /** Such a row is only read, and keeps its version. */
  readonly findsOnly?: boolean;
  /** For a new row. */
  readonly row: EncodedRow;
}

export function canSaveAtOnce(
  context: Context,
  by: readonly Column[],
): boolean {
  const { table, session } = context;
  const { afterWrite, beforeInsert, noConflictClause } = table.spec;
  return (
    table.dialect.syntax.writesInWith === true &&
    afterWrite !== undefined &&
    !noConflictClause &&
    // See `saveStatement` for what a trigger does to a race.
    (beforeInsert === "nothing" ||
      (beforeInsert === "changes" && !session.mayBeInTransaction)) &&
    by.every((column) => !column.generated) &&
    !mayRepeat(table, by) &&
    !hasComputedScope(context)
  );
}

/** `save` and `saveMany` also promise to need only the right that each row takes, and to fire only the triggers of its write. */
export function canTryAtOnce(context: Context, by: readonly Column[]): boolean {
  return (
    canSaveAtOnce(context, by) &&
    context.table.spec.afterWrite === "nothing" &&
    !context.session.mayBeInTransaction &&
    !notesOn(context).savesInSteps
  );
}

/** Whether a write failed for a reason of its own, and changed nothing. */
export function isRefusal(error: unknown): boolean {
  return (
    error instanceof ConstraintError ||
    error instanceof ValidationError ||
    (error instanceof QueryError && !error.stored)
  );
}

/** `inSteps` finds out why `atOnce` failed, or why it returned undefined. It is told whether an update may have been skipped. */
export async function atOnceOrInSteps<T>(
  context: Context,
  atOnce: () => Promise<T | undefined>,
  inSteps: (repeated: boolean) => Promise<T>,
): Promise<T> {
  let saved: T | undefined;
  try {
    saved = await atOnce();
  } catch (error) {
    if (context.session.mayBeInTransaction || !isRefusal(error)) throw error;
    saved = await inSteps(false);
    if (isDenied(context, error)) notesOn(context).savesInSteps = true;
  }
  return saved ?? inSteps(true);
}

function updateOrFind(
  context: Context,
  { change, findsOnly }: RowSave,
  list: ColumnList,
): Expression {
  const update = describeChange(context, change);
  return nested(
    context,
    findsOnly || update.update.length === 0
      ? { select: list, where: update.where }
      : { ...update, returning: list },
  );
}

function insertUnless(
  found: Expression,
  { list, values }: EncodedRow,
  returning: ColumnList,
): Insert {
  return {
    insert: list.columns,
    rows: (out) =>
      `SELECT ${list.columns.map((column, at) => storeExpression(out, column, values[at])).join(", ")} WHERE NOT EXISTS (${found(out)})`,
    returning,
  };
}

/** Returns `list`, then 1 if the row existed. It returns no row if the update missed one that exists, or the insert met a duplicate. */
export function saveStatement(
  context: Context,
  save: RowSave,
  list: ColumnList,
): Statement {
  const { target, operands } = save.change;
  const exists = nested(context, {
    select: "1",
    where: equalAll(target.by, operands),
  });
  // A trigger's work would stay although its row was left out, so there a duplicate fails the statement.
  const onDuplicate =
    context.table.spec.beforeInsert === "nothing" ? "skip" : undefined;
  const insert = nested(
    { ...context, onDuplicate },
    insertUnless(exists, save.row, list),
  );
  const update = updateOrFind(context, save, list);
  return build(context, {
    sql: (out) =>
      `WITH storedhash_old AS (${update(out)}), storedhash_new AS (${insert(out)}) ` +
      "SELECT *, 1 FROM storedhash_old UNION ALL SELECT *, 0 FROM storedhash_new",
    effect: "write",
    needsBigInt: list.needsBigInt,
  });
}

/** All or nothing: a row that its update misses is inserted, which fails if it exists. The keys must be distinct, and be inserted as given. */
export function saveAllStatement(
  context: Context,
  saves: readonly RowSave[],
): Statement {
  const { empty } = context.table;
  const rows = saves.map((save, at) => ({
    save,
    at,
    key: save.change.operands,
  }));
  // The writes run in the order in which they are selected from.
  const writes = [
    ...rows.toSorted(inKeyOrder).map(({ save, at }) => ({
      name: `storedhash_old_${at}`,
      sql: updateOrFind(context, save, empty),
    })),
    ...rows.map(({ save, at }) => ({
      name: `storedhash_new_${at}`,
      sql: nested(
        context,
        insertUnless(
          () => `SELECT 1 FROM storedhash_old_${at}`,
          save.row,
          empty,
        ),
      ),
    })),
  ];
  return build(context, {
    sql: (out) =>
      `WITH ${writes.map(({ name, sql }) => `${name} AS (${sql(out)})`).join(", ")} ` +
      writes.map(({ name }) => `SELECT 1 FROM ${name}`).join(" UNION ALL "),
    effect: "write",
  });
}
