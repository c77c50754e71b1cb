/** Every writing call, as one worker makes it on a key of its own. A new call needs one more entry in CALLS. */

import assert from "node:assert/strict";
import * as runtime from "storedhash-gen/runtime";
import type { Engine, Untyped } from "../support/engines.js";

const { documents, entity, increment } = runtime as Untyped;

/** Rows by table. A row gives its table's columns in the order of COLUMNS. */
export type Rows = Partial<Record<keyof typeof COLUMNS, unknown[][]>>;

export interface Call {
  /** The rows that are there first. */
  before?(key: number): Rows;
  /** Runs before the workers start. `run` is given its result. */
  prepare?(db: Untyped, key: number): Promise<unknown>;
  run(db: Untyped, key: number, prepared: Untyped): Promise<unknown>;
  /** What `run` returns, where that is known. */
  returns?(key: number): unknown;
  after(key: number): Rows;
}

/** Added to a key, it gives the same worker a second one, beside the other workers' second keys. */
export const SECOND = 500;

/** The columns that are compared. Parents come first. */
export const COLUMNS = {
  item: ["id", "code", "n"],
  versioned: ["id", "code", "n", "version"],
  numbered: ["code", "n"],
  detail: ["id", "size"],
  label: ["id"],
  post: ["id"],
  post_label: ["post_id", "label_id"],
  remark: ["id", "post_id"],
  /** Not a table: the documents' data. */
  notes: ["owner", "n"],
};

export const CONFIG = { tables: { versioned: { version: "version" } } };

export function schemaFor({ types }: Engine): string {
  const columns = "code varchar(20) NOT NULL UNIQUE, n int NOT NULL";
  return `
    CREATE TABLE item (id int PRIMARY KEY, ${columns});
    CREATE TABLE versioned (id int PRIMARY KEY, ${columns}, version int NOT NULL DEFAULT 1);
    CREATE TABLE numbered (id ${types.autoId}, ${columns});
    CREATE TABLE detail (id int PRIMARY KEY, size int NOT NULL, FOREIGN KEY (id) REFERENCES item (id));
    CREATE TABLE label (id int PRIMARY KEY);
    CREATE TABLE post (id int PRIMARY KEY);
    CREATE TABLE post_label (
      post_id int NOT NULL, label_id int NOT NULL, PRIMARY KEY (post_id, label_id),
      FOREIGN KEY (post_id) REFERENCES post (id), FOREIGN KEY (label_id) REFERENCES label (id));
    CREATE TABLE remark (id int PRIMARY KEY, post_id int, FOREIGN KEY (post_id) REFERENCES post (id))`;
}

export const notesIn = (db: Untyped): Untyped =>
  documents(db, { type: "note", index: ["owner"] });

const code = (key: number): string => `c${String(key).padStart(7, "0")}`;
const both = (key: number): number[] => [key, key + SECOND];
const values = (id: number) => ({ id, code: code(id), n: 1 });

