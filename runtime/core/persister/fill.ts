/** Columns that an insert cannot simply leave to the database. */

import { NotNullError } from "../errors.js";
import { Sql } from "../statements/sql.js";
import type { Column } from "../values/column.js";

export function needsFilling({ spec, codec }: Column): boolean {
  if (spec.auto || spec.generated) return false;
  return codec.fill !== undefined || (spec.required === true && !spec.optional);
}

/** What to write in such a column when a new row leaves it out. */
export function fillingOf(column: Column): Sql {
  const { codec, table, property } = column;
  if (!codec.fill) throw new NotNullError({ table, columns: [property] });
  const expression = codec.fill();
  if (expression !== undefined) return new Sql([expression]);
  throw column.fail(
    'has a default that is text, which `as: "number"` cannot read; give a value, or replace that setting with `stored`, such as "unix-ms"',
  );
}
