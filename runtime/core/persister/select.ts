/** Builds the SELECT behind every call that gives rows. */

import type { MaybePromise, Result } from "../dialect.js";
import { checkChoice, checkCount, checkOptions } from "../options.js";
import {
  allOf,
  Bindings,
  whereClause,
  type Condition,
} from "../statements/bindings.js";
import { nearStart } from "../statements/sort-keys.js";
import { Sql } from "../statements/sql.js";
import type { OwnedStatement, Session } from "../session/session.js";
import type { CallOptions } from "../session/settings.js";
import type { Column } from "../values/column.js";
import type { Row } from "../values/decoder.js";
import { then, type Context, type Eager, type SortTerm } from "./context.js";
import type { ColumnList } from "../table/column-list.js";
import { orderClause } from "./sort.js";
import type { Table } from "../table/table.js";
import type { Lock } from "../../types/options.js";

export interface SelectOptions extends CallOptions {
  readonly attrs?: unknown;
  readonly omit?: unknown;
  readonly with?: unknown;
  readonly lock?: Lock | undefined;
  readonly limit?: number | undefined;
  readonly offset?: number | undefined;
  readonly distinct?: boolean | undefined;
}

export interface Select {
  readonly statement: OwnedStatement;
  /** Where the `extra` columns start in a raw row. */
  readonly extraAt: number;
  /** Decodes raw rows, and loads their relations through `session`. */
  readonly rows: (
    raws: Result["rows"],
    session: Session,
  ) => MaybePromise<Row[]>;
}

/** Runs a select and reads its rows on one server, since replicas differ in how far they lag. */
export function runSelect<T>(
  context: Context,
  { statement }: Select,
  call: CallOptions | undefined,
  read: (raws: Result["rows"], session: Session) => MaybePromise<T>,
): MaybePromise<T> {
  const work = (session: Session): MaybePromise<T> =>
    then(session.run(statement, call), ({ rows }) => read(rows, session));
  const { router } = context.session;
  return router && statement.effect === "read"
    ? router.read(work)
    : work(context.session);
}

/** The columns that the caller is to see. */
export function visibleColumns(
  table: Table,
  { attrs, omit }: Pick<SelectOptions, "attrs" | "omit">,
): ColumnList {
  if (attrs === undefined && omit === undefined) return table.all;
  const wanted =
    attrs === undefined
      ? table.columns
      : [...new Set(table.columnsNamed(attrs))];
  const left = omit === undefined ? [] : table.columnsNamed(omit);
  return table.empty.withAll(
    wanted.filter(
      (column) => !left.includes(column) || table.key.includes(column),
    ),
  );
}

function eagerFor(
  context: Context,
  request: unknown,
  call: CallOptions,
): Eager | undefined {
  if (request === undefined) return undefined;
  if (!context.resolver)
    throw context.table.fail(
      "relations need the persister of a generated `db`, from connect",
    );
  return context.resolver.eager(context, request, {
    signal: call.signal,
    timeout: call.timeout,
  });
}

export function buildSelect(
  context: Context,
  where: Condition | undefined,
  sort: readonly SortTerm[],
  options: SelectOptions,
  extra: readonly Column[] = [],
): Select {
  const { table, scope } = context;
  const { distinct = false, lock } = options;
  const visible = visibleColumns(table, options);
  const eager = eagerFor(context, options.with, options);
  const hidden = eager ? [...extra, ...eager.needs] : extra;
  const selected =
    hidden.length === 0
      ? visible
      : table.empty.withAll(visible.columns).withAll(hidden);
  if (distinct)
    checkDistinct(
      table,
      visible,
      hidden,
      sort === scope?.sort ? [] : sort,
      lock,
    );
  // The scope's sort is only a default, so it gives way to DISTINCT.
  const terms =
    distinct && sort === scope?.sort
      ? sort.filter(({ by }) => visible.columns.includes(by as Column))
      : sort;
  const out = new Bindings(table.dialect);
  const text =
    `SELECT ${distinct ? `DISTINCT ${selected.groupedList}` : selected.selectList} FROM ${table.from(out)}` +
    whereClause(
      out,
      where,
      scope?.condition,
      startBound(context, where, terms[0], options),
    ) +
    orderClause(out, terms, distinct) +
    limitClause(out, table, options) +
    lockClause(table, lock);
  return {
    statement: out.statement(text, lock === undefined ? "read" : "lock", {
      needsBigInt: selected.needsBigInt,
      owner: table,
    }),
    extraAt: visible.length,
    rows: (raws, session) => {
      const rows = raws.map(visible.decode);
      return eager
        ? eager
            .attach(session, rows, raws, visible.length + extra.length)
            .then(() => rows)
        : rows;
    },
  };
}

/** Keeps a sort that no index holds from reading every row for the first few. */
function startBound(
  { table, scope }: Context,
  where: Condition | undefined,
  first: SortTerm | undefined,
  { limit, offset = 0, distinct }: SelectOptions,
): Condition | undefined {
  if (
    !first ||
    first.by instanceof Sql ||
    !first.by.codec.sorting ||
    !limit ||
    distinct
  )
    return undefined;
  return nearStart(
    first.by,
    first.descending,
    limit + offset,
    (out) => table.from(out),
    allOf([where, scope?.condition]),
  );
}

function checkDistinct(
  table: Table,
  visible: ColumnList,
  hidden: readonly Column[],
  sort: readonly SortTerm[],
  lock: Lock | undefined,
): void {
  if (lock !== undefined)
    throw table.fail(
      "distinct rows cannot be locked, as each may stand for several; drop one of the two options",
    );
  const used = [
    ...hidden,
    ...sort.flatMap(({ by }) => (by instanceof Sql ? [] : by)),
  ];
  const unseen = used.find(
    ({ property }) =>
      !visible.columns.some((column) => column.property === property),
  );
  if (unseen)
    throw unseen.fail(
      "is needed for the sort or a relation, so with distinct it must be among the selected columns",
    );
}

/** Bound as text, which every engine takes here; one refuses a double. */
export function limitClause(
  out: Bindings,
  table: Table,
  { limit, offset }: Pick<SelectOptions, "limit" | "offset">,
): string {
  checkCount("limit", limit, 0, table.name);
  checkCount("offset", offset, 0, table.name);
  if (limit === undefined && offset === undefined) return "";
  const limited =
    limit === undefined
      ? table.dialect.syntax.noLimit
      : out.bind(String(limit));
  return ` LIMIT ${limited}${offset === undefined ? "" : ` OFFSET ${out.bind(String(offset))}`}`;
}

function lockClause(table: Table, lock: Lock | undefined): string {
  if (lock === undefined) return "";
  const options = typeof lock === "string" ? { mode: lock } : lock;
  const {
    mode = "update",
    skipLocked,
    noWait,
  } = checkOptions(options, ["mode", "skipLocked", "noWait"], table.name);
  checkChoice("the lock's mode", mode, ["update", "share"], table.name);
  if (skipLocked && noWait)
    throw table.fail(
      "a lock can skip locked rows or refuse to wait, but not both",
    );
  const clause = table.dialect.syntax.lock(
    mode,
    skipLocked ? " SKIP LOCKED" : noWait ? " NOWAIT" : "",
  );
  return clause && ` ${clause}`;
}
