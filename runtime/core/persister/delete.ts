import type { MaybePromise, Statement } from "../dialect.js";
import { checkCall, type CallOptions } from "../session/settings.js";
import { ALWAYS } from "../statements/bindings.js";
import { build, buildCached } from "../statements/builder.js";
import { equalAll } from "../statements/conditions.js";
import { keyOperands } from "../table/keys.js";
import { then } from "../then.js";
import type { Context } from "./context.js";
import { requiredFilter } from "./filter.js";
import { runOnOneRow } from "./write-checks.js";

export function deleteStatement(context: Context, which: unknown): Statement {
  const { table } = context;
  return Array.isArray(which)
    ? buildCached(
        context,
        table.all,
        "delete",
        keyOperands(table, which),
        (key) => ({ delete: equalAll(table.key, key) }),
      )
    : build(context, {
        delete: requiredFilter(
          context,
          which,
          "use deleteAll() to say that on purpose",
        ),
      });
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
  const statement = build(context, { delete: ALWAYS });
  return (await context.session.run(statement, checkCall(options))).count;
}
