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
import type { Column } from "../values/column.js";
import type { Row } from "../values/decoder.js";
import type { Context, Eager } from "./context.js";

export interface SelectOptions extends CallOptions {
  readonly attrs?: unknown;
  readonly omit?: unknown;
  readonly with?: unknown;
  readonly lock?: Lock | undefined;
  readonly limit?: number | undefined;
  readonly offset?: number | undefined;
  readonly distinct?: boolean | undefined;
}

export interface RowSelect {
  readonly statement: Statement;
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
  { statement }: RowSelect,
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
): RowSelect {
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
  // The scope's sort is only a default, so it yields to DISTINCT.
  const terms =
    distinct && sort === scope?.sort
      ? sort.filter(({ by }) => visible.columns.includes(by as Column))
      : sort;
  const { limit, offset } = checkRange(table, options);
  return {
    statement: build(context, {
      select: selected,
      distinct,
      where: allOf([where, startBound(context, where, terms[0], options)]),
      sort: terms,
      limit,
      offset,
      ...checkLock(table, lock),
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

/**
 * No index holds a sort key that is computed, so ORDER BY with LIMIT would read every row. The first rows by key sort no
 * later than any as many rows do, so those that the column's own index returns first set a bound.
 */
function startBound(
  context: Context,
  where: Condition | undefined,
  first: SortTerm | undefined,
  { limit, offset = 0, distinct }: SelectOptions,
): Condition | undefined {
  if (!first || first.by instanceof Sql || !limit || distinct) return undefined;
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

export function checkRange<T extends Pick<SelectOptions, "limit" | "offset">>(
  table: Table,
  options: T,
): T {
  checkCount("limit", options.limit, 0, table.name);
  checkCount("offset", options.offset, 0, table.name);
  return options;
}
