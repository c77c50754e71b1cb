/** Fetches the rows related to many rows in one statement, and tells which belongs to which. */

import { groupBy } from "../../core/lists.js";
import type { Context } from "../../core/persister/context.js";
import type { CallOptions } from "../../core/session/settings.js";
import {
  Bindings,
  whereClause,
  type Condition,
} from "../../core/statements/bindings.js";
import { orderClause } from "../../core/statements/builder.js";
import { aroundTuples } from "../../core/statements/conditions.js";
import type { SortTerm } from "../../core/statements/descriptions.js";
import { decodeAt, identityOf, operandsOf } from "../../core/table/keys.js";
import type { Hop, Relation } from "../../core/table/relation.js";
import type { Column } from "../../core/values/column.js";
import { joinOn, qualified, scopeOf } from "./joins.js";

export interface Fetch extends CallOptions {
  /** The related table's, which start each raw row. */
  readonly columns: readonly Column[];
  readonly where?: Condition | undefined;
  readonly sort?: readonly SortTerm[];
  readonly limitEach?: number | undefined;
  readonly limitAll?: number | undefined;
  readonly lock?: "update" | "share" | undefined;
}

/** The rows of one statement, and how to tell which source row each is for. */
interface Source {
  readonly from: Condition;
  readonly where: Condition | undefined;
  readonly keys: readonly string[];
  /** Tell apart keys that a collation finds equal. */
  readonly tiebreakers: readonly string[];
  readonly decoders: readonly Column[];
}

/** The columns of a source row that a relation starts from, in the form that holds any value. */
export function startOf({ through, hop }: Relation): Column[] {
  return (through ?? hop).from.map((column) => column.exact);
}

/** `tuples` are values of `startOf`, and the result is keyed by their identity. `context` is the related table's. */
export async function fetchRelated(
  context: Context,
  relation: Relation,
  tuples: readonly (readonly unknown[])[],
  fetch: Fetch,
): Promise<Map<string, unknown[][]>> {
  if (tuples.length === 0) return new Map();
  const { through, hop } = relation;
  if (
    through ??
    (!hop.toParent || matchesExactly(hop) || !isTextOrInteger(hop))
  )
    return fetchFrom(context, sourceOf(context, relation, tuples), fetch);
  // A loosely compared key is nearly always spelled as its parent spells it, which spares joining the source table.
  const found = await fetchFrom(context, firstStep(hop, tuples, true), fetch);
  const start = startOf(relation);
  const rest = tuples.filter((tuple) => !found.has(identityOf(start, tuple)));
  if (found.size === 0 || rest.length === 0) return found;
  return new Map([
    ...found,
    ...(await fetchFrom(context, firstStep(hop, rest, false), fetch)),
  ]);
}

function isTextOrInteger({ from, to }: Hop): boolean {
  return from.every(
    ({ kind, spec }, at) =>
      kind === to[at]?.kind &&
      (kind === "text" || kind === "integer") &&
      !spec.dimensions,
  );
}

async function fetchFrom(
  context: Context,
  source: Source,
  fetch: Fetch,
): Promise<Map<string, unknown[][]>> {
  const { table, session } = context;
  const out = new Bindings(table.dialect);
  const needsBigInt = [...fetch.columns, ...source.decoders].some(
    (column) => column.codec.needsBigInt,
  );
  const statement = out.statement(
    selectText(out, context, source, fetch),
    fetch.lock ? "lock" : "read",
    { needsBigInt, owner: table },
  );
  const { rows } = await session.run(statement, fetch);
  return groupBy(rows, (raw) =>
    identityOf(
      source.decoders,
      decodeAt(source.decoders, raw, fetch.columns.length),
    ),
  );
}

const names = (prefix: string, columns: readonly unknown[]): string[] =>
  columns.map((_, at) => `storedhash_${prefix}${at}`);
const aliased = (
  terms: readonly string[],
  aliases: readonly string[],
): string[] => terms.map((term, at) => `${term} AS ${aliases[at] ?? ""}`);
const sqlOf = (columns: readonly Column[]): string[] =>
  columns.map((column) => column.sql);

