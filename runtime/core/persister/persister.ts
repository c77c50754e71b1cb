/** Puts the methods together. A persister has only those that its table can serve. */

import { sharedKey } from "../copies.js";
import type { Statement } from "../dialect.js";
import { ValidationError } from "../errors.js";
import { checkOptions } from "../options.js";
import type { Table } from "../table/table.js";
import { aggregate } from "./aggregate.js";
import type { Context, ScopeRule } from "./context.js";
import { deleteAll, deleteRows, deleteStatement } from "./delete.js";
import { scopedSessionOf, keepingSettings } from "./scoped-session.js";
import { createMany, insertMany } from "./insert-many.js";
import { create, insert, insertStatement } from "./insert.js";
import { pkeyvals, whereid } from "./keys.js";
import { cols } from "./live-columns.js";
import { load, loadOrThrow, loadStatement } from "./load.js";
import { page } from "./page.js";
import {
  count,
  countStatement,
  exists,
  existsStatement,
  firstSelect,
  loadFirst,
  loadset,
  loadsetSelect,
  stream,
} from "./read.js";
import { saveMany } from "./save-many.js";
import { save } from "./save.js";
import { compileScope, contextFor, liftingRule, softIf } from "./scope.js";
import { updateWhere, updateWhereStatement } from "./update-where.js";
import { update, updateStatement } from "./update.js";
import { upsert, upsertStatement } from "./upsert.js";

const CONTEXT = Symbol.for(sharedKey("context"));

/** A persister as the runtime sees it. Users see `Persister`, whose members follow the table's types. */
export interface AnyPersister {
  readonly name: string;
  readonly pkey: readonly string[];
  readonly readonly: boolean;
  readonly [CONTEXT]: Context;
}

interface Abilities {
  readonly writable: boolean;
  readonly keyed: boolean;
  /** Has a primary or a unique key. */
  readonly addressable: boolean;
  /** The same, or has a partial unique index. */
  readonly anyUnique: boolean;
}

/** Returns the members to add to the persisters with these abilities. */
export type MethodFactory = (abilities: Abilities) => object;

type Arguments = [a: never, b: never, c: never, d: never, e: never];
type PersisterCall = (context: Context, ...given: Arguments) => unknown;
type Method = (this: AnyPersister, ...given: Arguments) => unknown;

export function contextOf(persister: AnyPersister): Context {
  return persister[CONTEXT];
}

export function isPersister(value: unknown): value is AnyPersister {
  return typeof value === "object" && value !== null && CONTEXT in value;
}

function methods(
  calls: Record<string, PersisterCall>,
  wrap: (call: PersisterCall, name: string) => Method,
): Record<string, Method> {
  return Object.fromEntries(
    Object.entries(calls).map(([name, call]) => [name, wrap(call, name)]),
  );
}

/** Methods that always return a promise, whether their call waits, answers at once or throws. */
export function asyncMethods(
  calls: Record<string, PersisterCall>,
): Record<string, Method> {
  return methods(
    calls,
    (call, name) =>
      function method(a, b, c, d, e) {
        const context = this[CONTEXT];
        const { tracing } = context.session.state;
        if (tracing)
          return tracing.call(
            name,
            context.table.spec.name,
            call.bind(undefined, context, a, b, c, d, e),
          );
        try {
          return Promise.resolve(call(context, a, b, c, d, e));
        } catch (error) {
          // A check lies deep enough to push the caller's own line out of the stack.
          if (error instanceof ValidationError)
            Error.captureStackTrace(error, method);
          return Promise.reject(
            error instanceof Error ? error : new Error(String(error)),
          );
        }
      },
  );
}

export function syncMethods(
  calls: Record<string, PersisterCall>,
): Record<string, Method> {
  return methods(
    calls,
    (call) =>
      function (a, b, c, d, e) {
        return call(this[CONTEXT], a, b, c, d, e);
      },
  );
}

function statementsOf({
  writable,
  addressable,
  anyUnique,
}: Abilities): Record<
  string,
  (context: Context, ...rest: never[]) => Statement
> {
  return {
    loadset: (context, filter, sort, options) =>
      loadsetSelect(context, filter, sort, options).statement(),
    loadFirst: (context, filter, sort, options) =>
      firstSelect(context, filter, sort, options).statement(),
    count: countStatement,
    exists: existsStatement,
    ...(addressable && { load: loadStatement }),
    ...(writable && {
      insert: insertStatement,
      updateWhere: updateWhereStatement,
      delete: deleteStatement,
    }),
    ...(writable && addressable && { update: updateStatement }),
    ...(writable && anyUnique && { upsert: upsertStatement }),
  };
}

