/** Types the columns of plain SQL's results from their OIDs. */

import type { ColumnSpec } from "../../core/spec.js";
import type { Query, Result, ResultColumn } from "../../core/dialect.js";
import { kindOf } from "./column-types.js";

/** What a driver tells of a result's column. */
interface Field {
  readonly name: string;
  readonly dataTypeID: number;
}

/** Each type with its own OID and its array's. */
const BUILT_IN: Readonly<Record<string, readonly [number, number]>> = {
  boolean: [16, 1000],
  bytea: [17, 1001],
  name: [19, 1003],
  box: [603, 1020],
  bigint: [20, 1016],
  smallint: [21, 1005],
  integer: [23, 1007],
  text: [25, 1009],
  json: [114, 199],
  real: [700, 1021],
  "double precision": [701, 1022],
  char: [1042, 1014],
  varchar: [1043, 1015],
  date: [1082, 1182],
  time: [1083, 1183],
  timestamp: [1114, 1115],
  timestamptz: [1184, 1185],
  numeric: [1700, 1231],
  uuid: [2950, 2951],
  jsonb: [3802, 3807],
};

const specOfType = (type: string, array: boolean): ColumnSpec =>
  array
    ? { kind: kindOf(type), type: `${type}[]`, dimensions: Infinity }
    : { kind: kindOf(type), type };

const KNOWN: ReadonlyMap<number, ColumnSpec> = new Map(
  Object.entries(BUILT_IN).flatMap(([type, oids]) =>
    oids.map((oid, at) => [oid, specOfType(type, at === 1)] as const),
  ),
);

const LOOK_UP = `
  SELECT t.oid::bigint AS oid, e.oid IS NOT NULL AS is_array, base.oid::bigint AS base, pg_catalog.format_type(base.oid, NULL) AS name
  FROM pg_catalog.pg_type t
  LEFT JOIN pg_catalog.pg_type e ON e.typarray = t.oid AND e.typdelim = ','
  CROSS JOIN LATERAL (SELECT coalesce(nullif(e.typbasetype, 0), e.oid, t.oid) AS oid) base
  WHERE t.oid = ANY($1::oid[])`;

/** Each tenant's schema may have enums of its own. */
const MAX_CACHED = 2000;

export async function describe(
  result: Result,
  query: Query,
  cache: Map<unknown, ColumnSpec>,
): Promise<ResultColumn[]> {
  const fields = (result.fields ?? []) as Field[];
  const specs = new Map(
    fields.map(({ dataTypeID: oid }) => [
      oid,
      KNOWN.get(oid) ?? cache.get(oid),
    ]),
  );
  const unknown = [...specs.keys()].filter((oid) => !specs.get(oid));
  if (unknown.length > 0) {
    for (const row of await query<{
      oid: number;
      is_array: boolean;
      base: number;
      name: string;
    }>(LOOK_UP, [unknown])) {
      const spec = specOfType(
        KNOWN.get(row.base)?.type ?? row.name,
        row.is_array,
      );
      if (cache.size >= MAX_CACHED) cache.clear();
      cache.set(row.oid, spec);
      specs.set(row.oid, spec);
    }
  }
  return fields.map(({ name, dataTypeID }) => ({
    name,
    spec: specs.get(dataTypeID) ?? specOfType("unknown", false),
  }));
}
