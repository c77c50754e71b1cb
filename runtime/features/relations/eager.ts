/** Loads the relations and counts of a read's rows. */

import { ValueError } from "../../core/errors.js";
import {
  onSession,
  type Context,
  type Eager,
} from "../../core/persister/context.js";
import type { SelectRequest } from "../../core/persister/select.js";
import type { Session } from "../../core/session/session.js";
import type { CallOptions } from "../../core/session/settings.js";
import type { Select } from "../../core/statements/descriptions.js";
import type { ColumnList } from "../../core/table/column-list.js";
import { decodeAt, identityOf } from "../../core/table/keys.js";
import type { Relation } from "../../core/table/relation.js";
import type { Column } from "../../core/values/column.js";
import type { Row } from "../../core/values/decoder.js";
import { setOwn } from "../../core/values/objects.js";
import { fetchRelated, selectList, startOf } from "./fetch.js";
import { planLoad, type LoadPlan } from "./load-plan.js";

export type Raw = unknown[];

/** Runs `select` and loads its relations, in one statement where it can. An engine in this process needs none. */
export type NestedLoader = (
  plan: LoadPlan,
  select: Select,
  session: Session,
  call: CallOptions,
) => Promise<Raw[]>;

export function eagerFor(
  context: Context,
  visible: ColumnList,
  extra: readonly Column[],
  options: SelectRequest,
  loader: NestedLoader | undefined,
): Eager {
  const plan = planLoad(context, visible, extra, options);
  const call = { signal: options.signal, timeout: options.timeout };
  const list = context.table.empty.withAll(plan.columns).withAll(plan.needs);
  let loaded = false;
  return {
    needs: () => [...plan.needs, ...(plan.counted?.flatMap(startOf) ?? [])],
    select: {
      select:
        plan.counts.length === 0
          ? list
          : selectList(plan, [], options.distinct ? "selectGrouped" : "select"),
      needsBigInt: list.needsBigInt,
    },
    run:
      loader && plan.related.length > 0
        ? (select, session) => {
            loaded = true;
            return loader(plan, select, session, call);
          }
        : undefined,
    rows: async (raws, session) => {
      if (!loaded) await loadSeparately(plan, raws, session, call);
      return raws.map((raw) => rowOf(plan, raw));
    },
  };
}

/** Loads each relation of `raws` with a statement of its own. */
export async function loadSeparately(
  { related, relatedAt }: LoadPlan,
  raws: readonly Raw[],
  session: Session,
  call: CallOptions,
): Promise<void> {
  let offset = relatedAt;
  for (const [index, part] of related.entries()) {
    const { relation, start, where, sort, limit, plan } = part;
    const tuples = new Map<string, unknown[]>();
    const identities = raws.map((raw) => {
      const tuple = decodeAt(start, raw, offset);
      if (tuple.includes(null)) return undefined;
      const identity = identityOf(start, tuple);
      tuples.set(identity, tuple);
      return identity;
    });
    offset += start.length;
    const { context, columns, counts, needs } = plan;
    const found = await fetchRelated(
      onSession(context, session),
      relation,
      [...tuples.values()],
      { ...call, columns, counts, needs, where, sort, limitEach: limit },
    );
    for (const [at, raw] of raws.entries()) {
      const identity = identities[at];
      raw[relatedAt + index] =
        (identity === undefined ? undefined : found.get(identity)) ?? [];
    }
    if (plan.related.length > 0)
      await loadSeparately(
        plan,
        [...tuples.keys()].flatMap((identity) => found.get(identity) ?? []),
        session,
        call,
      );
  }
}

/** A raw row that several rows share is decoded for each, so that no two share an object. */
function rowOf(plan: LoadPlan, raw: Raw): Row {
  const row = plan.visible.decode(raw);
  let at = plan.columns.length;
  if (plan.counted) {
    const counts: Row = (row.$count = {});
    for (const { name } of plan.counted)
      setOwn(counts, name, Number(raw[at++]));
  }
  for (const { relation, required, plan: inner } of plan.related) {
    const raws = raw[at++] as Raw[];
    const first = raws[0];
    if (required && !first) throw missingParent(plan.context, relation);
    setOwn(
      row,
      relation.name,
      relation.many
        ? raws.map((each) => rowOf(inner, each))
        : first
          ? rowOf(inner, first)
          : null,
    );
  }
  return row;
}

function missingParent(
  { table }: Context,
  { name, step }: Relation,
): ValueError {
  return new ValueError(
    `${table.name}.${name}: a row points at no ${step.target.name}, or at one outside the scope; correct the row, or ask for { ${name}: { filter: {} } }, which allows null`,
    { table: table.name, column: step.from[0]?.property },
  );
}
