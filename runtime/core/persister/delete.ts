import type { MaybePromise } from "../dialect.js";
import {
  Bindings,
  whereClause,
  type Condition,
} from "../statements/bindings.js";
import { equalAll } from "../statements/conditions.js";
import type { OwnedStatement } from "../session/session.js";
import { checkCall, type CallOptions } from "../session/settings.js";
import { planned, then, type Context } from "./context.js";
import { requiredFilter } from "./filter.js";
import { keyOperands } from "./keys.js";
import { runOnOneRow } from "./write-checks.js";

export function deleteWhere(
  { table, scope }: Context,
  where?: Condition,
  out = new Bindings(table.dialect),
): OwnedStatement {
  return out.statement(
    `DELETE FROM ${table.sql}${whereClause(out, where, scope?.condition)}`,
    "write",
    { owner: table },
  );
}

export function deleteStatement(
  context: Context,
  which: unknown,
): OwnedStatement {
  const { table } = context;
  if (!Array.isArray(which))
    return deleteWhere(
      context,
      requiredFilter(context, which, "use deleteAll() to say that on purpose"),
    );
  return planned(
    context,
    table.all,
    "delete",
    keyOperands(table, which),
    (out, key) => deleteWhere(context, equalAll(table.key, key), out),
  );
}

export function deleteRows(
  context: Context,
  which: unknown,
  options?: CallOptions,
): MaybePromise<number> {
  const statement = deleteStatement(context, which);
  const call = checkCall(options);
  const result = Array.isArray(which)
    ? runOnOneRow(context, context.table.key, statement, call)
    : context.session.run(statement, call);
  return then(result, ({ count }) => count);
}

export async function deleteAll(
  context: Context,
  options?: CallOptions,
): Promise<number> {
  return (await context.session.run(deleteWhere(context), checkCall(options)))
    .count;
}
