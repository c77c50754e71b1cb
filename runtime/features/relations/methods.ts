/** The relation methods of a generated database's persisters. */

import type { MaybePromise } from "../../core/dialect.js";
import type { Context } from "../../core/persister/context.js";
import { optionalFilter } from "../../core/persister/filter.js";
import { keyCondition } from "../../core/persister/keys.js";
import {
  asyncMethods,
  type MethodFactory,
} from "../../core/persister/persister.js";
import { countWhere } from "../../core/persister/read.js";
import { contextFor } from "../../core/persister/scope.js";
import {
  buildSelect,
  runSelect,
  type SelectRequest,
} from "../../core/persister/select.js";
import { sortWithKey } from "../../core/persister/sort.js";
import { allOf, type Condition } from "../../core/statements/bindings.js";
import {
  CALL_OPTIONS,
  checkCall,
  type CallOptions,
} from "../../core/session/settings.js";
import type { Row } from "../../core/values/decoder.js";
import { createWithRelated } from "./create-related.js";
import { reachedFrom, relationOf } from "./joins.js";
import { addRelated, removeRelated } from "./link.js";
import { purge } from "./purge.js";
import { setRelated } from "./set-related.js";

function relatedRows(
  context: Context,
  key: unknown,
  name: unknown,
  filter: unknown,
): { related: Context; where: Condition } {
  const { through, step } = relationOf(context, name);
  const related = contextFor(step.target, context);
  const own = reachedFrom(
    through ?? step,
    context,
    keyCondition(context.table, key),
  );
  const where = allOf([
    through ? reachedFrom(step, contextFor(step.source, context), own) : own,
    optionalFilter(related, filter),
  ]);
  return { related, where };
}

export function listRelated(
  context: Context,
  key: unknown,
  name: unknown,
  filter?: unknown,
  sort?: unknown,
  options?: SelectRequest,
): MaybePromise<Row[]> {
  const { related, where } = relatedRows(context, key, name, filter);
  const checked = checkCall(
    options,
    ["attrs", "omit", "limit", "offset", "with", "withCount", ...CALL_OPTIONS],
    context.table.name,
  );
  const select = buildSelect(
    related,
    where,
    sortWithKey(related, sort),
    checked,
  );
  return runSelect(related, select, checked, select.rows);
}

export async function countRelated(
  context: Context,
  key: unknown,
  name: unknown,
  filter?: unknown,
  options?: CallOptions,
): Promise<number> {
  const { related, where } = relatedRows(context, key, name, filter);
  const statement = countWhere(related, where);
  const { rows } = await related.session.run(statement, checkCall(options));
  return Number(rows[0]?.[0]);
}

export const relationMethods: MethodFactory = ({ keyed, writable }) =>
  asyncMethods({
    ...(keyed && { listRelated, countRelated }),
    ...(writable && { create: createWithRelated }),
    ...(keyed && writable && { addRelated, removeRelated, setRelated, purge }),
  });
