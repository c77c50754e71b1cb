import { ValueError } from "../errors.js";
import { checkCount } from "../options.js";
import {
  allOf,
  ALWAYS,
  anyOf,
  NEVER,
  type Condition,
} from "../query/bindings.js";
import { compare, isNull } from "../query/conditions.js";
import { Sql } from "../query/sql.js";
import { CALL_OPTIONS, checkCall } from "../session/settings.js";
import type { Column } from "../values/column.js";
import type { Row } from "../values/decoder.js";
import { decodeAt } from "./by-key.js";
import type { Context, SortTerm } from "./context.js";
import { readCursor, writeCursor } from "./cursor.js";
import { optionalFilter } from "./filter.js";
import { buildSelect, runSelect, type SelectOptions } from "./select.js";
import { sortWithKey } from "./sort.js";

interface PageOptions extends SelectOptions {
  readonly after?: unknown;
}

type Term = SortTerm & { readonly by: Column };

export async function page(
  context: Context,
  filter: unknown,
  sort: unknown,
  options?: PageOptions,
): Promise<{ rows: Row[]; next?: string }> {
  const { table } = context;
  const {
    limit = NaN,
    after,
    ...rest
  } = checkCall(
    options,
    ["limit", "after", "attrs", "omit", "with", ...CALL_OPTIONS],
    table.name,
  );
  checkCount("limit", limit, 1, table.name);
  const terms = pageTerms(context, sort);
  const order = JSON.stringify([
    table.name,
    terms.map(({ by, descending, nulls }) => [by.property, descending, nulls]),
  ]);
  const exact = terms.map(({ by }) => by.exact);
  let beyond: Condition | undefined;
  if (after !== undefined && after !== null && after !== "") {
    const values = readCursor(after, order);
    if (values?.length !== terms.length)
      throw table.fail(
        "the cursor is damaged, or comes from another table or sort; start again without `after`",
      );
    beyond = beyondRow(terms, values);
  }
  const where = allOf([optionalFilter(context, filter), beyond]);
  // One row more tells whether there is a next page.
  const select = buildSelect(
    context,
    where,
    terms,
    { ...rest, limit: Math.min(limit + 1, Number.MAX_SAFE_INTEGER) },
    exact,
  );
  const { rows, last } = await runSelect(
    context,
    select,
    rest,
    async (raws, session) => ({
      rows: await select.rows(raws.slice(0, limit), session),
      last: raws.length > limit ? raws[limit - 1] : undefined,
    }),
  );
  if (!last) return { rows };
  const values = decodeAt(exact, last, select.extraAt);
  if (
    terms.some(({ by }, at) => values[at] === null && table.key.includes(by))
  ) {
    throw new ValueError(
      `${table.name}: a row has a NULL key, so paging could skip rows; filter such rows out`,
      { table: table.name },
    );
  }
  return { rows, next: writeCursor(values, order) };
}

function pageTerms(context: Context, sort: unknown): Term[] {
  return sortWithKey(context, sort).map((term) => {
    if (term.by instanceof Sql)
      throw context.table.fail(
        "page sorts by columns, not fragments; use loadset with limit and offset, or a view",
      );
    // One engine sorts an enum by position and compares it as text, which only its labels can reconcile.
    if (
      !term.by.sortable ||
      (term.by.spec.kind === "enum" && !term.by.spec.labels)
    )
      throw term.by.fail("has no order to page by; sort by another column");
    return term as Term;
  });
}

/** Rows that sort after the one with these values: `a >= x AND (a > x OR …)`, whose first test an index can use. */
function beyondRow(
  terms: readonly Term[],
  values: readonly unknown[],
): Condition {
  return terms.reduceRight<Condition>(
    (later, { by, descending, nulls }, at) => {
      const column = by.exact;
      const value = values[at];
      const nullsFirst = nulls
        ? nulls === "first"
        : column.dialect.syntax.nullsFirst !== descending;
      if (value === null)
        return anyOf([
          nullsFirst ? isNull(column, true) : NEVER,
          later === NEVER ? NEVER : allOf([isNull(column), later]),
        ]);
      const past = compare(column, descending ? "<" : ">", value);
      const reached =
        later === NEVER
          ? ALWAYS
          : compare(column, descending ? "<=" : ">=", value);
      return anyOf([
        allOf([reached, anyOf([past, later])]),
        column.spec.nullable && !nullsFirst ? isNull(column) : NEVER,
      ]);
    },
    NEVER,
  );
}
