import type { Driver } from "../../core/driver.js";
import { QueryError } from "../../core/errors.js";
import { queryOn } from "../../core/session/plain-sql.js";
import type { Session } from "../../core/session/session.js";
import { transact } from "../../core/session/transaction.js";
import { Bindings } from "../../core/statements/bindings.js";
import { and, gt, oneOf } from "../../core/statements/operators.js";
import { sql } from "../../core/statements/sql.js";
import type { Filter } from "../../types/query.js";
import { anyHandle } from "../stored-hash/any-handle.js";
import { findModel } from "../stored-hash/live-table.js";
import { whileSettingUp } from "../stored-hash/setup.js";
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

const FORMAT = 1;
const PLACE = "the database's store of documents";

/** The databases whose format is known to be right. */
const checked = new WeakSet<Driver>();

/** Documents in three tables. `dbh` is a database, a transaction, or a pool or connection of the driver's. */
export function sqlStore(dbh: object): DocumentStore {
  // A replica's index could be older than the check of its fields.
  const { session: routed, rules } = anyHandle(dbh);
  const session = routed.primary;
  checkUnscoped(session, rules);
  const documents = documentsOn(session);
  const opened = async (): Promise<void> => {
    if (checked.has(session.state.driver)) return;
    checkFormat(PLACE, await formatOf(session), FORMAT);
    checked.add(session.state.driver);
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
            `${PLACE}: a trigger or a row-level security policy kept the document from being deleted; check those, and the role`,
            { table: table.name },
          );
      }),

    async find(type, terms, { after, limit }) {
      await opened();
      const rows = await documents.loadset(
        matching(type, terms, after),
        ["id"],
        { limit },
      );
      return rows.map((row) => ({ id: row.id, ...documentOf(row) }));
    },

    async count(type, terms) {
      await opened();
      return documents.count(matching(type, terms, 0));
    },

    async mend(type, found) {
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
      `${PLACE} cannot be read (${error.message}); call setup() first`,
      { cause: error.cause, code: error.code },
    );
  }
}

/** Tables that are there already are only read, so a later run needs no right to create any. */
async function createTables(session: Session): Promise<void> {
  const formats = formatOn(session);
  const exists = await findModel(session, { table: formats.name });
  const format = exists && (await formatOf(session));
  if (format !== undefined) return checkFormat(PLACE, format, FORMAT);
  for (const statement of (await session.dialect.ddl()).documentTables)
    await queryOn(session)(statement);
  await formats.insert({ format: FORMAT });
}

/**
 * A term stands for its type too, and naming that as well would tempt the planner to read the whole type. Each row's
 * own terms decide, since a copy of the tables can leave entries of the document that had its id before.
 */
function matching(
  type: string,
  terms: readonly string[],
  after: number,
): Filter<DocumentsTable> {
  if (terms.length === 0) return { type, id: gt(after) };
  return and(
    ...terms.map(
      (term) =>
        sql`id IN (SELECT document FROM storedhash_documents_index WHERE term = ${term} AND document > ${BigInt(after)}) AND terms LIKE ${`%:"${term}"%`}`,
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
  const { keepIndexEntry = "" } = await tx.dialect.ddl();
  const rows = sql.join(
    added.map((term) => sql`(${term}, ${BigInt(document)})`),
  );
  const out = new Bindings(tx.dialect);
  const text = `INSERT INTO ${index.name} (term, document) VALUES ${rows.render(tx.dialect, out.bind)} ${keepIndexEntry}`;
  await tx.run(out.statement(text, "write", { verb: "INSERT" }));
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
