/** The persisters of the SQL store's tables, which the files in engines/ create. */

import { ValidationError } from "../../core/errors.js";
import { bareContext, type ScopeRule } from "../../core/persister/context.js";
import { plainPersister } from "../../core/persister/persister.js";
import { scopeByRules } from "../../core/persister/scope.js";
import { Table } from "../../core/table/table.js";
import type { Persister } from "../../types/persister.js";
import type { TableTypes } from "../../types/table.js";
import type { Session } from "../../core/session/session.js";
import {
  SPEC_FORMAT,
  type ColumnSpec,
  type TableSpec,
} from "../../core/spec.js";

export interface DocumentColumns {
  type: string;
  created: string;
  modified: string;
  accessed: string | null;
  /** The digest of the indexed fields' names. */
  layout: string;
  /** The document's index, as JSON. */
  terms: string;
  data: string;
}

export interface DocumentsTable {
  row: DocumentColumns & { id: number };
  insert: DocumentColumns;
  key: [number];
  keyColumns: "id";
}

interface Keyless<Row extends object> {
  row: Row;
  insert: Row;
}

const DOCUMENTS = "storedhash_documents";
const TEXT: ColumnSpec = { kind: "text", type: "text" };
const INTEGER: ColumnSpec = { kind: "integer", type: "bigint" };
const built = new Map<string, Table>();

/** Like any table without its columns, the store lies outside a scope. One that was generated may lie inside. */
export function checkUnscoped(
  { dialect }: Session,
  rules: readonly ScopeRule[],
): void {
  if (rules.length === 0) return;
  const table = new Table(dialect, {
    format: SPEC_FORMAT,
    name: DOCUMENTS,
    columns: {},
  });
  let cause: unknown;
  try {
    if (!scopeByRules(table, rules)) return;
  } catch (error) {
    cause = error;
  }
  throw new ValidationError(
    `the scope covers ${DOCUMENTS}, and documents cannot be held to one; pass the unscoped database, and give each tenant a type of its own`,
    { cause },
  );
}

function persisterOn<T extends TableTypes>(
  session: Session,
  spec: Omit<TableSpec, "format">,
): Persister<T> {
  const { dialect } = session;
  const key = `${dialect.name} ${spec.name}`;
  let table = built.get(key);
  if (!table)
    built.set(
      key,
      (table = new Table(dialect, { format: SPEC_FORMAT, ...spec })),
    );
  return plainPersister(bareContext(table, session)) as unknown as Persister<T>;
}

export function documentsOn(session: Session): Persister<DocumentsTable> {
  return persisterOn(session, {
    name: DOCUMENTS,
    columns: {
      id: { ...INTEGER, auto: true },
      type: TEXT,
      created: TEXT,
      modified: TEXT,
      accessed: { ...TEXT, nullable: true },
      layout: TEXT,
      terms: TEXT,
      data: TEXT,
    },
    primaryKey: ["id"],
  });
}

export function indexOn(
  session: Session,
): Persister<Keyless<{ term: string; document: number }>> {
  return persisterOn(session, {
    name: "storedhash_documents_index",
    columns: { term: TEXT, document: INTEGER },
  });
}

export function formatOn(
  session: Session,
): Persister<Keyless<{ format: number }>> {
  return persisterOn(session, {
    name: "storedhash_documents_format",
    columns: { format: INTEGER },
  });
}
