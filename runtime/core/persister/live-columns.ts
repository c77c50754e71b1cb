import { QueryError } from "../errors.js";
import { checkOptions } from "../options.js";
import type { ColumnModel } from "../schema.js";
import { readCatalog } from "../session/plain-sql.js";
import { movedTo } from "../statements/names.js";
import type { Context } from "./context.js";

/** Asks the database each time, so it shows columns that the generated code does not know. */
export async function cols(
  { table, session }: Context,
  options?: { readonly full?: boolean },
): Promise<string[] | ColumnModel[]> {
  const { full } = checkOptions(options, ["full"], table.name);
  const { schema, name } = movedTo(
    table.dialect.syntax,
    table.spec,
    session.schema,
  );
  const live = await readCatalog(session, {
    schemas: schema === undefined ? undefined : [schema],
    tables: [name],
  });
  const columns = live.tables.find((found) => found.name === name)?.columns;
  if (!columns)
    throw new QueryError(
      `${table.name} is gone from the database, or cannot be read; run storedhash-gen again`,
      { table: table.name },
    );
  return full ? columns : columns.map((column) => column.name);
}
