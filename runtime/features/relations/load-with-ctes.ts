/**
 * PostgreSQL's nested load: a CTE for each relation, joined to the keys in its parent's. Unlike a subquery for each row,
 * that reads a table once even if its foreign key has no index, and sends a row once however many rows refer to it.
 * Rows arrive as records, whose fields have the text that the columns themselves would have.
 */

import type { Bindings } from "../../core/statements/bindings.js";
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

/** A record holds a row's columns and counts, an identity for each of its relations, and then its parent's identity. */
interface Cte {
  readonly plan: LoadPlan;
  readonly select: Select;
  readonly name: string;
  readonly columns: readonly string[];
  readonly fields: readonly string[];
  readonly children: Cte[];
  readonly raws: Raw[];
}

const NONE: readonly Raw[] = [];

export const loadWithCtes: NestedLoader = async (
  plan,
  select,
  session,
  call,
) => {
  const ctes: Cte[] = [];
  const root = addCte(ctes, plan, { ...select, literalLimit: true });
  const statement = build(plan.context, {
    sql: (out) => render(out, ctes),
    effect: "read",
  });
  const { rows } = await session.run(statement, call);
  for (const [index, record] of rows)
    ctes[Number(index)]?.raws.push(parseRecord(record as string));
  for (const cte of ctes) link(cte);
  return root.raws;
};

/** A materialized CTE is scanned in the order that it was written in, and never in parallel. */
function render(out: Bindings, ctes: readonly Cte[]): string {
  const definitions = ctes.map(
    ({ plan, select, name, columns }) =>
      `${name}(${columns.join(", ")}) AS MATERIALIZED (${nested(plan.context, select)(out)})`,
  );
  const reads = ctes.map(
    ({ name, fields }, at) =>
      `SELECT ${at}, ROW(${fields.join(", ")})::text FROM ${name}`,
  );
  return `WITH ${definitions.join(", ")} ${reads.join(" UNION ALL ")}`;
}

function addCte(ctes: Cte[], plan: LoadPlan, select: Select): Cte {
  const isRoot = ctes.length === 0;
  const name = `storedhash_rows${ctes.length}`;
  const width = plan.relatedAt + plan.needs.length;
  const columns: string[] = [];
  for (let at = 0; at < (isRoot ? width : width + 1); at++)
    columns.push(`c${at}`);
  const fields = columns.slice(0, plan.relatedAt);
  const cte: Cte = {
    plan,
    select,
    name,
    columns,
    fields,
    children: [],
    raws: [],
  };
  ctes.push(cte);
  let offset = plan.relatedAt;
  for (const part of plan.related) {
    const key = columns.slice(offset, (offset += part.start.length));
    const identity = identitySql(part.start, key);
    fields.push(identity);
    cte.children.push(
      addCte(ctes, part.plan, relatedSelect(part, name, key, identity)),
    );
  }
  if (!isRoot) fields.push(`c${width}`);
  return cte;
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

/** Replaces each identity in the CTE's rows with the rows that it leads to. */
function link({ plan, children, raws }: Cte): void {
  for (const [index, child] of children.entries()) {
    const last = child.fields.length - 1;
    const groups = new Map<unknown, Raw[]>();
    for (const raw of child.raws) {
      const group = groups.get(raw[last]);
      if (group) group.push(raw);
      else groups.set(raw[last], [raw]);
    }
    const at = plan.relatedAt + index;
    for (const raw of raws) raw[at] = groups.get(raw[at]) ?? NONE;
  }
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
