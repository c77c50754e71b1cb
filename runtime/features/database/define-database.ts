import type { Engine } from "../../core/driver.js";
import {
  persisterFactory,
  type MethodFactory,
} from "../../core/persister/persister.js";
import { connectSession } from "../../core/session/open.js";
import type { ValueSettings } from "../../core/values/read-as.js";
import type { Connect } from "../../types/database.js";
import type { NestedLoader } from "../relations/eager.js";
import { relationMethods } from "../relations/methods.js";
import { relationResolver } from "../relations/relations.js";
import type { RelationSpecs } from "../relations/spec.js";
import {
  DatabaseBase,
  unknownTable,
  type GeneratedTables,
  type QueriesFactory,
} from "./database.js";
import { definedBy } from "./define-table.js";
import { checkMovable, warnOfSearchPath } from "./search-path.js";

export interface DatabaseSpec<Tables extends object> extends ValueSettings {
  readonly tables: Readonly<Record<keyof Tables, object>>;
  readonly relations?: RelationSpecs;
  /** From `defineQueries`. */
  readonly queries?: object;
}

export function defineDatabaseFor<
  Tables extends object,
  Related extends object,
  Queries extends object,
>(
  dialect: Engine,
  spec: DatabaseSpec<Tables>,
  addonLayers: readonly MethodFactory[],
  loader?: NestedLoader,
): Connect<Tables, Related, Queries> {
  const { tables, relations = {}, int64, timestamps } = spec;
  const defined = new Map(
    Object.entries<object>(tables).map(([name, definition]) => [
      name,
      definedBy(definition),
    ]),
  );
  const table: GeneratedTables["table"] = (name) =>
    (defined.get(name) ?? unknownTable(name)).table();
  const generated: GeneratedTables = {
    specs: new Map(Array.from(defined, ([name, one]) => [name, one.spec])),
    table,
    queries: spec.queries as QueriesFactory | undefined,
    resolver: relationResolver(relations, table, loader),
    persister: persisterFactory([relationMethods, ...addonLayers]),
  };
  const GeneratedDatabase = DatabaseBase.withTables(defined.keys());
  const warned = new Set<string>();
  return (source, options) => {
    if (options?.schema !== undefined) checkMovable(dialect, generated.specs);
    const session = connectSession(dialect, source, options, {
      int64,
      timestamps,
    });
    warnOfSearchPath(session, generated.specs.values(), warned);
    return new GeneratedDatabase({ session, rules: [] }, generated) as never;
  };
}
