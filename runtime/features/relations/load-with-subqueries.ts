/**
 * The nested load of MySQL and MariaDB: a subquery for each relation, which returns a row's related rows as one text.
 * Their foreign keys always have an index, and MariaDB would run a CTE again for each mention of it.
 */

import type { ServerInfo, Statement } from "../../core/dialect.js";
import {
  allOf,
  Bindings,
  NEVER,
  type Expression,
} from "../../core/statements/bindings.js";
import { build, nested, orderClause } from "../../core/statements/builder.js";
import type { Select, SortTerm } from "../../core/statements/descriptions.js";
import { Sql } from "../../core/statements/sql.js";
import type { Table } from "../../core/table/table.js";
import { Column } from "../../core/values/column.js";
import { loadSeparately, type NestedLoader, type Raw } from "./eager.js";
import { aliased, aliasesFor, startOf } from "./fetch.js";
import { belongsTo, outerKey } from "./joins.js";
import type { LoadPlan, RelatedPlan } from "./load-plan.js";
import { cachedStatement } from "./statement-cache.js";

/** How the dialect writes rows as text, and reads them back. */
interface NestedText {
  /** Undefined for a column whose text would not tell its value. */
  field(
    column: Column,
  ): { sql: string; read(text: string): unknown } | undefined;
  count(sql: string): string;
  row(fields: readonly string[]): string;
  /** The select list of a subquery for all its rows. */
  many(row: string, orderBy: string, limit: number | undefined): string;
  /** The select list of a subquery for its one row, and what stands for that subquery. */
  one(row: string): string;
  oneOrNone(subquery: string): string;
  /** Whether `many` takes a limit. Where it does not, a derived table can refer to the outer row. */
  limitsInAggregate(server: ServerInfo): boolean;
  /** Selected last, for `reader`. */
  readonly maxLength: string;
  withMaxLength(select: string, server: ServerInfo): string;
  reader(text: unknown, maxLength: unknown): TextReader;
}

/** Each method throws if the text is not whole. */
interface TextReader {
  list(limit: number | undefined, row: () => Raw): Raw[];
  field(): string | null;
  end(): void;
}

/** Past this many rows in all, a statement for each relation costs the server less than a subquery for each row. */
const MANY_ROWS = 1000;
const MAX_REMEMBERED = 500;

/** Thrown where one statement would not be exact. */
class NeedsSeparateStatements extends Error {}

export function subqueryLoader(format: NestedText): NestedLoader {
  /** The statements whose last result was large or cut. */
  const large = new Set<string>();
  return async (plan, select, session, call) => {
    const server = await session.server(call.signal);
    const statement = cachedStatement(
      plan,
      select,
      String(format.limitsInAggregate(server)),
      () => new NestedSelect(format, server).statement(plan, select),
    );
    let raws: Raw[] | undefined;
    const tried = statement && !large.has(statement.text);
    if (tried)
      raws = parse(format, plan, (await session.run(statement, call)).rows);
    const cut = tried && !raws;
    if (!raws) {
      raws = (await session.run(build(plan.context, select), call)).rows;
      await loadSeparately(plan, raws, session, call);
    }
    if (!statement) return raws;
    if (!cut && countRows(plan, raws) <= MANY_ROWS)
      large.delete(statement.text);
    else {
      if (large.size >= MAX_REMEMBERED) large.clear();
      large.add(statement.text);
    }
    return raws;
  };
}

/** Stops counting once there are many. */
function countRows({ related, relatedAt }: LoadPlan, raws: Raw[]): number {
  let count = raws.length;
  for (const [index, { plan }] of related.entries())
    for (const raw of raws) {
      if (count > MANY_ROWS) return count;
      count += countRows(plan, raw[relatedAt + index] as Raw[]);
    }
  return count;
}

/** Undefined if any text is not whole. */
function parse(
  format: NestedText,
  root: LoadPlan,
  raws: Raw[],
): Raw[] | undefined {
  let reader: TextReader;
  const listReader = ({ plan, limit }: RelatedPlan): (() => Raw[]) => {
    const fields = plan.columns.map((column) => format.field(column));
    const lists = plan.related.map(listReader);
    const row = (): Raw => {
      const raw: Raw = [];
      for (let at = 0; at < plan.relatedAt; at++) {
        const text = reader.field();
        const field = fields[at];
        raw.push(field && text !== null ? field.read(text) : text);
      }
      for (const list of lists) raw.push(list());
      return raw;
    };
    return () => reader.list(limit, row);
  };
  try {
    for (const [index, list] of root.related.map(listReader).entries())
      for (const raw of raws) {
        reader = format.reader(raw[root.relatedAt + index], raw.at(-1));
        raw[root.relatedAt + index] = list();
        reader.end();
      }
    return raws;
  } catch {
    return undefined;
  }
}

class NestedSelect {
  private readonly format: NestedText;
  private readonly server: ServerInfo;

  constructor(format: NestedText, server: ServerInfo) {
    this.format = format;
    this.server = server;
  }

  statement(plan: LoadPlan, select: Select): Statement | undefined {
    const { format } = this;
    // DISTINCT would compare the texts too.
    if (select.distinct) return undefined;
    const list: Expression = (out) => {
      const terms = [
        ...plan.columns.map((column) => column.select),
        ...plan.counts.map((count) => count(out)),
        ...plan.related.map((part) => this.subquery(out, part)),
        format.maxLength,
      ];
      return aliased(terms, aliasesFor("c", terms));
    };
    const sql: Expression = (out) => {
      if (!sortsAfterSelecting(plan, select))
        return nested(plan.context, { ...select, select: list })(out);
      const { rows, sort } = limitedRows(plan, select);
      return (
        selectFrom(out, list, rows, out.newAlias()) + orderClause(out, sort)
      );
    };
    try {
      return build(plan.context, {
        sql: (out) => format.withMaxLength(sql(out), this.server),
        effect: "read",
      });
    } catch (error) {
      if (error instanceof NeedsSeparateStatements) return undefined;
      throw error;
    }
  }

