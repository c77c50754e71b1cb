/** A table as the database describes it now. */

import { QueryError, ValidationError } from "../errors.js";
import { shorten } from "../options.js";
import { Table } from "../persister/table.js";
import type { ColumnModel, TableModel } from "../schema.js";
import { queryOn, readAs, readCatalog } from "../session/plain-sql.js";
import type { Session } from "../session/session.js";
import { present, specOf } from "../spec.js";

export interface TableOptions {
  readonly table: string;
  readonly schema?: string | undefined;
  readonly pkey?: readonly string[] | undefined;
  readonly autoid?: boolean | undefined;
}

export async function findModel(
  session: Session,
  { table, schema }: TableOptions,
): Promise<TableModel | undefined> {
  const ddl = await session.dialect.ddl();
  const home = schema ?? (await ddl.schemaOf?.(queryOn(session), table));
  if (ddl.schemaOf && home === undefined) return undefined;
  const { tables } = await readCatalog(session, {
    schemas: home === undefined ? undefined : [home],
    tables: [table],
  });
  return tables.find(({ name }) => name === table);
}

export async function readTable(
  session: Session,
  options: TableOptions,
): Promise<Table> {
  const { dialect, link } = session;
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
  const columns = model.columns.map((column) =>
    autoid !== undefined && key.includes(column.name)
      ? withAuto(column, autoid)
      : column,
  );
  const spec = specOf(
    // A name that came without a schema goes without one, for the server to resolve as it would in any SQL.
    present({ ...model, schema, columns }),
    present({
      key: pkey,
      returning: dialect.syntax.returning,
      column: (column: ColumnModel) =>
        present({ as: readAs(dialect, column, link.settings) }),
    }),
  );
  return new Table(dialect, spec);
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

function withAuto(column: ColumnModel, autoid: boolean): ColumnModel {
  const { auto, ...rest } = column;
  if (!autoid) return rest;
  // A default keeps the driver's last id, which is not this column's, from being taken for the key.
  return auto ? column : { default: "NULL", ...rest, auto: true };
}
