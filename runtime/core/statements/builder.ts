/** Turns a description into SQL. The scope, the table's name and binding are applied here, so no call can forget them. */

import type { Dialect, OnDuplicate, Statement } from "../dialect.js";
import {
  ColumnList,
  type Template,
  type TemplateName,
} from "../table/column-list.js";
import type { Table } from "../table/table.js";
import type { Column } from "../values/column.js";
import {
  allOf,
  ALWAYS,
  Bindings,
  NEVER,
  type Condition,
  type Expression,
} from "./bindings.js";
import type {
  Delete,
  Description,
  Insert,
  Select,
  SortTerm,
  Update,
} from "./descriptions.js";
import { nameList } from "./names.js";
import {
  closeComment,
  lacksSearchPath,
  refuseUnderSchema,
  Sql,
} from "./sql.js";

export interface Scope {
  readonly condition: Condition;
  /** The equalities, which fill in on insert and which no write may contradict. */
  readonly fixed: readonly {
    readonly column: Column;
    readonly value: unknown;
    readonly identity: string;
  }[];
  readonly sort: readonly SortTerm[] | undefined;
}

interface InSchema {
  /** Where `$schema` has moved the default schema's tables. */
  readonly schema: string | undefined;
}

export interface ScopedTable {
  readonly session?: InSchema;
  readonly table: Table;
  readonly scope: Scope | undefined;
  /** A duplicate key is an error even if the table's own rule is to replace the other row. A scope implies this. */
  readonly neverReplaces?: boolean;
  readonly onDuplicate?: OnDuplicate | undefined;
}

export function bindingsFor(
  dialect: Dialect,
  session: InSchema | undefined,
): Bindings {
  const out = new Bindings(dialect);
  if (session?.schema !== undefined) out.bind.schema = session.schema;
  return out;
}

export function build(
  target: ScopedTable,
  description: Description,
  out = bindingsFor(target.table.dialect, target.session),
): Statement {
  const text = render(out, target, description);
  const owner = target.table;
  if ("sql" in description)
    return out.statement(text, description.effect, { ...description, owner });
  if (!("select" in description)) {
    const returning = returningOf(target, description);
    return out.statement(text, "write", {
      verb:
        "insert" in description
          ? "INSERT"
          : "update" in description
            ? "UPDATE"
            : "DELETE",
      skipsDuplicates: "insert" in description && target.onDuplicate === "skip",
      returnsRows: returning !== undefined,
      needsBigInt: returning?.needsBigInt === true,
      owner,
    });
  }
  const { select, lock, single = false } = description;
  const needsBigInt =
    description.needsBigInt ??
    (select instanceof ColumnList && select.needsBigInt);
  return out.statement(text, lock ? "lock" : "read", {
    needsBigInt,
    single,
    owner,
  });
}

/** For SQL that a user wrote, which no scope applies to. */
export function buildRaw(
  session: InSchema & { readonly dialect: Dialect },
  sql: Expression,
): Statement {
  const out = bindingsFor(session.dialect, session);
  if (lacksSearchPath(out.dialect, out.bind)) refuseUnderSchema("plain SQL");
  return out.statement(sql(out), "raw");
}

/** For a subquery, or any other part of a larger statement. It is not put in parentheses. */
export function nested(
  target: ScopedTable,
  description: Description,
): Expression {
  return (out) => render(out, target, description);
}

/** For a statement whose text depends only on `list` and `name`, and so is built once. `describe` must not look at the values. */
export function buildCached(
  target: ScopedTable,
  list: ColumnList,
  name: TemplateName,
  values: readonly unknown[],
  describe: (values: readonly unknown[]) => Description,
): Statement {
  // A scope binds values of its own, except in an INSERT, which has no WHERE.
  if (
    target.table.query ||
    // A text kept for each schema would grow without bound.
    target.session?.schema !== undefined ||
    (target.scope && !name.startsWith("insert")) ||
    target.onDuplicate ||
    conflictClause(target)
  )
    return build(target, describe(values));
  const { statement, positions } = (list.templates[name] ??= templateOf(
    {
      ...build(target, describe(values.map((_, at) => at))),
      // The other templates insert one row, or find it by its key.
      writesOneRow:
        !name.startsWith("insertMany") && !target.table.spec.declaredKey,
    },
    values.length,
  ));
  return {
    ...statement,
    values: positions ? positions.map((at) => values[at]) : values,
  };
}

