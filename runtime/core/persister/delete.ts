import type { MaybePromise, Statement } from "../dialect.js";
import {
  CALL_OPTIONS,
  checkCall,
  type CallOptions,
} from "../session/settings.js";
import { ALWAYS, type Condition } from "../statements/bindings.js";
import { build, buildCached } from "../statements/builder.js";
import { equalAll } from "../statements/conditions.js";
import { keyOperands } from "../table/keys.js";
import { then } from "../then.js";
import type { Context } from "./context.js";
import { requiredFilter } from "./filter.js";
import type { Row } from "../values/decoder.js";
import { keyCondition } from "./keys.js";
import {
  decodeReturned,
  deleteReturning,
  returnedColumns,
  returningStatement,
  type ReturningOptions,
} from "./returning.js";
import { runOnOneRow, runWrite, type Write } from "./write-checks.js";

const DELETE_OPTIONS = ["returning", ...CALL_OPTIONS] as const;

function conditionOf(context: Context, which: unknown): Condition {
  return Array.isArray(which)
    ? keyCondition(context.table, which)
    : requiredFilter(context, which, "use deleteAll() to say that on purpose");
}

export function deleteStatement(
  context: Context,
  which: unknown,
  options?: ReturningOptions,
): Statement {
  const { table } = context;
  const list =
    options && returnedColumns(table, checkCall(options, DELETE_OPTIONS));
  if (list)
    return returningStatement(
      context,
      { delete: conditionOf(context, which) },
      list,
    );
  return Array.isArray(which)
    ? buildCached(
        context,
        table.all,
        "delete",
        keyOperands(table, which),
        (key) => ({ delete: equalAll(table.key, key) }),
      )
    : build(context, { delete: conditionOf(context, which) });
}

export function deleteRows(
  context: Context,
  which: unknown,
  options?: ReturningOptions,
): MaybePromise<number | Row[]> {
  const { table } = context;
  const call = checkCall(options, DELETE_OPTIONS);
  const list = returnedColumns(table, call);
  const where = list && conditionOf(context, which);
  const write: Write = where
    ? (on) => deleteReturning(on, where, list, call)
    : deleteStatement(context, which);
  return then(
    Array.isArray(which)
      ? runOnOneRow(context, table.key, write, call)
      : runWrite(context, write, call),
    ({ rows, count }) => (list ? decodeReturned(list, rows) : count),
  );
}

export async function deleteAll(
  context: Context,
  options?: CallOptions,
): Promise<number> {
  const statement = build(context, { delete: ALWAYS });
  return (await context.session.run(statement, checkCall(options))).count;
}
