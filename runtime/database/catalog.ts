import type { CatalogOptions } from "../dialects/dialect.js";
import { HANDLE, type Handle } from "../persister/handle.js";
import type { SchemaModel } from "../schema.js";
import { readCatalog } from "../session/plain-sql.js";
import type { Database, Transaction } from "./types.js";

export function readSchema(
  db: Database | Transaction,
  options: CatalogOptions = {},
): Promise<SchemaModel> {
  return readCatalog(
    (db as unknown as { [HANDLE]: Handle })[HANDLE].session,
    options,
  );
}
