/** Builds the SELECT behind every call that returns rows. */

import type { Lock } from "../../types/options.js";
import type { MaybePromise, Result, Statement } from "../dialect.js";
import { checkChoice, checkCount, checkOptions } from "../options.js";
import type { Session } from "../session/session.js";
import type { CallOptions } from "../session/settings.js";
import { allOf, type Condition } from "../statements/bindings.js";
import { build, nested } from "../statements/builder.js";
import { isNull } from "../statements/conditions.js";
import type { Select, SortTerm } from "../statements/descriptions.js";
import { Sql } from "../statements/sql.js";
import type { ColumnList } from "../table/column-list.js";
import type { Table } from "../table/table.js";
import { then } from "../then.js";
import { Column } from "../values/column.js";
import type { Row } from "../values/decoder.js";
import { resolverOf, type Context, type EagerOptions } from "./context.js";

export interface SelectRequest extends EagerOptions {
  readonly attrs?: unknown;
  readonly omit?: unknown;
  readonly lock?: Lock | undefined;
  readonly limit?: number | undefined;
  readonly offset?: number | undefined;
  readonly distinct?: boolean | undefined;
}

export interface RowSelect {
  /** For the table's own rows, with their counts. */
  readonly statement: () => Statement;
  /** Returns those rows with their relations already loaded. */
  readonly run: ((session: Session) => Promise<Result["rows"]>) | undefined;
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
  select: RowSelect,
  call: CallOptions | undefined,
  read: (raws: Result["rows"], session: Session) => MaybePromise<T>,
): MaybePromise<T> {
  const { run } = select;
  const { session } = context;
  const { router } = session;
  if (run) {
    const work = (on: Session): Promise<T> =>
      run(on).then((raws) => read(raws, on));
    return router ? router.read(work) : work(session);
  }
  const statement = select.statement();
  const work = (on: Session): MaybePromise<T> =>
    then(on.run(statement, call), ({ rows }) => read(rows, on));
  return router && statement.effect === "read"
    ? router.read(work)
    : work(session);
}

/** The columns that the caller is to see. */
export function visibleColumns(
  table: Table,
  { attrs, omit }: Pick<SelectRequest, "attrs" | "omit">,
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

export function buildSelect(
  context: Context,
  where: Condition | undefined,
  sort: readonly SortTerm[],
  options: SelectRequest,
  extra: readonly Column[] = [],
): RowSelect {
  const { table, scope } = context;
  const { distinct = false, lock } = options;
  const visible = visibleColumns(table, options);
  const eager =
    options.with === undefined && options.withCount === undefined
      ? undefined
      : resolverOf(context).eager(context, visible, extra, options);
  if (distinct)
    checkDistinct(
      table,
      visible,
      [...extra, ...(eager?.needs() ?? [])],
      sort === scope?.sort ? [] : sort,
      lock,
    );
  // The scope's sort is only a default, so it yields to DISTINCT.
  const terms =
    distinct && sort === scope?.sort
      ? sort.filter(({ by }) => visible.columns.includes(by as Column))
      : sort;
  const { limit, offset } = checkRange(table, options);
  const select: Select = {
    select:
      eager?.select.select ??
      (extra.length === 0
        ? visible
        : table.empty.withAll(visible.columns).withAll(extra)),
    needsBigInt: eager?.select.needsBigInt,
    distinct,
    where: allOf([where, startBound(context, where, terms[0], options)]),
    sort: terms,
    limit,
    offset,
    ...checkLock(table, lock),
  };
  // A lock is for the table's own rows only.
  const run = select.lock ? undefined : eager?.run;
  return {
    statement: () => build(context, select),
    run: run && ((session) => run(select, session)),
    extraAt: visible.length,
    rows: eager?.rows ?? ((raws) => raws.map(visible.decode)),
  };
}

/**
 * No index holds a sort key that is computed, so ORDER BY with LIMIT would read every row. The first rows by key sort no
 * later than any as many rows do, so those that the column's own index returns first set a bound.
 */
function startBound(
  context: Context,
  where: Condition | undefined,
  first: SortTerm | undefined,
  { limit, offset = 0, distinct }: SelectRequest,
): Condition | undefined {
  if (!(first?.by instanceof Column) || first.join || !limit || distinct)
    return undefined;
  const {
    by: {
      sql,
      codec: { sorting },
      spec,
    },
    descending,
  } = first;
  if (!sorting || !Number.isSafeInteger(limit + offset)) return undefined;
  const firstRows = nested(context, {
    select: sql,
    where: allOf([where, isNull(first.by, true)]),
    sort: [{ by: new Sql([sql]), descending, nulls: undefined }],
    limit: limit + offset,
  });
  return (out) => {
    const last = (): string =>
      `(SELECT ${descending ? "min" : "max"}(${sorting.key(sql)}) FROM (${firstRows(out)}))`;
    const near = sorting.near(sql, descending ? ">=" : "<=", last);
    return spec.nullable ? `(unlikely(${near}) OR ${sql} IS NULL)` : near;
  };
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
  if (sort.some(({ by, join }) => join ?? typeof by === "function"))
    throw table.fail(
      "distinct rows cannot be sorted by a relation, as each may stand for several; drop one of the two",
    );
  const used = [
    ...hidden,
    ...sort.flatMap(({ by }) => (by instanceof Column ? by : [])),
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

function checkLock(
  table: Table,
  lock: Lock | undefined,
): Pick<Select, "lock" | "lockWait"> | undefined {
  if (lock === undefined) return undefined;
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
  return {
    lock: mode,
    lockWait: skipLocked ? " SKIP LOCKED" : noWait ? " NOWAIT" : undefined,
  };
}

export function checkRange<T extends Pick<SelectRequest, "limit" | "offset">>(
  table: Table,
  options: T,
): T {
  checkCount("limit", options.limit, 0, table.name);
  checkCount("offset", options.offset, 0, table.name);
  return options;
}