/** The calls on one table. A row starts with `n` at 0, and a write sets it to 1. */
function rowCalls(table: "item" | "versioned"): Record<string, Call> {
  const hasVersion = table === "versioned";
  const row = (id: number, n: number, version: number) =>
    [id, code(id), n, version].slice(0, COLUMNS[table].length);
  const old = (id: number) => row(id, 0, 1);
  const inserted = (id: number) => row(id, 1, 1);
  const updated = (id: number) => row(id, 1, 2);
  const one = (as: typeof old) => (key: number) => ({ [table]: [as(key)] });
  const two = (as: typeof old) => (key: number) => ({
    [table]: both(key).map(as),
  });
  const loaded = (id: number) => ({
    ...values(id),
    ...(hasVersion && { version: 1 }),
  });
  const none = (): Rows => ({});

  const calls: Record<string, Call> = {
    insert: {
      run: (db, key) => db[table].insert(values(key)),
      returns: (key) => [key],
      after: one(inserted),
    },
    create: {
      run: (db, key) => db[table].create(values(key)),
      returns: loaded,
      after: one(inserted),
    },
    insertMany: {
      run: (db, key) => db[table].insertMany(both(key).map(values)),
      returns: () => 2,
      after: two(inserted),
    },
    createMany: {
      run: (db, key) => db[table].createMany(both(key).map(values)),
      returns: (key) => both(key).map(loaded),
      after: two(inserted),
    },
    update: {
      before: one(old),
      run: (db, key) => db[table].update(loaded(key)),
      returns: () => true,
      after: one(updated),
    },
    "updateWhere by a unique key": {
      before: one(old),
      run: (db, key) => db[table].updateWhere({ n: 1 }, { code: code(key) }),
      returns: () => 1,
      after: one(updated),
    },
    "insertMany that skips duplicates": {
      before: one(old),
      run: (db, key) =>
        db[table].insertMany(both(key).map(values), { skipDuplicates: true }),
      returns: () => 1,
      after: (key) => ({ [table]: [old(key), inserted(key + SECOND)] }),
    },
    "update by a unique key, returning": {
      before: one(old),
      run: (db, key) =>
        db[table].update(
          { n: increment(1) },
          { code: code(key) },
          { returning: ["n"] },
        ),
      returns: () => ({ n: 1 }),
      after: one(updated),
    },
    "updateWhere, returning": {
      before: one(old),
      run: (db, key) =>
        db[table].updateWhere(
          { n: 1 },
          { code: code(key) },
          { returning: ["id"] },
        ),
      returns: (id) => [{ id }],
      after: one(updated),
    },
    "delete, returning": {
      before: one(old),
      run: (db, key) =>
        db[table].delete({ code: code(key) }, { returning: ["id"] }),
      returns: (id) => [{ id }],
      after: none,
    },
    "upsert of a new row": {
      run: (db, key) => db[table].upsert(values(key), { by: ["code"] }),
      returns: loaded,
      after: one(inserted),
    },
    "upsert of an existing row": {
      before: one(old),
      run: (db, key) => db[table].upsert(values(key), { by: ["code"] }),
      returns: (key) => ({ ...values(key), ...(hasVersion && { version: 2 }) }),
      after: one(updated),
    },
    "save of a new row": {
      run: (db, key) => db[table].save(loaded(key)),
      returns: (key) => ({ key: [key], existed: false }),
      after: one(inserted),
    },
    "save of an existing row": {
      before: one(old),
      run: (db, key) => db[table].save(loaded(key)),
      returns: (key) => ({ key: [key], existed: true }),
      after: one(updated),
    },
    delete: {
      before: one(old),
      run: (db, key) => db[table].delete([key]),
      returns: () => 1,
      after: none,
    },
    "delete by a unique key": {
      before: one(old),
      run: (db, key) => db[table].delete({ code: code(key) }),
      returns: () => 1,
      after: none,
    },
    "an entity's save of a new row": {
      run: (db, key) => new (entity(db[table]))(values(key)).save(),
      returns: (key) => ({ key: [key], existed: false }),
      after: one(inserted),
    },
    "an entity's save of a loaded row": {
      before: one(old),
      run: async (db, key) =>
        Object.assign(await entity(db[table]).load([key]), { n: 1 }).save(),
      returns: (key) => ({ key: [key], existed: true }),
      after: one(updated),
    },
  };
  for (const by of ["id", "code"]) {
    const saveMany: Pick<Call, "run" | "returns"> = {
      run: (db, key) => db[table].saveMany(both(key).map(loaded), { by: [by] }),
      returns: () => 2,
    };
    calls[`saveMany by ${by} of new rows`] = {
      ...saveMany,
      after: two(inserted),
    };
    calls[`saveMany by ${by} of existing rows`] = {
      ...saveMany,
      before: two(old),
      after: two(updated),
    };
    calls[`saveMany by ${by} of an existing and a new row`] = {
      ...saveMany,
      before: one(old),
      after: (key) => ({ [table]: [updated(key), inserted(key + SECOND)] }),
    };
  }
  return Object.fromEntries(
    Object.entries(calls).map(([name, call]) => [
      hasVersion ? `${name}, with a version column` : name,
      call,
    ]),
  );
}

const unnumbered = (key: number) => ({ code: code(key), n: 1 });
const numbered = (...keys: number[]): Rows => ({
  numbered: keys.map((key) => [code(key), 1]),
});
const unrelated = (key: number): Rows => ({
  post: [[key]],
  label: [[key]],
  remark: [[key, null]],
});
const labelled = (key: number): Rows => ({
  ...unrelated(key),
  post_label: [[key, key]],
});
const remarked = (key: number): Rows => ({
  ...unrelated(key),
  remark: [[key, key]],
});
const detailed = (n: number) => (key: number) => ({
  item: [[key, code(key), n]],
  detail: [[key, n]],
});
const note = (key: number, n: number) => ({ owner: code(key), n });

