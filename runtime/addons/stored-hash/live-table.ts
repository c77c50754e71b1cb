/** A table as the database describes it now. */

import { QueryError, ValidationError } from "../../core/errors.js";
import { shorten } from "../../core/options.js";
import { Table } from "../../core/table/table.js";
import type { ColumnModel, TableModel } from "../../core/schema.js";
import { queryOn, readCatalog } from "../../core/session/plain-sql.js";
import type { Session } from "../../core/session/session.js";
import { present, specOf, type ColumnSpec } from "../../core/spec.js";
import { readAs } from "../../core/values/read-as.js";

export interface TableOptions {
  readonly table: string;
  readonly schema?: string | undefined;
  readonly pkey?: readonly string[] | undefined;
  readonly autoid?: boolean | undefined;
}

/** Undefined on an engine with no schemas, and for a table that the server does not find. */
export async function schemaOf(
  session: Session,
  { table, schema }: TableOptions,
): Promise<string | undefined> {
  const ddl = await session.dialect.ddl();
  return (
    schema ?? (await ddl.schemasOf?.(queryOn(session), [table]))?.get(table)
  );
}

export async function findModel(
  session: Session,
  options: TableOptions,
): Promise<TableModel | undefined> {
  const schema = await schemaOf(session, options);
  const { tables } = await readCatalog(session, {
    schemas: schema === undefined ? undefined : [schema],
    tables: [options.table],
  });
  return tables.find(
    (found) => found.name === options.table && found.schema === schema,
  );
}

export async function readTable(
  session: Session,
  options: TableOptions,
): Promise<Table> {
  const { dialect, state } = session;
  const { table, schema, pkey, autoid } = options;
  const model = await findModel(session, options);
  if (!model)
    throw new QueryError(
      `there is no table ${shorten(table)} that this user can read; check the name and its case, or create it with setup`,
      { table },
    );
  const key = pkey ?? model.primaryKey;
  const unknown = key.find(
    (name) => !model.columns.some((column) => column.name === name),
  );
  if (unknown !== undefined)
    throw new ValidationError(
      `pkey names ${shorten(unknown)}, which is not a column; check the name`,
      { table },
    );
  checkAutoid(options, key);
  const spec = specOf(
    // A name that came without a schema goes without one, for the server to resolve as it would in any SQL.
    present({ ...model, schema }),
    present({
      key: pkey,
      returning: dialect.syntax.returning,
      column: (column: ColumnModel) =>
        present({ as: readAs(dialect, column, state.settings) }),
    }),
  );
  const origin = { schema: model.schema, refresh: "make a new StoredHash" };
  if (autoid === undefined) return new Table(dialect, spec, origin);
  const columns = Object.entries(spec.columns).map(
    ([name, column]): [string, ColumnSpec] => [
      name,
      key.includes(name) ? withAuto(column, autoid) : column,
    ],
  );
  return new Table(
    dialect,
    { ...spec, columns: Object.fromEntries(columns) },
    origin,
  );
}

export function checkAutoid(
  { table, autoid }: TableOptions,
  key: readonly string[],
): void {
  if (autoid && key.length !== 1)
    throw new ValidationError(
      "autoid needs a key of one column; give pkey, or leave autoid out",
      { table },
    );
}

function withAuto(column: ColumnSpec, autoid: boolean): ColumnSpec {
  const { auto, ...rest } = column;
  if (!autoid) return rest;
  // A default keeps the driver's last id, which is not this column's, from being taken for the key.
  return auto ? column : { default: "NULL", ...rest, auto: true };
}
