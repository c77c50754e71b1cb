/** Wires documents to the engines. */

import {
  Documents,
  type DocumentOptions,
  type Indexable,
} from "./addons/documents/documents.js";
import { keepingSettings } from "./core/persister/scoped-session.js";
import type { Session } from "./core/session/session.js";
import type { Json } from "./core/values/json.js";
import type { Uninferred } from "./types/uninferred.js";
import { sqlStoreOn } from "./addons/documents/sql-store.js";
import type { DocumentStore } from "./addons/documents/store.js";
import { anyScopedSession } from "./engines.js";

const sessions = /* @__PURE__ */ new WeakMap<DocumentStore, Session>();

function storeOn(dbh: object, from?: DocumentStore): DocumentStore {
  const handle = keepingSettings(
    from && sessions.get(from),
    anyScopedSession(dbh),
  );
  const store = sqlStoreOn(handle);
  sessions.set(store, handle.session);
  return store;
}

/**
 * Documents in three tables. `dbh` is a database, a transaction, or a pool or connection of the driver's.
 *
 * @example
 * const notes = documents(sqlStore(db), { type: "note" });
 */
export function sqlStore(dbh: object): DocumentStore {
  return storeOn(dbh);
}

/**
 * Free-form objects of one type. `storage` is a store, a database, a transaction, or a driver's pool or connection.
 *
 * @example
 * const notes = documents<{ owner: string; text: string }>(db, { type: "note", index: ["owner"] });
 * await notes.setup();
 * const id = await notes.insert({ owner: "day", text: "Feed Rex" });
 */
export function documents<
  Data extends object = Record<string, Json>,
  Field extends Indexable<Data> = Indexable<Data>,
>(
  storage: object,
  options: DocumentOptions<Uninferred<Field>>,
): Documents<Data, Field> {
  return new Documents(storage, options, storeOn);
}
