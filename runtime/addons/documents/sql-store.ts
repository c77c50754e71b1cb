import type { Driver } from "../../core/driver.js";
import { QueryError } from "../../core/errors.js";
import { queryOn } from "../../core/session/plain-sql.js";
import type { Session } from "../../core/session/session.js";
import { transact } from "../../core/session/transaction.js";
import { contextOf } from "../../core/persister/persister.js";
import { Bindings } from "../../core/statements/bindings.js";
import { build, nested } from "../../core/statements/builder.js";
import { and, gt, oneOf } from "../../core/statements/operators.js";
import { sql, Sql } from "../../core/statements/sql.js";
import type { Filter } from "../../types/query.js";
import type { ScopedSession } from "../../core/persister/scoped-session.js";
import { findModel } from "../../features/live-tables/find-table.js";
import { whileSettingUp } from "../../features/live-tables/setup.js";
import { mysql } from "./engines/mysql.js";
import { postgres } from "./engines/postgres.js";
import { sqlite } from "./engines/sqlite.js";
import {
  checkUnscoped,
  documentsOn,
  formatOn,
  indexOn,
  type DocumentColumns,
  type DocumentsTable,
} from "./sql-tables.js";
import {
  checkFormat,
  type DocumentStore,
  type StoredDocument,
} from "./store.js";
import { layoutOf } from "./terms.js";

const ENGINES = { postgres, mysql, sqlite };
const FORMAT = 1;
const STORE_NAME = "the database's store of documents";

/** The databases whose format is known to be right. */
const checked = new WeakSet<Driver | Session>();

export function sqlStoreOn({
  session: routed,
  rules,
}: ScopedSession): DocumentStore {
  // A replica's index could be older than the check of its fields.
  const session = routed.primary;
  checkUnscoped(session, rules);
  const documents = documentsOn(session);
  // Each schema has a store of its own.
  const place = session.schema === undefined ? session.state.driver : session;
  const opened = async (): Promise<void> => {
    if (checked.has(place)) return;
    checkFormat(STORE_NAME, await formatOf(session), FORMAT);
    checked.add(place);
  };
  /** Hands `work` the document's row, which no one else can write until it ends. */
  const withRow = async (
    type: string,
    id: number,
    work: (tx: Session, row: DocumentColumns, locked: boolean) => Promise<void>,
  ): Promise<boolean> => {
    await opened();
    return transact(session, async (tx) => {
      const locked = await documentsOn(tx).load([id], { lock: "update" });
      // A locking read misses a row that a policy lets the role read and not update.
      const mayMiss = tx.dialect.syntax.lockLimits !== undefined;
      const row =
        locked ?? (mayMiss ? await documentsOn(tx).load([id]) : undefined);
      if (row?.type !== type) return false;
      await work(tx, row, locked !== undefined);
      return true;
    });
  };

  return {
    setup: () => whileSettingUp(session, createTables),

    async load(type, id) {
      await opened();
      const row = await documents.load([id]);
      return row?.type === type ? documentOf(row) : undefined;
    },

    async insert(type, document) {
      await opened();
      return transact(session, async (tx) => {
        const [id] = await documentsOn(tx).insert(rowOf(type, document));
        await moveIndex(tx, id, {}, document.index);
        return id;
      });
    },

    update: (type, id, change) =>
      withRow(type, id, async (tx, row, locked) => {
        const current = documentOf(row);
        const next = change(current);
        const changed = Object.entries(rowOf(type, next)).filter(
          ([name, value]) => value !== row[name as keyof DocumentColumns],
        );
        // A role that may only read the document leaves its read unrecorded.
        if (!locked && changed.every(([name]) => name === "accessed")) return;
        await documentsOn(tx).update(Object.fromEntries(changed), [id]);
        await moveIndex(tx, id, current.index, next.index);
      }),

    delete: (type, id) =>
      withRow(type, id, async (tx, row) => {
        await moveIndex(tx, id, documentOf(row).index, {});
        const table = documentsOn(tx);
        if ((await table.delete([id])) === 0 && (await table.exists([id])))
          throw new QueryError(
            `${STORE_NAME}: a trigger or a row-level security policy kept the document from being deleted; check those, and the role`,
            { table: table.name },
          );
      }),

    async find(type, terms, { after, limit }) {
      await opened();
      const rows = await documents.loadset(
        matching(session, type, terms, after),
        ["id"],
        { limit },
      );
      return rows.map((row) => ({ id: row.id, ...documentOf(row) }));
    },

    async count(type, terms) {
      await opened();
      return documents.count(matching(session, type, terms, 0));
    },

    async restoreIndex(type, found) {
      const terms = found.flatMap(({ index }) => Object.values(index));
      if (terms.length === 0) return 0;
      const entries = await indexOn(session).loadset({
        term: oneOf([...new Set(terms)]),
        document: oneOf(found.map(({ id }) => id)),
      });
      const listed = new Set(
        entries.map(({ term, document }) => `${term} ${document}`),
      );
      const lacking = found.filter(({ id, index }) =>
        Object.values(index).some((term) => !listed.has(`${term} ${id}`)),
      );
      for (const { id } of lacking)
        await withRow(type, id, (tx, row) =>
          moveIndex(tx, id, {}, documentOf(row).index),
        );
      return lacking.length;
    },

    /** One probe of the index for each layout, where DISTINCT would read an entry for each document. */
    async indexedFields(type) {
      await opened();
      const lists: string[][] = [];
      for (let last = ""; ;) {
        const [row] = await documents.loadset(
          { type, layout: gt(last) },
          ["layout"],
          { attrs: ["layout", "terms"], limit: 1 },
        );
        if (!row) return lists;
        lists.push(Object.keys(JSON.parse(row.terms) as object));
        last = row.layout;
      }
    },
  };
}

