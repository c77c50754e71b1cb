/** Fetches the rows related to many rows in one statement, and tells which belongs to which. */

import { groupBy } from "../../core/lists.js";
import type { Context } from "../../core/persister/context.js";
import { contextFor } from "../../core/persister/scope.js";
import type { CallOptions } from "../../core/session/settings.js";
import { allOf, type Expression } from "../../core/statements/bindings.js";
import { build, nested } from "../../core/statements/builder.js";
import { aroundTuples } from "../../core/statements/conditions.js";
import type { Select } from "../../core/statements/descriptions.js";
import {
  covers,
  identityAt,
  identityOf,
  keysOf,
  operandsOf,
} from "../../core/table/keys.js";
import type { JoinStep, Relation } from "../../core/table/relation.js";
import type { Column } from "../../core/values/column.js";
import { joinOn, qualified, unscoped } from "./joins.js";

/** What a raw row holds, in this order. */
export interface RowLayout {
  readonly columns: readonly Column[];
  readonly counts?: readonly Expression[];
  /** The columns that its own relations start from. */
  readonly needs?: readonly Column[];
}

export interface FetchOptions
  extends
    RowLayout,
    CallOptions,
    Pick<Select, "where" | "outsideScope" | "sort" | "limit" | "lock"> {
  /** The limit for each source row. */
  readonly limitEach?: number | undefined;
}

/** Finds the related rows, and the key of the source row that each is for. */
export interface Lookup extends Pick<Select, "join" | "where"> {
  readonly keys: readonly string[];
  /** Tell apart keys that a collation finds equal. */
  readonly tiebreakers: readonly string[];
  readonly decoders: readonly Column[];
}

type RowsByKey = Map<string, unknown[][]>;

/** The columns of a source row that a relation starts from, in the form that holds any value. */
export function startOf({ through, step }: Relation): Column[] {
  return (through ?? step).from.map((column) => column.exact);
}

/** `tuples` are values of `startOf`, and the result is keyed by their identity. `context` is the related table's. */
export async function fetchRelated(
  context: Context,
  relation: Relation,
  tuples: readonly (readonly unknown[])[],
  options: FetchOptions,
): Promise<RowsByKey> {
  if (tuples.length === 0) return new Map();
  const { through, step } = relation;
  const first = through ?? step;
  const fetch = (wanted: typeof tuples, exact: boolean): Promise<RowsByKey> => {
    const lookup = directLookup(context, first, wanted, exact);
    return runLookup(
      context,
      through ? junctionLookup(context, through, step, lookup) : lookup,
      options,
    );
  };
  const exact = matchesExactly(first);
  if (exact || !first.toParent || !isTextOrInteger(step))
    return fetch(tuples, exact);
  // A case-insensitive key is nearly always spelled as its parent spells it, which saves joining the source table.
  const found = await fetch(tuples, true);
  const start = startOf(relation);
  const rest = tuples.filter((tuple) => !found.has(identityOf(start, tuple)));
  if (found.size === 0 || rest.length === 0) return found;
  return new Map([...found, ...(await fetch(rest, false))]);
}

function isTextOrInteger({ from, to }: JoinStep): boolean {
  return from.every(
    ({ kind, spec }, at) =>
      kind === to[at]?.kind &&
      (kind === "text" || kind === "integer") &&
      !spec.dimensions,
  );
}

/** Whether two rows are related exactly when their keys have one identity. */
export function matchesExactly({ from, to }: JoinStep): boolean {
  return from.every(
    (column, at) =>
      column.comparesExactly &&
      to[at]?.comparesExactly &&
      to[at].kind === column.kind,
  );
}

async function runLookup(
  context: Context,
  lookup: Lookup,
  options: FetchOptions,
): Promise<RowsByKey> {
  const statement = build(context, lookupSelect(lookup, options));
  const { rows } = await context.session.run(statement, options);
  const { columns, counts = [], needs = [] } = options;
  const keysAt = columns.length + counts.length + needs.length;
  return groupBy(rows, (raw) => identityAt(lookup.decoders, raw, keysAt));
}

