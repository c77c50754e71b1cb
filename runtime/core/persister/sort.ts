import { sharedKey } from "../copies.js";
import { checkChoice, checkOptions } from "../options.js";
import type { SortTerm } from "../statements/descriptions.js";
import { Order } from "../statements/order.js";
import { Sql } from "../statements/sql.js";
import type { Column } from "../values/column.js";
import { kindOfValue } from "../values/invalid-value.js";
import type { Context } from "./context.js";

const MAX_TERMS = 100;

/** What `related` and `countOf` return has this method. The code for them is so bundled only where they are used. */
export const RESOLVE_TERM = Symbol.for(sharedKey("sort term"));

export interface ResolvableTerm {
  [RESOLVE_TERM](
    context: Context,
    position: number,
  ): Pick<SortTerm, "by" | "join">;
}

export function compileSort(context: Context, sort: unknown): SortTerm[] {
  const { table } = context;
  if (sort === undefined) return [];
  if (!Array.isArray(sort))
    throw table.fail(
      `a sort is an array such as ["name", desc("id")], not ${kindOfValue(sort)}`,
    );
  if (sort.length > MAX_TERMS)
    throw table.fail(`a sort may have ${MAX_TERMS} terms at most`);
  return Array.from(sort, (item: unknown, at) => {
    const { term, descending, options } =
      item instanceof Order
        ? item.order
        : { term: item, descending: false, options: undefined };
    const { nulls } = checkOptions(options, ["nulls"], table.name);
    checkChoice("nulls", nulls, ["first", "last"], table.name);
    const resolved = (term as Partial<ResolvableTerm> | null)?.[RESOLVE_TERM]?.(
      context,
      at,
    );
    if (resolved) return { ...resolved, descending, nulls };
    return {
      by: term instanceof Sql ? term : table.column(term),
      descending,
      nulls,
    };
  });
}

/** The call's own sort, or else the scope's. */
export function sortFor(context: Context, sort: unknown): readonly SortTerm[] {
  const terms = compileSort(context, sort);
  return terms.length > 0 ? terms : (context.scope?.sort ?? terms);
}

/** The key breaks ties, so that the order is the same on every engine. It follows the last term, as an index would. */
export function sortWithKey(context: Context, sort: unknown): SortTerm[] {
  const terms = sortFor(context, sort);
  const descending = terms.at(-1)?.descending ?? false;
  const rest = context.table.key.filter(
    (column) => !terms.some(({ by }) => by === column),
  );
  return [
    ...terms,
    ...rest.map((by) => ({ by, descending, nulls: undefined })),
  ];
}

export function ascending(by: Column): SortTerm {
  return { by, descending: false, nulls: undefined };
}