const core: MethodFactory = (abilities) => {
  const { writable, keyed, addressable, anyUnique } = abilities;
  const statements = Object.entries(statementsOf(abilities));
  return {
    ...asyncMethods({
      loadset,
      loadFirst,
      count,
      exists,
      aggregate,
      cols,
      ...(addressable && { load, loadOrThrow }),
      ...(keyed && { page }),
      ...(writable && {
        insert,
        create,
        insertMany,
        createMany,
        updateWhere,
        delete: deleteRows,
        deleteAll,
      }),
      ...(writable && keyed && { save }),
      ...(writable && addressable && { update, saveMany }),
      ...(writable && anyUnique && { upsert }),
    }),
    ...syncMethods({ stream, ...(keyed && { pkeyvals, whereid }) }),

    scope(
      this: AnyPersister,
      filter: unknown,
      options?: { sort?: unknown; soft?: unknown },
    ): AnyPersister {
      const context = this[CONTEXT];
      const { sort, soft } = checkOptions(options, ["sort", "soft"], this.name);
      const scope = compileScope(context, filter, sort);
      // As a rule, it also holds where a relation leads back to this table.
      const rule: ScopeRule = (table) =>
        table === context.table ? scope : undefined;
      return withRules(this, [softIf(soft, rule)]);
    },

    withoutSoftScopes(this: AnyPersister): AnyPersister {
      return withRules(this, [liftingRule()]);
    },

    using(this: AnyPersister, dbh: unknown): AnyPersister {
      const context = this[CONTEXT];
      const { session, rules } = keepingSettings(
        context.session,
        scopedSessionOf(context.session.dialect, dbh ?? null),
      );
      // The scopes of both hold, so that moving a persister never widens what it can reach.
      const added = rules.filter((rule) => !context.rules.includes(rule));
      return withRules(this, added, session);
    },

    get toSql(): object {
      const context = (this as AnyPersister)[CONTEXT];
      const textOf = ([name, statementOf]: (typeof statements)[number]): [
        string,
        unknown,
      ] => [
        name,
        (...given: never[]) => {
          const { text, values } = statementOf(context, ...given);
          return { text, values: [...values] };
        },
      ];
      return Object.fromEntries(statements.map(textOf));
    },
  };
};

function instantiate(prototype: object, context: Context): AnyPersister {
  const { name, pkey, spec } = context.table;
  const persister = Object.assign(Object.create(prototype) as object, {
    name,
    pkey,
    readonly: spec.view === true,
  });
  // Not enumerable, so that printing a persister shows no connection settings.
  return Object.defineProperty(persister, CONTEXT, {
    value: context,
  }) as AnyPersister;
}

function withRules(
  persister: AnyPersister,
  added: readonly ScopeRule[],
  session = persister[CONTEXT].session,
): AnyPersister {
  const { table, rules, resolver } = persister[CONTEXT];
  return instantiate(
    Object.getPrototypeOf(persister) as object,
    contextFor(table, { session, rules: [...rules, ...added], resolver }),
  );
}

function abilitiesOf({ spec, key, uniqueKeys }: Table): Abilities {
  const addressable = key.length > 0 || uniqueKeys.length > 0;
  return {
    writable: !spec.view,
    keyed: key.length > 0,
    addressable,
    anyUnique: addressable || spec.partialKeys !== undefined,
  };
}

/** Returns a function that makes persisters with these layers on top of the core's methods. */
export function persisterFactory(
  layers: readonly MethodFactory[],
): (context: Context) => AnyPersister {
  const prototypes = new Map<string, object>();
  return (context) => {
    const abilities = abilitiesOf(context.table);
    const key = Object.values(abilities).join();
    let prototype = prototypes.get(key);
    if (!prototype) {
      prototypes.set(key, (prototype = {}));
      for (const layer of [core, ...layers])
        Object.defineProperties(
          prototype,
          Object.getOwnPropertyDescriptors(layer(abilities)),
        );
    }
    return instantiate(prototype, context);
  };
}

/** A persister with the core's methods alone. */
export const plainPersister = /* @__PURE__ */ persisterFactory([]);
