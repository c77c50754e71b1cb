/** What calls have found out about a table, for as long as one pool is in use. Its callers may differ in role, so each note only picks between ways that are right for all. */

import type { ServerState } from "../session/server-state.js";
import type { Table } from "../table/table.js";
import type { Context } from "./context.js";

interface TableNotes {
  /** The role has been refused to read a new row back. */
  unreadable?: true;
  /** A new row has been found by the key that it was expected to have. */
  readsBack?: true;
  /** The role lacks a right that only saving in one statement needs. */
  savesInSteps?: true;
}

const notes = new WeakMap<ServerState, WeakMap<Table, TableNotes>>();

export function notesOn({ session: { state }, table }: Context): TableNotes {
  let tables = notes.get(state);
  if (!tables) notes.set(state, (tables = new WeakMap()));
  let found = tables.get(table);
  if (!found) tables.set(table, (found = {}));
  return found;
}
