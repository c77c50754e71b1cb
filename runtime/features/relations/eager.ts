/** The `with` option. */

import { ValueError } from "../../core/errors.js";
import { checkCount, checkOptions } from "../../core/options.js";
import {
  onSession,
  type Context,
  type Eager,
} from "../../core/persister/context.js";
import { optionalFilter } from "../../core/persister/filter.js";
import { contextFor } from "../../core/persister/scope.js";
import { visibleColumns } from "../../core/persister/select.js";
import { sortWithKey } from "../../core/persister/sort.js";
import type { CallOptions } from "../../core/session/settings.js";
import { decodeAt, identityOf } from "../../core/table/keys.js";
import type { Relation } from "../../core/table/relation.js";
import type { Row } from "../../core/values/decoder.js";
import {
  isPlainObject,
  kindOfValue,
  setOwn,
} from "../../core/values/invalid-value.js";
import { fetchRelated, startOf } from "./fetch.js";
import { relationOf } from "./joins.js";

const MAX_WITH_DEPTH = 16;

interface RelationRequest extends Partial<
  Record<"filter" | "sort" | "attrs" | "omit" | "with", unknown>
> {
  readonly limit?: number;
}

/** Checks the whole request, at every level, before any statement runs. */
export function planEager(
  context: Context,
  requests: unknown,
  call: CallOptions,
  depth = 1,
): Eager {
  const { table } = context;
  if (!isPlainObject(requests))
    throw table.fail(
      `\`with\` is an object such as { albums: true }, not ${kindOfValue(requests)}`,
    );
  if (depth > MAX_WITH_DEPTH)
    throw table.fail(
      `\`with\` may be nested ${MAX_WITH_DEPTH} deep at most; use a recursive query in $sql for a tree`,
    );
  const parts = Object.entries(requests).map(([name, request]) => {
    if (request !== true && !isPlainObject(request))
      throw table.fail(
        `in \`with\`, ${name} takes true or an object of options`,
      );
    return planRelation(
      context,
      relationOf(context, name),
      request === true ? {} : request,
      call,
      depth,
    );
  });
  return {
    needs: parts.flatMap((part) => part.needs),
    attach: async (session, rows, raws, offset) => {
      for (const part of parts) {
        await part.attach(session, rows, raws, offset);
        offset += part.needs.length;
      }
    },
  };
}

function planRelation(
  context: Context,
  relation: Relation,
  given: RelationRequest,
  call: CallOptions,
  depth: number,
): Eager {
  const related = contextFor(relation.hop.target, context);
  const { table } = related;
  const request = checkOptions(
    given,
    ["filter", "sort", "attrs", "omit", "limit", "with"],
    table.name,
  );
  checkCount("limit", request.limit, 0, table.name);
  const where = optionalFilter(related, request.filter);
  const visible = visibleColumns(table, request);
  const inner =
    request.with === undefined
      ? undefined
      : planEager(related, request.with, call, depth + 1);
  const sort = sortWithKey(related, request.sort);
  const fetch = {
    ...call,
    columns: [...visible.columns, ...(inner?.needs ?? [])],
    where,
    sort: relation.many ? sort : [],
    limitEach: request.limit,
  };
  const needs = startOf(relation);
  // The type of such a relation has no null in it.
  const required =
    !relation.many &&
    relation.hop.toParent &&
    !relation.optional &&
    !("filter" in request || "limit" in request) &&
    !needs.some(({ spec }) => spec.nullable);
  return {
    needs,
    attach: async (session, rows, raws, offset) => {
      const tuples = new Map<string, unknown[]>();
      const identities = raws.map((raw) => {
        const tuple = decodeAt(needs, raw, offset);
        if (tuple.includes(null)) return undefined;
        const identity = identityOf(needs, tuple);
        tuples.set(identity, tuple);
        return identity;
      });
      const found = await fetchRelated(
        onSession(related, session),
        relation,
        [...tuples.values()],
        fetch,
      );
      const loaded: Row[] = [];
      const loadedRaws: unknown[][] = [];
      for (const [at, row] of rows.entries()) {
        const identity = identities[at];
        const group =
          (identity === undefined ? undefined : found.get(identity)) ?? [];
        // Decoded for each row, so that no two share an object.
        const members = group.map(visible.decode);
        if (required && members.length === 0)
          throw missingParent(context, relation);
        setOwn(
          row,
          relation.name,
          relation.many ? members : (members[0] ?? null),
        );
        if (!inner) continue;
        for (const member of members) loaded.push(member);
        for (const raw of group) loadedRaws.push(raw);
      }
      await inner?.attach(session, loaded, loadedRaws, visible.length);
    },
  };
}

function missingParent(
  { table }: Context,
  { name, hop }: Relation,
): ValueError {
  return new ValueError(
    `${table.name}.${name}: a row points at no ${hop.target.name}, or at one outside the scope; correct the row, or ask for { ${name}: { filter: {} } }, which allows null`,
    { table: table.name, column: hop.from[0]?.property },
  );
}