export const CALLS: Record<string, Call> = {
  ...rowCalls("item"),
  ...rowCalls("versioned"),

  "create with a generated key": {
    async run(db, key) {
      const { id, ...row } = await db.numbered.create(unnumbered(key));
      assert.ok(id > 0);
      return row;
    },
    returns: unnumbered,
    after: numbered,
  },
  "createMany with generated keys": {
    run: async (db, key) =>
      (await db.numbered.createMany(both(key).map(unnumbered))).map(
        (row: Untyped) => row.code,
      ),
    returns: (key) => both(key).map(code),
    after: (key) => numbered(...both(key)),
  },
  "saveMany by a unique key, with generated keys": {
    before: (key) => ({ numbered: [[code(key), 0]] }),
    run: (db, key) =>
      db.numbered.saveMany(both(key).map(unnumbered), { by: ["code"] }),
    returns: () => 2,
    after: (key) => numbered(...both(key)),
  },

  "addRelated through a junction": {
    before: unrelated,
    run: (db, key) => db.post.addRelated([key], "labels", [key]),
    returns: () => true,
    after: labelled,
  },
  "addRelated of a pair that is related": {
    before: labelled,
    run: (db, key) => db.post.addRelated([key], "labels", [key]),
    returns: () => false,
    after: labelled,
  },
  "addRelated of a child": {
    before: unrelated,
    run: (db, key) => db.post.addRelated([key], "remarks", [key]),
    returns: () => true,
    after: remarked,
  },
  "addRelated of a parent": {
    before: unrelated,
    run: (db, key) => db.remark.addRelated([key], "post", [key]),
    returns: () => true,
    after: remarked,
  },
  "setRelated through a junction": {
    before: (key) => ({
      post: [[key]],
      label: both(key).map((id) => [id]),
      post_label: [[key, key]],
    }),
    run: (db, key) => db.post.setRelated([key], "labels", [[key + SECOND]]),
    returns: () => ({ added: 1, removed: 1 }),
    after: (key) => ({
      post: [[key]],
      label: both(key).map((id) => [id]),
      post_label: [[key, key + SECOND]],
    }),
  },
  "setRelated of a first link": {
    before: unrelated,
    run: (db, key) => db.post.setRelated([key], "labels", [[key]]),
    returns: () => ({ added: 1, removed: 0 }),
    after: labelled,
  },
  "setRelated of children": {
    before: unrelated,
    run: (db, key) => db.post.setRelated([key], "remarks", [[key]]),
    returns: () => ({ added: 1, removed: 0 }),
    after: remarked,
  },
  "create with related rows": {
    before: (key) => ({ label: [[key]] }),
    run: (db, id) =>
      db.post.create(
        { id },
        { related: { remarks: [{ id }], labels: [[id], { id: id + SECOND }] } },
      ),
    returns: (id) => ({ id }),
    after: (key) => ({
      ...remarked(key),
      label: both(key).map((id) => [id]),
      post_label: both(key).map((id) => [key, id]),
    }),
  },
  "removeRelated through a junction": {
    before: labelled,
    run: (db, key) => db.post.removeRelated([key], "labels", [key]),
    after: unrelated,
  },
  "removeRelated of a child": {
    before: remarked,
    run: (db, key) => db.post.removeRelated([key], "remarks", [key]),
    after: unrelated,
  },
  "purge that cascades": {
    before: (key) => ({ ...remarked(key), post_label: [[key, key]] }),
    run: (db, key) =>
      db.post.purge([key], {
        onDelete: { remarks: "cascade", labels: "cascade" },
      }),
    returns: () => ({
      deleted: { post: 1, post_label: 1, remark: 1 },
      unlinked: {},
    }),
    after: (key) => ({ label: [[key]] }),
  },
  "purge that sets null": {
    before: remarked,
    run: (db, key) =>
      db.post.purge([key], { onDelete: { remarks: "set-null" } }),
    returns: () => ({ deleted: { post: 1 }, unlinked: { remark: 1 } }),
    after: (key) => ({ label: [[key]], remark: [[key, null]] }),
  },

  "a two-table entity's save of new rows": {
    run: (db, key) =>
      new (entity(db.item, db.detail))({ ...values(key), size: 1 }).save(),
    after: detailed(1),
  },
  "a two-table entity's save of loaded rows": {
    before: detailed(0),
    run: async (db, key) =>
      Object.assign(await entity(db.item, db.detail).load([key]), {
        n: 1,
        size: 1,
      }).save(),
    after: detailed(1),
  },
  "a two-table entity's delete": {
    before: detailed(0),
    run: async (db, key) =>
      (await entity(db.item, db.detail).load([key])).delete(),
    returns: () => true,
    after: () => ({}),
  },

  "a document's insert": {
    run: (db, key) => notesIn(db).insert(note(key, 1)),
    after: (key) => ({ notes: [[code(key), 1]] }),
  },
  "a document's update": {
    prepare: (db, key) => notesIn(db).insert(note(key, 0)),
    run: (db, key, id) => notesIn(db).update(note(key + SECOND, 1), id),
    returns: () => true,
    after: (key) => ({ notes: [[code(key + SECOND), 1]] }),
  },
  "a document's delete": {
    prepare: (db, key) => notesIn(db).insert(note(key, 0)),
    run: (db, _, id) => notesIn(db).delete(id),
    returns: () => true,
    after: () => ({}),
  },
};
