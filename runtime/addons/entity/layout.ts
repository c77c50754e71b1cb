/** Which table holds each property of an entity. */

import { isDeepStrictEqual } from "node:util";
import { ValidationError } from "../../core/errors.js";
import type { Context } from "../../core/persister/context.js";
import { contextOf, isPersister } from "../../core/persister/persister.js";
import type { Table } from "../../core/table/table.js";
import type { Column } from "../../core/values/column.js";

/** One for each table of an entity. */
export type Contexts = readonly [Context, ...Context[]];

export interface EntityLayout {
  /** The first table, whose key is the entity's. */
  readonly root: Table;
  /** For each table, the columns that are properties. A later table's key is not, nor a name that is taken. */
  readonly columns: readonly (readonly Column[])[];
  readonly properties: ReadonlySet<string>;
}

export function layoutOf(persisters: readonly unknown[]): EntityLayout {
  const contexts = persisters.map((persister) => {
    if (isPersister(persister)) return contextOf(persister);
    throw new ValidationError(
      "entity takes persisters, as in entity(db.pet); for a StoredHash, pass `await table.ready()`",
    );
  });
  const [first] = contexts;
  if (!first) return layoutOf([undefined]);
  const root = first.table;
  const properties = new Set<string>();
  const columns = contexts.map(({ table, session }, at) => {
    if (table.spec.view || table.key.length === 0)
      throw table.fail(
        "an entity needs a table with a primary key; use the persister itself, or declare a key in the config",
      );
    if (table.key.length !== root.key.length)
      throw table.fail(
        `its key and that of ${root.name} have different numbers of columns; the tables of an entity must share their key`,
      );
    if (contexts.findIndex((other) => other.table === table) !== at)
      throw table.fail("is given twice; name each table of an entity once");
    if (session.queue !== first.session.queue)
      throw table.fail(
        `is not on the same database or transaction as ${root.name}; take the tables of an entity from one db`,
      );
    if (
      session.schema !== first.session.schema ||
      !isDeepStrictEqual(
        session.context.settings?.values,
        first.session.context.settings?.values,
      )
    )
      throw table.fail(
        `has another $schema or other $settings than ${root.name}; take the tables of an entity from one db`,
      );
    const own = table.columns.filter(
      (column) =>
        at === 0 ||
        !(table.key.includes(column) || properties.has(column.property)),
    );
    for (const { property } of own) properties.add(property);
    return own;
  });
  return { root, columns, properties };
}