function selectText(
  out: Bindings,
  { table, scope }: Context,
  source: Source,
  fetch: Fetch,
): string {
  const { sort = [], limitEach } = fetch;
  const terms = [
    ...fetch.columns.map((column) => column.select),
    ...source.keys.map(
      (key, at) => source.decoders[at]?.codec.select?.(key) ?? key,
    ),
  ];
  const list = aliased(terms, names("c", terms)).join(", ");
  const rest = (): string =>
    `FROM ${source.from(out)}${whereClause(out, source.where, fetch.where, scope?.condition)}`;
  if (limitEach === undefined) {
    const { syntax } = table.dialect;
    const lock = fetch.lock
      ? ` ${syntax.lock(fetch.lock, "", syntax.quoteName(table.spec.name))}`
      : "";
    return `SELECT ${list} ${rest()}${orderClause(out, sort)}${fetch.limitAll === undefined ? "" : ` LIMIT ${out.bind(String(fetch.limitAll))}`}${lock}`;
  }
  const rank = `ROW_NUMBER() OVER (PARTITION BY ${[...source.keys, ...source.tiebreakers].join(", ")}${orderClause(out, sort)})`;
  return `SELECT * FROM (SELECT ${list}, ${rank} AS storedhash_rank ${rest()}) AS storedhash_ranked WHERE storedhash_rank <= ${limitEach} ORDER BY storedhash_rank`;
}

/** Whether two rows are related exactly when their keys have one identity. */
function matchesExactly({ from, to }: Hop): boolean {
  return from.every(
    (column, at) =>
      column.comparesExactly &&
      to[at]?.comparesExactly &&
      to[at].kind === column.kind,
  );
}

function sourceOf(
  context: Context,
  { through, hop }: Relation,
  tuples: readonly (readonly unknown[])[],
): Source {
  const first = firstStep(
    through ?? hop,
    tuples,
    matchesExactly(through ?? hop),
  );
  if (!through) return first;
  // The junction's columns get names of ours, so that those of the related table need no qualifier.
  const [keys, tiebreakers, onward] = [
    names("key", first.keys),
    names("bytes", first.tiebreakers),
    names("next", hop.from),
  ];
  const list = aliased(
    [...first.keys, ...first.tiebreakers, ...sqlOf(hop.from)],
    [...keys, ...tiebreakers, ...onward],
  ).join(", ");
  const on = joinOn(hop, onward, qualified(hop.target.sql, hop.to));
  const pair = [...through.to, ...hop.from];
  const { key, uniqueKeys } = through.target;
  const distinct = [key, ...uniqueKeys].some(
    (columns) =>
      columns.length > 0 && columns.every((column) => pair.includes(column)),
  )
    ? ""
    : "DISTINCT ";
  const junction: Condition = (out) =>
    `SELECT ${distinct}${list} FROM ${first.from(out)}${whereClause(out, first.where, scopeOf(context, through.target))}`;
  return {
    ...first,
    from: (out) =>
      `(${junction(out)}) AS storedhash_link JOIN ${hop.target.sql} ON ${on}`,
    where: undefined,
    keys,
    tiebreakers,
  };
}

/**
 * Where only the database can say which keys are equal, the source table is joined in, and each row then carries its
 * source's key exactly as stored.
 */
function firstStep(
  hop: Hop,
  tuples: readonly (readonly unknown[])[],
  exact: boolean,
): Source {
  const decoders = (exact ? hop.to : hop.from).map((column) => column.exact);
  const listed = aroundTuples(
    decoders,
    tuples.map((tuple) => operandsOf(decoders, tuple)),
  );
  if (exact)
    return {
      from: () => hop.target.sql,
      where: listed,
      keys: sqlOf(hop.to),
      tiebreakers: [],
      decoders,
    };
  const [keys, tiebreakers] = [
    names("own", hop.from),
    names("verbatim", hop.from),
  ];
  const verbatim = hop.from.map((column) =>
    column.dialect.syntax.verbatim(column.sql),
  );
  const list = aliased(
    [...sqlOf(hop.from), ...verbatim],
    [...keys, ...tiebreakers],
  ).join(", ");
  const on = joinOn(hop, keys, qualified(hop.target.sql, hop.to));
  const from: Condition = (out) =>
    `(SELECT DISTINCT ${list} FROM ${hop.source.sql}${whereClause(out, listed)}) AS storedhash_source JOIN ${hop.target.sql} ON ${on}`;
  return { from, where: undefined, keys, tiebreakers, decoders };
}
