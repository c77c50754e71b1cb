/** Resolves domains and arrays to the type that values really have. */

import type { Kind } from "../../core/schema.js";
import { valueLists, type ValueList } from "../check-labels.js";
import { tokenize } from "../sql-tokens.js";
import { delimiterOf } from "../../dialects/postgres/arrays.js";
import type { TypeRow } from "./query.js";
import { kindOf } from "../../dialects/postgres/column-types.js";

export interface ResolvedType {
  readonly kind: Kind;
  readonly type: string;
  /** Set for arrays: as many as the type declares, and at least one. */
  readonly dimensions?: number | undefined;
  readonly domain?: boolean;
  readonly required?: boolean;
  readonly default?: string | undefined;
  readonly labels?: readonly string[];
  /** From the checks of domains. For an array they hold its elements. */
  readonly lists: readonly ValueList[];
}

const SHORT_NAMES: readonly (readonly [RegExp, string])[] = [
  [/^character varying/, "varchar"],
  [/^character(?=\(|$)/, "char"],
  [/^bit varying/, "varbit"],
  [/^(timestamp|time)(\(\d+\))? with time zone$/, "$1tz$2"],
  [/^(timestamp|time)(\(\d+\))? without time zone$/, "$1$2"],
];

export function typeResolver(
  rows: readonly TypeRow[],
): (id: string) => ResolvedType {
  const byId = new Map(rows.map((row) => [row.id, row]));

  function resolve(row: TypeRow): ResolvedType {
    const inner = byId.get(row.inner ?? "");
    if (row.form === "enum")
      return {
        kind: "enum",
        type: row.sql,
        labels: row.labels ?? [],
        lists: [],
      };
    if (inner && row.form === "domain") return domainOf(row, resolve(inner));
    if (inner && row.form === "array") return arrayOf(inner, resolve(inner));
    const type = shortName(row);
    return { kind: kindOf(type), type, lists: [] };
  }

  const resolved = new Map(rows.map((row) => [row.id, resolve(row)]));
  return (id) => resolved.get(id) ?? { kind: "other", type: "", lists: [] };
}

function domainOf(domain: TypeRow, base: ResolvedType): ResolvedType {
  const checks = base.dimensions ? [] : (domain.checks ?? []);
  return {
    ...base,
    domain: true,
    dimensions: base.dimensions && Math.max(base.dimensions, domain.dimensions),
    required: domain.required || base.required === true,
    // A domain copies its base's default when it is made, and does not look there again.
    default: domain.default,
    lists: [...checks.flatMap((c) => valueLists(tokenize(c))), ...base.lists],
  };
}

function arrayOf(row: TypeRow, element: ResolvedType): ResolvedType {
  if (row.delimiter !== delimiterOf(element.type))
    return { kind: "other", type: `${element.type}[]`, lists: [] };
  // The elements are arrays in their own right, by way of a domain, and each arrives as text.
  if (element.dimensions)
    return { kind: "other", type: `${row.sql}[]`, dimensions: 1, lists: [] };
  return {
    ...element,
    type: `${element.type}[]`,
    dimensions: 1,
    required: false,
    default: undefined,
  };
}

function shortName({ sql, extensionSchema }: TypeRow): string {
  // Where an extension is installed differs from one server to the next.
  if (extensionSchema && sql.startsWith(`${extensionSchema}.`))
    return sql.slice(extensionSchema.length + 1);
  return SHORT_NAMES.reduce(
    (name, [long, short]) => name.replace(long, short),
    sql,
  );
}