/** The statement was built with each value's position in its place, which shows where the values go. */
function templateOf(statement: Statement, count: number): Template {
  const positions = statement.values as number[];
  const inOrder =
    positions.length === count && positions.every((found, at) => found === at);
  return { statement, positions: inOrder ? undefined : positions };
}

function render(
  out: Bindings,
  target: ScopedTable,
  description: Description,
): string {
  if ("sql" in description) return description.sql(out);
  if ("select" in description) return renderSelect(out, target, description);
  const returning = returningOf(target, description);
  return (
    ("insert" in description
      ? renderInsert(out, target, description)
      : renderChange(out, target, description)) +
    (returning ? ` RETURNING ${returning.selectList}` : "")
  );
}

/** SQLite counts no row that a view's trigger has written, but does return it. */
function returningOf(
  { table }: ScopedTable,
  { returning }: Insert | Update | Delete,
): ColumnList | undefined {
  return (
    returning ??
    (table.spec.writableView && table.dialect.syntax.inProcess
      ? table.empty
      : undefined)
  );
}

function renderChange(
  out: Bindings,
  target: ScopedTable,
  description: Update | Delete,
): string {
  const name = out.tableName(target.table);
  const filter = (where: Condition): string => {
    out.filterFrom = out.values.length;
    return whereClause(out, target, where);
  };
  if ("delete" in description)
    return `${(description.inCycle && out.dialect.syntax.uncheckedDelete) || "DELETE"} FROM ${name}${filter(description.delete)}`;
  const { update, where, viaPrimaryKey } = description;
  const index = (viaPrimaryKey && out.dialect.syntax.viaPrimaryKey) || "";
  const assignments = update.map((assignment) => assignment(out)).join(", ");
  return `UPDATE${conflictClause(target)} ${name}${index} SET ${assignments}${filter(where)}`;
}

function renderInsert(
  out: Bindings,
  target: ScopedTable,
  { insert: columns, rows, onConflict }: Insert,
): string {
  const source = rows(out);
  const overriding = columns.some(({ spec }) => spec.overriding)
    ? " OVERRIDING SYSTEM VALUE"
    : "";
  const { table, onDuplicate } = target;
  const [modifier, clause] = onDuplicate
    ? (out.dialect.syntax.onDuplicate?.(
        onDuplicate,
        (columns[0] ?? table.columns[0]!).sql,
      ) ?? ["", " ON CONFLICT DO NOTHING"])
    : ["", onConflict ? ` ${onConflict(out)}` : ""];
  return (
    `INSERT${modifier || conflictClause(target)} INTO ${out.tableName(table)} ` +
    (columns.length === 0
      ? out.dialect.syntax.defaultValues
      : `(${nameList(columns)})${overriding} ${source}`) +
    clause
  );
}

