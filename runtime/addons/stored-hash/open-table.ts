/** A table whose columns have not been read. It serves for SQL text, and takes every name for a column. */

import type { Dialect } from "../../core/dialect.js";
import { ColumnList } from "../../core/table/column-list.js";
import { Table } from "../../core/table/table.js";
import { encodeLoose } from "../../core/statements/sql.js";
import type { ColumnSpec } from "../../core/spec.js";
import { SPEC_FORMAT, present } from "../../core/spec.js";
import { Column } from "../../core/values/column.js";
import { isBytes } from "../../core/values/realm.js";
import type { TableOptions } from "./live-table.js";

/** Binds its values as an `sql` fragment does. */
class OpenColumn extends Column {
  override operand(value: unknown): unknown {
    if (value === null || value === undefined)
      throw this.fail(`expected a value, got ${String(value)}`);
    return this.encode(value);
  }

  override encode(value: unknown): unknown {
    return encodeLoose(this.dialect, value);
  }

  override identity(value: unknown): string {
    const encoded = this.encode(value);
    return `${typeof encoded} ${isBytes(encoded) ? encoded.join() : String(encoded)}`;
  }
}

class EveryColumn extends OpenColumn {
  override readonly select = "*";
}

const UNTYPED: ColumnSpec = { kind: "text", type: "text", nullable: true };

/** Made for each call, since it keeps every column that it is asked for. */
export function openTable(
  dialect: Dialect,
  { table, schema, pkey, autoid }: TableOptions,
): Table {
  const columns = new Map<string, Column>();
  return new (class extends Table {
    override readonly all = new ColumnList().with(
      new EveryColumn(dialect, table, "*", UNTYPED),
    );

    override findByName(name: string): Column {
      return this.find(name);
    }

    override find(name: string): Column {
      let column = columns.get(name);
      if (!column) {
        const auto = autoid === true && pkey?.[0] === name;
        column = new OpenColumn(dialect, table, name, { ...UNTYPED, auto });
        columns.set(name, column);
      }
      return column;
    }
  })(
    dialect,
    present({
      format: SPEC_FORMAT,
      schema,
      name: table,
      columns: {},
      primaryKey: pkey,
    }),
  );
}
