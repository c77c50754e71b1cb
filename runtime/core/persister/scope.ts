import { ValidationError } from "../errors.js";
import { allOf, ALWAYS } from "../statements/bindings.js";
import type { Scope } from "../statements/builder.js";
import { Operator } from "../statements/operators.js";
import { Sql } from "../statements/sql.js";
import type { Table } from "../table/table.js";
import { isPlainObject } from "../values/objects.js";
import { isDate } from "../values/realm.js";
import type { Context, ScopeRule } from "./context.js";
import { compileFilter } from "./filter.js";
import { compileSort } from "./sort.js";

export function compileScope(
  context: Context,
  filter: unknown,
  sort?: unknown,
): Scope {
  const condition = compileFilter(context, filter) ?? ALWAYS;
  const terms = compileSort(context, sort);
  return {
    condition,
    fixed: equalitiesOf(context.table, filter),
    sort: terms.length > 0 ? terms : undefined,
  };
}

function equalitiesOf(table: Table, filter: unknown): Scope["fixed"] {
  if (filter instanceof Operator) {
    return filter.operation.op === "and"
      ? filter.operation.parts.flatMap((part) => equalitiesOf(table, part))
      : [];
  }
  return Object.entries(isPlainObject(filter) ? filter : {}).flatMap(
    ([name, given]) => {
      const column = table.find(name);
      if (!column || given instanceof Operator || given instanceof Sql)
        return [];
      // A copy, so that changing the caller's object later cannot move the scope.
      const value =
        given === null || typeof given !== "object"
          ? given
          : column.copy(given);
      if (isDate(given) && column.identity(value) !== column.identity(given)) {
        throw column.fail(
          "keeps fewer digits of a second than this Date has, so no row could be in the scope; round it first",
        );
      }
      return [{ column, value, identity: column.identity(value) }];
    },
  );
}

/** Both hold, and the later one's sort wins. */
export function joinScopes(
  first: Scope | undefined,
  second: Scope | undefined,
): Scope | undefined {
  if (!first || !second) return first ?? second;
  return {
    condition: allOf([first.condition, second.condition]),
    fixed: [...first.fixed, ...second.fixed],
    sort: second.sort ?? first.sort,
  };
}

export function scopeByRules(
  table: Table,
  rules: readonly ScopeRule[],
): Scope | undefined {
  const lifted = rules.findLastIndex(({ kind }) => kind === "lift");
  return rules.reduce<Scope | undefined>(
    (scope, rule, at) =>
      rule.kind === "soft" && at < lifted
        ? scope
        : joinScopes(scope, rule(table)),
    undefined,
  );
}

/** A soft scope only hides rows: it fixes no column. `soft` is the caller's option. */
export function softIf(soft: unknown, rule: ScopeRule): ScopeRule {
  if (soft === undefined || soft === false) return rule;
  if (soft !== true) throw new ValidationError("soft must be true or false");
  const hiding: ScopeRule = (table) => {
    const scope = rule(table);
    return scope && { ...scope, fixed: [] };
  };
  return Object.assign(hiding, { kind: "soft" } as const);
}

export function liftingRule(): ScopeRule {
  return Object.assign(() => undefined, { kind: "lift" } as const);
}

/** Another table of the same `db`, held to that `db`'s scopes. */
export function contextFor(
  table: Table,
  { session, rules, resolver }: Omit<Context, "table" | "scope">,
): Context {
  return { table, session, scope: scopeByRules(table, rules), rules, resolver };
}