function renderSelect(
  out: Bindings,
  target: ScopedTable,
  description: Select,
): string {
  const { table, scope } = target;
  const { select, distinct, alias, join, where, groupBy = [] } = description;
  const { sort = [], first, limit, limitEach, offset, lock } = description;
  const { syntax } = out.dialect;
  const outer = out.alias;
  out.alias = alias;
  let text = distinct ? "SELECT DISTINCT " : "SELECT ";
  if (select instanceof ColumnList)
    text += distinct ? select.groupedList : select.selectList;
  else text += typeof select === "string" ? select : select(out);
  if (limitEach)
    text += `, ROW_NUMBER() OVER (PARTITION BY ${limitEach.by.join(", ")}${orderClause(out, sort)}${syntax.rankFrame ?? ""}) AS storedhash_rank`;
  text += join ? ` FROM ${join.rows(out)} JOIN ` : " FROM ";
  if (description.only) text += "ONLY ";
  text += table.query
    ? `${table.query(out)} AS ${alias ?? table.sql}`
    : out.tableName(table) + (alias ? ` AS ${alias}` : "");
  if (join) text += ` ON ${join.on(out)}`;
  for (const term of sort)
    if (term.join) text += ` LEFT JOIN ${term.join(out)}`;
  text += description.outsideScope
    ? whereClause(
        out,
        { table, scope: undefined },
        allOf([where, outside(scope)]),
      )
    : whereClause(out, target, where);
  if (groupBy.length > 0)
    text += ` GROUP BY ${groupBy.map((column) => column.order).join(", ")}`;
  if (limitEach)
    text = `SELECT * FROM (${text}) AS storedhash_ranked WHERE storedhash_rank <= ${limitEach.limit} ORDER BY storedhash_rank`;
  else if (!description.sortsInAggregate)
    text += orderClause(out, sort, distinct);
  // Bound as text, since MySQL refuses a double here.
  if (first) text += " LIMIT 1";
  else if ((limit ?? offset) !== undefined)
    text += ` LIMIT ${limit === undefined ? syntax.noLimit : description.literalLimit ? limit : out.bind(String(limit))}`;
  if (offset !== undefined) text += ` OFFSET ${out.bind(String(offset))}`;
  out.alias = outer;
  if (!lock) return text;
  const only =
    (join ?? sort.some((term) => term.join))
      ? (alias ?? syntax.quoteName(table.spec.name))
      : undefined;
  const clause = syntax.lock(lock, description.lockWait ?? "", only);
  return clause ? `${text} ${clause}` : text;
}

/** NOT would miss the rows for which the scope's condition is NULL. */
function outside(scope: Scope | undefined): Condition {
  return scope
    ? (out) => `CASE WHEN ${scope.condition(out)} THEN 0 ELSE 1 END = 1`
    : NEVER;
}

/** With `distinct`, a column is sorted by the expression that selects it, as SQL demands. */
export function orderClause(
  out: Bindings,
  terms: readonly SortTerm[],
  distinct = false,
): string {
  if (terms.length === 0) return "";
  const rendered = terms.map(({ by, descending, nulls }) => {
    const expression = (): string =>
      by instanceof Sql
        ? closeComment(by.render(out.dialect, out.bind))
        : typeof by === "function"
          ? by(out)
          : distinct && !by.codec.sorting
            ? by.selectGrouped
            : by.order;
    const direction = descending ? " DESC" : "";
    if (!nulls) return expression() + direction;
    return out.dialect.syntax.lacksNullsOrder
      ? `${expression()} IS NULL${nulls === "first" ? " DESC" : ""}, ${expression()}${direction}`
      : `${expression()}${direction} NULLS ${nulls.toUpperCase()}`;
  });
  return ` ORDER BY ${rendered.join(", ")}`;
}

/** SQLite's ON CONFLICT REPLACE would delete rows outside the scope. */
function conflictClause({ table, scope, neverReplaces }: ScopedTable): string {
  return table.spec.replacesOnConflict && (scope ?? neverReplaces)
    ? (table.dialect.syntax.failOnConflict ?? "")
    : "";
}

function whereClause(
  out: Bindings,
  { table, scope }: ScopedTable,
  where: Condition | undefined,
): string {
  const condition = allOf([where, scope?.condition]);
  if (condition === ALWAYS) return "";
  const outer = out.scope;
  out.scope = scope && { table, condition: scope.condition };
  const text = ` WHERE ${condition(out)}`;
  out.scope = outer;
  return text;
}
