import { ValidationError } from "../../core/errors.js";
import { checkOptions } from "../../core/options.js";
import type { Table } from "../../core/table/table.js";
import type { DialectName } from "../../core/schema.js";
import { checkAutoid, type TableOptions } from "./live-table.js";

export interface StoredHashOptions {
  /** As the database spells it. */
  readonly table: string;
  /** Default: where the server finds the bare name. */
  readonly schema?: string | undefined;
  /** The columns that identify a row, in place of the table's primary key. */
  readonly pkey?: string | readonly string[] | undefined;
  /** Whether the database assigns the key, in place of what its catalog says. */
  readonly autoid?: boolean | undefined;
  /** A database, a transaction, or a pool or connection of the driver's. */
  readonly dbh?: object | undefined;
  /** For SQL text, when there is no `dbh`. */
  readonly dialect?: DialectName | undefined;
  /** The definitions of columns and constraints that `setup` puts in CREATE TABLE. Never pass outside input. */
  readonly columns?: string | readonly string[] | undefined;
}

/** What a StoredHash shares with those made from it by `scope` and `using`. */
export interface TableDefinition extends TableOptions {
  readonly columns: readonly string[];
  /** Set once the columns have been read. */
  read?: Table;
}

export function checkTableDefinition(
  options: StoredHashOptions,
): TableDefinition {
  const { table, schema, autoid, ...given } = checkOptions(options, [
    "table",
    "schema",
    "pkey",
    "autoid",
    "dbh",
    "dialect",
    "columns",
  ]);
  const pkey = given.pkey === undefined ? undefined : [given.pkey].flat();
  const columns = [given.columns ?? []].flat();
  const texts = { table: [table], schema: [schema ?? "-"], pkey, columns };
  for (const [name, values = []] of Object.entries(texts))
    if (values.some((text) => typeof text !== "string" || /^$|\0/.test(text)))
      throw new ValidationError(
        `the option ${name} of StoredHash needs text that is not empty and has no NUL character`,
      );
  if (autoid !== undefined && typeof autoid !== "boolean")
    throw new ValidationError(
      "autoid is true or false; name the key's column in pkey",
    );
  const source = { table: table as string, schema, pkey, autoid, columns };
  if (pkey) checkAutoid(source, pkey);
  return source;
}
