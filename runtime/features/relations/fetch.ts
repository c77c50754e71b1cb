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
import type { Hop, Relation } from "../../core/table/relation.js";
import type { Column } from "../../core/values/column.js";
import { joinOn, qualified, unscoped } from "./joins.js";

export interface FetchOptions
  extends
    CallOptions,
    Pick<Select, "where" | "outsideScope" | "sort" | "limit" | "lock"> {
  /** The related table's, which start each raw row. */
  readonly columns: readonly Column[];
  /** The limit for each source row. */
  readonly limitEach?: number | undefined;
}

/** Finds the related rows, and the key of the source row that each is for. */
interface Lookup extends Pick<Select, "join" | "where"> {
  readonly keys: readonly string[];
  /** Tell apart keys that a collation finds equal. */
  readonly tiebreakers: readonly string[];
  readonly decoders: readonly Column[];
}

type RowsByKey = Map<string, unknown[][]>;

/** The columns of a source row that a relation starts from, in the form that holds any value. */
export function startOf({ through, hop }: Relation): Column[] {
  return (through ?? hop).from.map((column) => column.exact);
}

/** `tuples` are values of `startOf`, and the result is keyed by their identity. `context` is the related table's. */
export async function fetchRelated(
  context: Context,
  relation: Relation,
  tuples: readonly (readonly unknown[])[],
  options: FetchOptions,
): Promise<RowsByKey> {
  if (tuples.length === 0) return new Map();
  const { through, hop } = relation;
  const first = through ?? hop;
  const fetch = (wanted: typeof tuples, exact: boolean): Promise<RowsByKey> => {
    const lookup = directLookup(context, first, wanted, exact);
    return runLookup(
      context,
      through ? junctionLookup(context, through, hop, lookup) : lookup,
      options,
    );
  };
  const exact = matchesExactly(first);
  if (exact || !first.toParent || !isTextOrInteger(hop))
    return fetch(tuples, exact);
  // A case-insensitive key is nearly always spelled as its parent spells it, which saves joining the source table.
  const found = await fetch(tuples, true);
  const start = startOf(relation);
  const rest = tuples.filter((tuple) => !found.has(identityOf(start, tuple)));
  if (found.size === 0 || rest.length === 0) return found;
  return new Map([...found, ...(await fetch(rest, false))]);
}

function isTextOrInteger({ from, to }: Hop): boolean {
  return from.every(
    ({ kind, spec }, at) =>
      kind === to[at]?.kind &&
      (kind === "text" || kind === "integer") &&
      !spec.dimensions,
  );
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

async function runLookup(
  context: Context,
  { join, where, keys, tiebreakers, decoders }: Lookup,
  options: FetchOptions,
): Promise<RowsByKey> {
  const { columns, limitEach, sort, limit, lock, outsideScope } = options;
  const terms = [
    ...columns.map((column) => column.select),
    ...keys.map((key, at) => decoders[at]?.codec.select?.(key) ?? key),
  ];
  const statement = build(context, {
    select: aliased(terms, aliasesFor("c", terms)),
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
    needsBigInt: [...columns, ...decoders].some(
      ({ codec }) => codec.needsBigInt,
    ),
  });
  const { rows } = await context.session.run(statement, options);
  return groupBy(rows, (raw) => identityAt(decoders, raw, columns.length));
}

const aliasesFor = (prefix: string, terms: readonly unknown[]): string[] =>
  terms.map((_, at) => `storedhash_${prefix}${at}`);
const aliased = (terms: readonly string[], names: readonly string[]): string =>
  terms.map((term, at) => `${term} AS ${names[at] ?? ""}`).join(", ");
const sqlOf = (columns: readonly Column[]): string[] =>
  columns.map((column) => column.sql);

/** Joins the hop's target to `rows` of its source, in which the hop's columns are named `from`. */
function joinTo(
  hop: Hop,
  from: readonly string[],
  alias: string,
  rows: Expression,
): Select["join"] {
  return {
    rows: (out) => `(${rows(out)}) AS ${alias}`,
    on: (out) =>
      joinOn(hop, from, qualified(out.tableName(hop.target), hop.to)),
  };
}

/** Unless `exact`, only the database can tell which keys are equal, so each row is joined to its source's key as stored. */
function directLookup(
  context: Context,
  hop: Hop,
  tuples: readonly (readonly unknown[])[],
  exact: boolean,
): Lookup {
  const decoders = (exact ? hop.to : hop.from).map((column) => column.exact);
  const where = aroundTuples(
    decoders,
    tuples.map((tuple) => operandsOf(decoders, tuple)),
  );
  if (exact) return { where, keys: sqlOf(hop.to), tiebreakers: [], decoders };
  const keys = aliasesFor("own", hop.from);
  const tiebreakers = aliasesFor("verbatim", hop.from);
  const { syntax } = hop.source.dialect;
  const select = aliased(
    [...sqlOf(hop.from), ...hop.from.map(({ sql }) => syntax.verbatim(sql))],
    [...keys, ...tiebreakers],
  );
  const source = unscoped(context, hop.source);
  const rows = nested(source, { select, distinct: true, where });
  const join = joinTo(hop, keys, "storedhash_source", rows);
  return { join, keys, tiebreakers, decoders };
}

/** Extends `first`, a lookup of the junction's rows, to the related table. */
function junctionLookup(
  context: Context,
  through: Hop,
  hop: Hop,
  first: Lookup,
): Lookup {
  // The junction's columns are renamed, so that those of the related table need no qualifier.
  const keys = aliasesFor("key", first.keys);
  const tiebreakers = aliasesFor("bytes", first.tiebreakers);
  const next = aliasesFor("next", hop.from);
  const junction = through.target;
  const foreignKeys = [...through.to, ...hop.from];
  const rows = nested(contextFor(junction, context), {
    select: aliased(
      [...first.keys, ...first.tiebreakers, ...sqlOf(hop.from)],
      [...keys, ...tiebreakers, ...next],
    ),
    distinct: !keysOf(junction).some((key) => covers(foreignKeys, key)),
    join: first.join,
    where: first.where,
  });
  const join = joinTo(hop, next, "storedhash_link", rows);
  return { join, keys, tiebreakers, decoders: first.decoders };
}
