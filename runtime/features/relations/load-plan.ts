/** The `with` and `withCount` options, checked at every level before any statement runs. */

import { checkCount, checkOptions } from "../../core/options.js";
import type { Context } from "../../core/persister/context.js";
import { optionalFilter } from "../../core/persister/filter.js";
import { contextFor } from "../../core/persister/scope.js";
import { visibleColumns } from "../../core/persister/select.js";
import { sortWithKey } from "../../core/persister/sort.js";
import type { Condition } from "../../core/statements/bindings.js";
import type { SortTerm } from "../../core/statements/descriptions.js";
import type { ColumnList } from "../../core/table/column-list.js";
import type { Relation } from "../../core/table/relation.js";
import type { Column } from "../../core/values/column.js";
import { kindOfValue } from "../../core/values/invalid-value.js";
import { isPlainObject } from "../../core/values/objects.js";
import { startOf, type RowLayout } from "./fetch.js";
import { countOfRelated, relationOf } from "./joins.js";

const MAX_WITH_DEPTH = 16;

/** What to load of one table. */
export interface LoadPlan extends Required<RowLayout> {
  readonly context: Context;
  /** The first of `columns`. */
  readonly visible: ColumnList;
  /** The relation of each of `counts`. Undefined where the rows get no `$count`. */
  readonly counted: readonly Relation[] | undefined;
  readonly related: readonly RelatedPlan[];
  /** Where `needs` start in a raw row. Loading puts a list of raw rows for each of `related` in their place. */
  readonly relatedAt: number;
}

export interface RelatedPlan {
  readonly relation: Relation;
  /** Its part of the parent's `needs`. */
  readonly start: readonly Column[];
  readonly where: Condition | undefined;
  readonly sort: readonly SortTerm[];
  /** For each parent. */
  readonly limit: number | undefined;
  /** The relation's type has no null in it. */
  readonly required: boolean;
  readonly plan: LoadPlan;
}

interface RelationRequest extends Partial<
  Record<"filter" | "sort" | "attrs" | "omit" | "with" | "withCount", unknown>
> {
  readonly limit?: number;
}

export function planLoad(
  context: Context,
  visible: ColumnList,
  extra: readonly Column[],
  request: Pick<RelationRequest, "with" | "withCount">,
  depth = 0,
): LoadPlan {
  const { table } = context;
  if (depth > MAX_WITH_DEPTH)
    throw table.fail(
      `\`with\` may be nested ${MAX_WITH_DEPTH} deep at most; use a recursive query in $sql for a tree`,
    );
  const counted = requestsIn(context, "withCount", request.withCount);
  if (counted && table.find("$count"))
    throw table.fail(
      "has a column named $count, which `withCount` would replace; rename it in the config, or use countRelated",
    );
  const counts = (counted ?? []).map(([relation, filter]) => {
    const related = contextFor(relation.step.target, context);
    if (filter !== true && typeof filter !== "object")
      throw table.fail(
        `in \`withCount\`, ${relation.name} takes true or a filter`,
      );
    return countOfRelated(
      related,
      relation,
      filter === true ? undefined : optionalFilter(related, filter),
    );
  });
  const related = (requestsIn(context, "with", request.with) ?? []).map(
    ([relation, given]) => {
      if (given !== true && !isPlainObject(given))
        throw table.fail(
          `in \`with\`, ${relation.name} takes true or an object of options`,
        );
      return planRelated(context, relation, given === true ? {} : given, depth);
    },
  );
  const columns =
    extra.length === 0 ? visible.columns : [...visible.columns, ...extra];
  const needs: Column[] = [];
  for (const { start } of related) needs.push(...start);
  return {
    context,
    visible,
    columns,
    counts,
    needs,
    counted: counted?.map(([relation]) => relation),
    related,
    relatedAt: columns.length + counts.length,
  };
}

function requestsIn(
  context: Context,
  option: string,
  given: unknown,
): [Relation, unknown][] | undefined {
  if (given === undefined) return undefined;
  if (!isPlainObject(given))
    throw context.table.fail(
      `\`${option}\` is an object such as { albums: true }, not ${kindOfValue(given)}`,
    );
  return Object.entries(given).map(([name, request]) => [
    relationOf(context, name),
    request,
  ]);
}

function planRelated(
  context: Context,
  relation: Relation,
  given: RelationRequest,
  depth: number,
): RelatedPlan {
  const related = contextFor(relation.step.target, context);
  const { table } = related;
  const request = checkOptions(
    given,
    ["filter", "sort", "attrs", "omit", "limit", "with", "withCount"],
    table.name,
  );
  checkCount("limit", request.limit, 0, table.name);
  // A to-one's sort has no effect, but a wrong one is still refused.
  const sort =
    relation.many || request.sort !== undefined
      ? sortWithKey(related, request.sort)
      : [];
  const start = startOf(relation);
  return {
    relation,
    start,
    where: optionalFilter(related, request.filter),
    sort: relation.many ? sort : [],
    limit: request.limit,
    required:
      !relation.many &&
      relation.step.toParent &&
      !relation.optional &&
      !("filter" in request || "limit" in request) &&
      !start.some(({ spec }) => spec.nullable),
    plan: planLoad(
      related,
      visibleColumns(table, request),
      [],
      request,
      depth + 1,
    ),
  };
}
