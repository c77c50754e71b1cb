import type { MaybePromise } from "../dialect.js";
import { QueryError } from "../errors.js";
import { Bindings, type Condition } from "../statements/bindings.js";
import type { Operation } from "../statements/operators.js";
import type { Sql } from "../statements/sql.js";
import type { DeleteRule } from "../../features/relations/spec.js";
import type { OwnedStatement, Session } from "../session/session.js";
import type { CallOptions } from "../session/settings.js";
import type { Column } from "../values/column.js";
import type { Row } from "../values/decoder.js";
import type { Plan, PlanName, ColumnList } from "../table/column-list.js";
import type { Table } from "../table/table.js";

/** Everything that a persister's call depends on. Its methods are functions of this. */
export interface Context {
  readonly table: Table;
  readonly session: Session;
  /** What `rules` give this table. */
  readonly scope: Scope | undefined;
  /** The scopes in force, which hold for related rows too. */
  readonly rules: readonly ScopeRule[];
  readonly resolver: RelationResolver | undefined;
}

export interface SortTerm {
  readonly by: Column | Sql;
  readonly descending: boolean;
  readonly nulls: "first" | "last" | undefined;
}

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

export type ScopeRule = (table: Table) => Scope | undefined;

/** One step along a foreign key, in either direction. */
export interface Hop {
  readonly source: Table;
  readonly from: readonly Column[];
  readonly target: Table;
  readonly to: readonly Column[];
  /** The source holds the foreign key. */
  readonly toParent: boolean;
}

export interface Relation {
  readonly name: string;
  readonly many: boolean;
  readonly optional: boolean;
  /** The step to a junction table, if the relation goes through one. */
  readonly through: Hop | undefined;
  /** The step that arrives at the related table. */
  readonly hop: Hop;
  readonly onDelete: DeleteRule;
  /** The columns that unlinking clears, where the foreign key names them. */
  readonly clears: readonly Column[] | undefined;
}

/** What the persister needs of relations. It is absent on a table that is used without its `db`. */
export interface RelationResolver {
  /** By its property on `db`. */
  table(name: string): Table;
  /** A table's relations, by name. */
  of(table: Table): ReadonlyMap<string, Relation>;
  condition(
    context: Context,
    name: string,
    operation: Extract<Operation, { op: "some" | "none" }>,
    depth: number,
  ): Condition;
  eager(context: Context, request: unknown, call: CallOptions): Eager;
}

export interface Eager {
  /** To be selected after the row's own columns. */
  readonly needs: readonly Column[];
  /** Sets the relations on `rows`. In `raws`, the needed columns start at `offset`. */
  attach(
    session: Session,
    rows: readonly Row[],
    raws: readonly (readonly unknown[])[],
    offset: number,
  ): Promise<void>;
}

/** With no scope and no relations. */
export function bareContext(table: Table, session: Session): Context {
  return { table, session, scope: undefined, rules: [], resolver: undefined };
}

export function onSession(context: Context, session: Session): Context {
  return session === context.session ? context : { ...context, session };
}

/** For reading back a row just written, which a replica may lack and a scope may hide. */
export function direct(context: Context): Context {
  return { ...context, session: context.session.primary, scope: undefined };
}

export function isDenied(
  { table }: Context,
  error: unknown,
): error is QueryError {
  return (
    error instanceof QueryError &&
    (table.dialect.syntax.deniedCodes ?? []).includes(error.code ?? "")
  );
}

/** Follows INSERT or UPDATE. A table's own rule to replace on a clash would delete rows outside the scope. */
export function conflictClause({
  table,
  scope,
}: Pick<Context, "table" | "scope">): string {
  return scope && table.spec.replacesOnConflict
    ? (table.dialect.syntax.failOnConflict ?? "")
    : "";
}

/** Goes on at once if there is nothing to wait for. */
export function then<T, U>(
  value: MaybePromise<T>,
  next: (value: T) => MaybePromise<U>,
): MaybePromise<U> {
  return value instanceof Promise ? value.then(next) : next(value);
}

export type Build = (
  out: Bindings,
  values: readonly unknown[],
) => OwnedStatement;

/** Builds with each value's position in its place, which shows where the values go. */
export function makePlan(table: Table, count: number, build: Build): Plan {
  const statement = build(
    new Bindings(table.dialect),
    Array.from({ length: count }, (_, at) => at),
  );
  const slots = statement.values as number[];
  return {
    statement,
    slots:
      slots.length === count && slots.every((slot, at) => slot === at)
        ? undefined
        : slots,
  };
}

export function fillPlan(
  { statement, slots }: Plan,
  given: readonly unknown[],
): OwnedStatement {
  const {
    text,
    effect,
    needsBigInt = false,
    single = false,
    owner,
  } = statement;
  return {
    text,
    values: slots ? slots.map((slot) => given[slot]) : given,
    effect,
    needsBigInt,
    single,
    owner,
  };
}

/** A statement whose text depends only on `shape`, and so is built once. A scope adds values of its own, so it is not. */
export function planned(
  context: Context,
  list: ColumnList,
  name: PlanName,
  values: readonly unknown[],
  build: Build,
): OwnedStatement {
  if (context.scope) return build(new Bindings(context.table.dialect), values);
  return fillPlan(
    (list.plans[name] ??= makePlan(context.table, values.length, build)),
    values,
  );
}