async function formatOf(session: Session): Promise<number | undefined> {
  try {
    return (await formatOn(session).loadset({}, ["format"])).at(-1)?.format;
  } catch (error) {
    if (!(error instanceof QueryError)) throw error;
    throw new QueryError(
      `${STORE_NAME} cannot be read (${error.message}); call setup() first`,
      { cause: error.cause, code: error.code },
    );
  }
}

/** Tables that are there already are only read, so a later run needs no right to create any. */
async function createTables(session: Session): Promise<void> {
  const formats = formatOn(session);
  const exists = await findModel(session, { table: formats.name });
  const format = exists && (await formatOf(session));
  if (format !== undefined) return checkFormat(STORE_NAME, format, FORMAT);
  for (const statement of ENGINES[session.dialect.name].createTables)
    await queryOn(session)(statement);
  await formats.insert({ format: FORMAT });
}

/**
 * A term stands for its type too, and naming that as well would tempt the planner to read the whole type. Each row's
 * own terms decide, since a copy of the tables can leave entries of the document that had its id before.
 */
function matching(
  session: Session,
  type: string,
  terms: readonly string[],
  after: number,
): Filter<DocumentsTable> {
  if (terms.length === 0) return { type, id: gt(after) };
  const index = contextOf(indexOn(session) as never);
  const listed = (term: string): Sql => {
    const entries = sql`term = ${term} AND document > ${BigInt(after)}`;
    const select = nested(index, {
      select: "document",
      where: (out) => entries.render(out.dialect, out.bind),
    });
    return new Sql([(bind) => select(new Bindings(session.dialect, bind))]);
  };
  return and(
    ...terms.map(
      (term) => sql`id IN (${listed(term)}) AND terms LIKE ${`%:"${term}"%`}`,
    ),
  );
}

/** Entries are deleted by their whole key, so that writers of other documents meet no lock on a range. */
async function moveIndex(
  tx: Session,
  document: number,
  from: StoredDocument["index"],
  to: StoredDocument["index"],
): Promise<void> {
  const [before, after] = [Object.values(from), Object.values(to)];
  const index = indexOn(tx);
  for (const term of before)
    if (!after.includes(term)) await index.delete({ term, document });
  const added = after.filter((term) => !before.includes(term));
  if (added.length === 0) return;
  const context = contextOf(index as never);
  const rows = sql.join(
    added.map((term) => sql`(${term}, ${BigInt(document)})`),
  );
  await tx.run(
    build(context, {
      insert: context.table.columns,
      rows: (out) => `VALUES ${rows.render(out.dialect, out.bind)}`,
      onConflict: () => ENGINES[tx.dialect.name].onDuplicateEntry,
    }),
  );
}

function rowOf(type: string, document: StoredDocument): DocumentColumns {
  const { info, index, data } = document;
  const terms = JSON.stringify(index);
  return { type, ...info, layout: layoutOf(document), terms, data };
}

function documentOf(row: DocumentColumns): StoredDocument {
  const { created, modified, accessed, terms, data } = row;
  return {
    info: { created, modified, accessed },
    data,
    index: JSON.parse(terms) as StoredDocument["index"],
  };
}
