/** A table as the database describes it now. */

import { QueryError, ValidationError } from "../../core/errors.js";
import { shorten } from "../../core/options.js";
import type { ColumnModel } from "../../core/schema.js";
import type { Session } from "../../core/session/session.js";
import { present, specOf, type ColumnSpec } from "../../core/spec.js";
import { Table } from "../../core/table/table.js";
import { readAs } from "../../core/values/read-as.js";
import {
  findModel,
  type TableLookup,
} from "../../features/live-tables/find-table.js";

export interface TableOptions extends TableLookup {
  readonly pkey?: readonly string[] | undefined;
  readonly autoid?: boolean | undefined;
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
