/**
 * PostgreSQL's nested load: a CTE for each relation, joined to the keys in its parent's. Unlike a subquery for each row,
 * that reads a table once even if its foreign key has no index, and sends a row once however many rows refer to it.
 * Rows arrive as records, whose fields have the text that the columns themselves would have.
 */

import { groupBy } from "../../core/lists.js";
import type { Bindings, Expression } from "../../core/statements/bindings.js";
import { build, nested } from "../../core/statements/builder.js";
import type { Select } from "../../core/statements/descriptions.js";
import type { Column } from "../../core/values/column.js";
import type { NestedLoader, Raw } from "./eager.js";
import {
  aliased,
  aliasesFor,
  joinTo,
  junctionLookup,
  lookupSelect,
  matchesExactly,
  type Lookup,
} from "./fetch.js";
import type { LoadPlan, RelatedPlan } from "./load-plan.js";
import { cachedStatement } from "./statement-cache.js";

/** A record holds a row's columns and counts, an identity for each of its relations, and then its parent's identity. */
interface Cte {
  readonly definition: Expression;
  readonly record: string;
}

const NONE: readonly Raw[] = [];

export const loadWithCtes: NestedLoader = async (
  plan,
  select,
  session,
  call,
) => {
  const statement = cachedStatement(plan, select, "", () => {
    const ctes: Cte[] = [];
    addCte(ctes, plan, { ...select, literalLimit: true });
    return build(plan.context, {
      sql: (out) => render(out, ctes),
      effect: "read",
    });
  });
  const { rows } = await session.run(statement, call);
  const byCte: Raw[][] = [];
  for (const [index, record] of rows)
    (byCte[Number(index)] ??= []).push(parseRecord(record as string));
  link(plan, byCte, 0);
  return byCte[0] ?? [];
};

/** A materialized CTE is scanned in the order that it was written in, and never in parallel. */
function render(out: Bindings, ctes: readonly Cte[]): string {
  const definitions = ctes.map(({ definition }) => definition(out));
  const reads = ctes.map(({ record }, at) => `SELECT ${at}, ${record}`);
  return `WITH ${definitions.join(", ")} ${reads.join(" UNION ALL ")}`;
}

function addCte(ctes: Cte[], plan: LoadPlan, select: Select): void {
  const isRoot = ctes.length === 0;
  const name = `storedhash_rows${ctes.length}`;
  const width = plan.relatedAt + plan.needs.length;
  const columns = Array.from(
    { length: isRoot ? width : width + 1 },
    (_, at) => `c${at}`,
  );
  let offset = plan.relatedAt;
  const children = plan.related.map((part) => {
    const key = columns.slice(offset, (offset += part.start.length));
    return { part, key, identity: identitySql(part.start, key) };
  });
  const fields = [
    ...columns.slice(0, plan.relatedAt),
    ...children.map(({ identity }) => identity),
    ...columns.slice(width),
  ];
  ctes.push({
    definition: (out) =>
      `${name}(${columns.join(", ")}) AS MATERIALIZED (${nested(plan.context, select)(out)})`,
    record: `ROW(${fields.join(", ")})::text FROM ${name}`,
  });
  for (const { part, key, identity } of children)
    addCte(ctes, part.plan, relatedSelect(part, name, key, identity));
}

/** Rows are matched by the text of the parent's key as it is stored, so only the server compares keys. */
function identitySql(start: readonly Column[], key: readonly string[]): string {
  const [only] = start;
  return start.length === 1 &&
    !only?.spec.dimensions &&
    (only?.kind === "integer" || only?.kind === "uuid")
    ? key.join()
    : `ROW(${key.join(", ")})::text COLLATE "C"`;
}

function relatedSelect(
  { relation: { through, step }, plan, where, sort, limit }: RelatedPlan,
  parent: string,
  key: readonly string[],
  identity: string,
): Select {
  const first = through ?? step;
  const own = aliasesFor("own", key);
  // Any other collation would win over that of the related column, and so rule out its index.
  const values = matchesExactly(first)
    ? key.map((name, at) =>
        first.from[at]?.kind === "text" ? `${name} COLLATE "default"` : name,
      )
    : key;
  const source = `SELECT DISTINCT ${aliased(values, own)}, ${identity} AS storedhash_identity FROM ${parent}`;
  const lookup: Lookup = {
    join: joinTo(first, own, "storedhash_source", () => source),
    keys: ["storedhash_identity"],
    tiebreakers: [],
    decoders: [],
  };
  const { context, columns, counts, needs } = plan;
  return lookupSelect(
    through ? junctionLookup(context, through, step, lookup) : lookup,
    { columns, counts, needs, where, sort, limitEach: limit },
  );
}

/** Replaces each identity in the rows of the CTE at `index` with the rows that it leads to. Returns the index after its descendants. */
function link(
  { related, relatedAt }: LoadPlan,
  byCte: readonly (Raw[] | undefined)[],
  index: number,
): number {
  let next = index + 1;
  let at = relatedAt;
  for (const { plan } of related) {
    const last = plan.relatedAt + plan.related.length;
    const groups = groupBy(byCte[next] ?? NONE, (raw) => raw[last]);
    for (const raw of byCte[index] ?? NONE)
      raw[at] = groups.get(raw[at]) ?? NONE;
    at++;
    next = link(plan, byCte, next);
  }
  return next;
}

const QUOTE = 34;

/** Reads `(1,,"a ""b""")`. An empty field is NULL, and inside quotes a quote or a backslash is doubled. */
function parseRecord(text: string): Raw {
  const fields: Raw = [];
  const last = text.length - 1;
  for (let at = 1, end; at <= last; at = end + 1) {
    if (text.charCodeAt(at) === QUOTE) {
      end = text.indexOf('"', at + 1) + 1;
      while (text.charCodeAt(end) === QUOTE)
        end = text.indexOf('"', end + 1) + 1;
      let field = text.slice(at + 1, end - 1);
      if (field.includes('"')) field = field.replaceAll('""', '"');
      fields.push(
        field.includes("\\") ? field.replaceAll("\\\\", "\\") : field,
      );
    } else {
      end = text.indexOf(",", at);
      if (end < 0) end = last;
      fields.push(end === at ? null : text.slice(at, end));
    }
  }
  return fields;
}