/** Each row ends in its source's key. */
export function lookupSelect(
  { join, where, keys, tiebreakers, decoders }: Lookup,
  options: FetchOptions,
): Select {
  const {
    columns,
    needs = [],
    limitEach,
    sort,
    limit,
    lock,
    outsideScope,
  } = options;
  return {
    select: selectList(
      options,
      keys.map((key, at) => decoders[at]?.codec.select?.(key) ?? key),
    ),
    join,
    where: allOf([where, options.where]),
    outsideScope,
    sort,
    limit,
    limitEach:
      limitEach === undefined
        ? undefined
        : { by: [...keys, ...tiebreakers], limit: limitEach },
    lock,
    needsBigInt: [...columns, ...needs, ...decoders].some(
      ({ codec }) => codec.needsBigInt,
    ),
  };
}

export function selectList(
  { columns, counts = [], needs = [] }: RowLayout,
  last: readonly string[] = [],
  form: "select" | "selectGrouped" = "select",
): Expression {
  return (out) => {
    const terms = [
      ...columns.map((column) => column[form]),
      ...counts.map((count) => count(out)),
      ...needs.map((column) => column[form]),
      ...last,
    ];
    return aliased(terms, aliasesFor("c", terms));
  };
}

export const aliasesFor = (
  prefix: string,
  terms: readonly unknown[],
): string[] => terms.map((_, at) => `storedhash_${prefix}${at}`);
export const aliased = (
  terms: readonly string[],
  names: readonly string[],
): string =>
  terms.map((term, at) => `${term} AS ${names[at] ?? ""}`).join(", ");
const sqlOf = (columns: readonly Column[]): string[] =>
  columns.map((column) => column.sql);

/** Joins the step's target to `rows` of its source, in which the step's columns are named `from`. */
export function joinTo(
  step: JoinStep,
  from: readonly string[],
  alias: string,
  rows: Expression,
): Select["join"] {
  return {
    rows: (out) => `(${rows(out)}) AS ${alias}`,
    on: (out) =>
      joinOn(step, from, qualified(out.tableName(step.target), step.to)),
  };
}

/** Unless `exact`, only the database can tell which keys are equal, so each row is joined to its source's key as stored. */
function directLookup(
  context: Context,
  step: JoinStep,
  tuples: readonly (readonly unknown[])[],
  exact: boolean,
): Lookup {
  const decoders = (exact ? step.to : step.from).map((column) => column.exact);
  const where = aroundTuples(
    decoders,
    tuples.map((tuple) => operandsOf(decoders, tuple)),
  );
  if (exact) return { where, keys: sqlOf(step.to), tiebreakers: [], decoders };
  const keys = aliasesFor("own", step.from);
  const tiebreakers = aliasesFor("verbatim", step.from);
  const { syntax } = step.source.dialect;
  const select = aliased(
    [...sqlOf(step.from), ...step.from.map(({ sql }) => syntax.verbatim(sql))],
    [...keys, ...tiebreakers],
  );
  const source = unscoped(context, step.source);
  const rows = nested(source, { select, distinct: true, where });
  const join = joinTo(step, keys, "storedhash_source", rows);
  return { join, keys, tiebreakers, decoders };
}

/** Extends `first`, a lookup of the junction's rows, to the related table. */
export function junctionLookup(
  context: Context,
  through: JoinStep,
  step: JoinStep,
  first: Lookup,
): Lookup {
  // The junction's columns are renamed, so that those of the related table need no qualifier.
  const keys = aliasesFor("key", first.keys);
  const tiebreakers = aliasesFor("bytes", first.tiebreakers);
  const next = aliasesFor("next", step.from);
  const junction = through.target;
  const foreignKeys = [...through.to, ...step.from];
  const rows = nested(contextFor(junction, context), {
    select: aliased(
      [...first.keys, ...first.tiebreakers, ...sqlOf(step.from)],
      [...keys, ...tiebreakers, ...next],
    ),
    distinct: !keysOf(junction).some((key) => covers(foreignKeys, key)),
    join: first.join,
    where: first.where,
  });
  const join = joinTo(step, next, "storedhash_link", rows);
  return { join, keys, tiebreakers, decoders: first.decoders };
}
