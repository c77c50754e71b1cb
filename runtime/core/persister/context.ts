import type { Result } from "../dialect.js";
import { QueryError } from "../errors.js";
import type { Session } from "../session/session.js";
import type { CallOptions } from "../session/settings.js";
import type { Condition } from "../statements/bindings.js";
import type { Scope, ScopedTable } from "../statements/builder.js";
import type { Select } from "../statements/descriptions.js";
import type { Operation } from "../statements/operators.js";
import type { ColumnList } from "../table/column-list.js";
import type { Relation } from "../table/relation.js";
import type { Table } from "../table/table.js";
import type { Column } from "../values/column.js";
import type { Row } from "../values/decoder.js";

/** Everything that a persister's call depends on. Its methods are functions of this. */
export interface Context extends ScopedTable {
  readonly session: Session;
  /** The scopes in force, from which `scope` comes. They hold for related rows too. */
  readonly rules: readonly ScopeRule[];
  readonly resolver: RelationResolver | undefined;
}

export interface ScopeRule {
  (table: Table): Scope | undefined;
  /** A `soft` rule holds until a `lift` follows it. It stays in the list, so that `using` does not add it again. */
  readonly kind?: "soft" | "lift";
}

/** What the persister needs of relations. It is absent on a table that is used without its `db`. */
export interface RelationResolver {
  /** By its property on `db`. */
  table(name: string): Table;
  /** A table's relations, by name. */
  of(table: Table): ReadonlyMap<string, Relation>;
  /** Undefined when `optional` has dropped all of an `every`. */
  condition(
    context: Context,
    name: string,
    operation: Extract<Operation, { op: "some" | "none" | "every" }>,
    depth: number,
  ): Condition | undefined;
  /** For a SELECT of `visible` and then `extra`. */
  eager(
    context: Context,
    visible: ColumnList,
    extra: readonly Column[],
    options: EagerOptions,
  ): Eager;
}

export interface EagerOptions extends CallOptions {
  readonly with?: unknown;
  readonly withCount?: unknown;
}

/** Loads the relations and counts of one call's rows. */
export interface Eager {
  /** The columns that they are found by. */
  needs(): readonly Column[];
  /** The select list, with what they add to it. */
  readonly select: Pick<Select, "select" | "needsBigInt">;
  /** Runs `select` together with its relations. Absent where each takes a statement of its own. */
  readonly run:
    ((select: Select, session: Session) => Promise<Result["rows"]>) | undefined;
  /** Decodes raw rows, and loads any relations that `run` has not. */
  readonly rows: (raws: Result["rows"], session: Session) => Promise<Row[]>;
}

/** With no scope and no relations. */
export function bareContext(table: Table, session: Session): Context {
  return { table, session, scope: undefined, rules: [], resolver: undefined };
}

export function resolverOf({ table, resolver }: Context): RelationResolver {
  if (resolver) return resolver;
  throw table.fail(
    "relations need the persister of a generated `db`, from connect",
  );
}

export function onSession(context: Context, session: Session): Context {
  return session === context.session ? context : { ...context, session };
}

export function neverReplacing(context: Context): Context {
  return context.table.spec.replacesOnConflict
    ? { ...context, neverReplaces: true }
    : context;
}

/** For reading back a row just written, which a replica may lack and a scope may hide. */
export function unscopedOnPrimary(context: Context): Context {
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