  private subquery(out: Bindings, part: RelatedPlan): string {
    const { format } = this;
    const { relation, plan, sort, limit } = part;
    const { context } = plan;
    const outer = outerKey(out, relation);
    const alias = out.newAlias();
    const where = allOf([
      belongsTo(context, relation, outer),
      limit === 0 ? NEVER : part.where,
    ]);
    const many =
      (terms: readonly SortTerm[], most?: number): Expression =>
      () =>
        format.many(
          this.row(out, plan),
          orderClause(out, withNulls(terms)),
          most,
        );
    let text: string;
    if (!relation.many) {
      const select = (): string => format.one(this.row(out, plan));
      text = format.oneOrNone(
        nested(context, { select, alias, where, first: true })(out),
      );
    } else if (
      format.limitsInAggregate(this.server) ||
      (limit === undefined && !hasFragment(sort))
    ) {
      if (hasFragment(sort)) throw new NeedsSeparateStatements();
      const select = many(sort, limit);
      text = `(${nested(context, { select, alias, where, sort, sortsInAggregate: true })(out)})`;
    } else {
      const limited = limitedRows(plan, { alias, where, sort, limit });
      text = `(${selectFrom(out, many(limited.sort), limited.rows, alias)})`;
    }
    // Under its alias, a fragment that names the table would fail, or would mean an outer row.
    const inner = outer.reduce((rest, name) => rest.replace(name, ""), text);
    if (qualifierOf(context.table).test(inner))
      throw new NeedsSeparateStatements();
    return text;
  }

  private row(out: Bindings, { columns, counts, related }: LoadPlan): string {
    const { format } = this;
    return format.row([
      ...columns.map((column) => {
        const field = format.field(column);
        if (!field) throw new NeedsSeparateStatements();
        return field.sql;
      }),
      ...counts.map((count) => format.count(count(out))),
      ...related.map((part) => this.subquery(out, part)),
    ]);
  }
}

function selectFrom(
  out: Bindings,
  list: Expression,
  rows: Expression,
  alias: string,
): string {
  const outer = out.alias;
  out.alias = alias;
  const selected = list(out);
  out.alias = outer;
  return `SELECT ${selected} FROM (${rows(out)}) AS ${alias}`;
}

/** A fragment may hold a direction or several terms, so it can be neither selected nor tested for NULL. */
function hasFragment(sort: readonly SortTerm[]): boolean {
  return sort.some(({ by }) => by instanceof Sql);
}

const qualifiers = new WeakMap<Table, RegExp>();

/** Matches the table's name before a column's, and not a schema's of that name before a table's alias. */
function qualifierOf(table: Table): RegExp {
  let pattern = qualifiers.get(table);
  if (!pattern) {
    const name = table.spec.name
      .replaceAll("`", "``")
      .replace(/[^\w]/g, "\\$&");
    pattern = new RegExp(`(?<!\\w)${name}[\`"]?\\s*\\.`, "i");
    qualifiers.set(table, pattern);
  }
  return pattern;
}

/** In an aggregate's ORDER BY, the server sorts NULL as it does zero or empty text. */
function withNulls(terms: readonly SortTerm[]): SortTerm[] {
  return terms.map((term) =>
    term.nulls === undefined &&
    term.by instanceof Column &&
    term.by.spec.nullable
      ? { ...term, nulls: term.descending ? "last" : "first" }
      : term,
  );
}

/** To sort a join, or by an expression, the server first selects every row, and would run the subqueries for those past the limit. */
function sortsAfterSelecting(
  { context: { table, scope } }: LoadPlan,
  { where, sort = [], limit }: Select,
): boolean {
  return (
    limit !== undefined &&
    sort.length > 0 &&
    (table.spec.view === true ||
      sort.some(({ by, join }) => join ?? !(by instanceof Column)) ||
      /\bselect\b/i.test(
        allOf([where, scope?.condition])(new Bindings(table.dialect)),
      ))
  );
}

/** The SELECT of a derived table with all that a plan reads, and the terms that sort its rows again. */
function limitedRows(
  { context, columns, needs, counted = [] }: LoadPlan,
  select: Omit<Select, "select">,
): { rows: Expression; sort: SortTerm[] } {
  const { sort: given = [] } = select;
  const names = new Set(
    [...columns, ...needs, ...counted.flatMap(startOf)].map(({ sql }) => sql),
  );
  const computed: Expression[] = [];
  const named = (expression: Expression): Expression => {
    const name = `storedhash_order${computed.length}`;
    computed.push((out) => `${expression(out)} AS ${name}`);
    return () => name;
  };
  const ranked = hasFragment(given);
  const rank = (out: Bindings): string =>
    `ROW_NUMBER() OVER (${orderClause(out, given)}${out.dialect.syntax.rankFrame ?? ""})`;
  const sort: SortTerm[] = ranked
    ? [{ by: named(rank), descending: false, nulls: undefined }]
    : given.map(({ by, descending, nulls }) => {
        if (by instanceof Column) names.add(by.sql);
        return {
          by: typeof by === "function" ? named(by) : by,
          descending,
          nulls,
        };
      });
  // The joins of the given terms stay.
  const inner = given.map((term, at) => ({
    ...(sort[ranked ? 0 : at] ?? term),
    join: term.join,
  }));
  const list: Expression = (out) =>
    [...names, ...computed.map((term) => term(out))].join(", ") || "1";
  return {
    rows: nested(context, { ...select, select: list, sort: inner }),
    sort,
  };
}
