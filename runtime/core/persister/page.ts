import { checkCount } from "../options.js";
import { CALL_OPTIONS, checkCall } from "../session/settings.js";
import {
  allOf,
  ALWAYS,
  anyOf,
  NEVER,
  type Condition,
} from "../statements/bindings.js";
import { isNull } from "../statements/conditions.js";
import { decodeAt } from "../table/keys.js";
import { Column } from "../values/column.js";
import type { Row } from "../values/decoder.js";
import type { Context } from "./context.js";
import { readCursor, writeCursor } from "./cursor.js";
import { optionalFilter } from "./filter.js";
import { compareAsSorted, PageBoundary, type Term } from "./page-boundary.js";
import { buildSelect, runSelect, type SelectRequest } from "./select.js";
import { sortWithKey } from "./sort.js";

interface PageOptions extends SelectRequest {
  readonly after?: unknown;
}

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
    ["limit", "after", "attrs", "omit", "with", "withCount", ...CALL_OPTIONS],
    table.name,
  );
  checkCount("limit", limit, 1, table.name);
  const terms = pageTerms(context, sort);
  const order = JSON.stringify([
    table.name,
    terms.map(({ by, descending, nulls }) => [by.property, descending, nulls]),
  ]);
  // A key may hold two spellings of one time, which only their text tells apart.
  const spelled = terms.filter(
    ({ by }) => by.codec.sorting && table.key.includes(by),
  );
  const allTerms = [
    ...terms,
    ...spelled.map((term) => ({ ...term, by: term.by.exact })),
  ];
  const exact = allTerms.map(({ by }) => by.exact);
  let start: unknown[] | undefined;
  if (after !== undefined && after !== null && after !== "") {
    const values = readCursor(after, order);
    if (values?.length !== terms.length)
      throw table.fail(
        "the cursor is damaged, or comes from another table or sort; start again without `after`",
      );
    start = [...values, ...spelled.map((term) => values[terms.indexOf(term)])];
  }
  const where = allOf([
    optionalFilter(context, filter),
    start && afterRow(allTerms, start),
  ]);
  // One row more tells whether there is a next page.
  const select = buildSelect(
    context,
    where,
    allTerms,
    { ...rest, limit: Math.min(limit + 1, Number.MAX_SAFE_INTEGER) },
    exact,
  );
  const boundary = new PageBoundary(context, allTerms, where, select.extraAt);
  const { rows, last } = await runSelect(
    context,
    select,
    rest,
    async (raws, session) => {
      const [first] = raws;
      const [last, next] = raws.slice(limit - 1);
      if (start && first) boundary.checkStart(first, start);
      if (last && next)
        await boundary.checkEnd(last, next, raws.length, session, rest);
      return {
        rows: await select.rows(raws.slice(0, limit), session),
        last: next && last,
      };
    },
  );
  if (!last) return { rows };
  const values = decodeAt(exact.slice(0, terms.length), last, select.extraAt);
  return { rows, next: writeCursor(values, order) };
}

function pageTerms(context: Context, sort: unknown): Term[] {
  return sortWithKey(context, sort).map((term) => {
    if (!(term.by instanceof Column))
      throw context.table.fail(
        "page sorts by columns, not fragments or counts; use loadset with limit and offset, or a view",
      );
    // MySQL sorts an enum by position and compares it as text, which only its labels can reconcile.
    if (
      !term.by.sortable ||
      (term.by.spec.kind === "enum" && !term.by.spec.labels)
    )
      throw term.by.fail("has no order to page by; sort by another column");
    return term as Term;
  });
}

/** Rows that sort after the one with these values: `a >= x AND (a > x OR …)`, whose first test an index can use. */
function afterRow(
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
      const past = compareAsSorted(by, descending ? "<" : ">", value);
      const reached =
        later === NEVER
          ? ALWAYS
          : compareAsSorted(by, descending ? "<=" : ">=", value);
      return anyOf([
        allOf([reached, anyOf([past, later])]),
        column.spec.nullable && !nullsFirst ? isNull(column) : NEVER,
      ]);
    },
    NEVER,
  );
}
