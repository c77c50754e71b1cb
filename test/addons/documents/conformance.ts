/** What every store must do, tested through `documents`. */

import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import {
  documents,
  StoredHashError,
  ValidationError,
  type DocumentStore,
} from "storedhash-gen/runtime";
import type { Test } from "uvu";
import { rejects, uniqueName, type Untyped } from "../../support/engines.js";

const LONG = "x".repeat(20_000);

/** No two are the same value. */
const LOOKALIKES = [
  ...[
    "ann",
    "Ann",
    "ann ",
    " ann",
    "änn",
    "a\u0308nn",
    "an%",
    "ann\0",
    "",
    " ",
  ],
  ...["😀", "😁", "\ud800", "\ufffd", "ß", "ss", `${LONG}a`, `${LONG}b`],
  ...[
    1,
    "1",
    "1.0",
    "01",
    1.5,
    0,
    1e21,
    2 ** 53,
    2 ** 53 - 1,
    true,
    "true",
    false,
    null,
    "null",
  ],
];

export const AWKWARD_NAMES = [
  "note",
  "Note",
  "NOTE",
  "../..",
  "/tmp/x",
  "a\\b",
  ".",
  "con",
  "é",
  "e\u0301",
  "😀",
  "a'; --",
  "__proto__",
  "x".repeat(100),
];

export function conformance(
  test: Test,
  open: () => Promise<DocumentStore>,
): void {
  let store: DocumentStore;
  test.before(async () => {
    store = await open();
    await Promise.all([store.setup(), store.setup()]);
  });
  const fresh = (options: object = {}) =>
    documents<Untyped>(store, {
      type: uniqueName(),
      index: ["owner", "kind"],
      ...options,
    });
  const ids = async (docs: Untyped, filter?: object, options?: object) =>
    (await docs.loadset(filter, options)).map(({ id }: Untyped) => id);

  test("stores, replaces and deletes a document", async () => {
    const docs = fresh();
    const data = JSON.parse(
      '{"z":1,"owner":"ann","deep":{"a":[0.1,null,"\\u0000\\ud800😀"]},"__proto__":{"x":1}}',
    );
    const id = await docs.insert(data);
    await docs.setup();
    assert.equal(JSON.stringify(await docs.load(id)), JSON.stringify(data));
    assert.equal(await docs.update({ owner: "bob" }, id), true);
    assert.deepEqual(await docs.loadset({ owner: "bob" }), [
      { id, data: { owner: "bob" } },
    ]);
    assert.equal(await docs.count({ owner: "ann" }), 0);
    assert.equal(await docs.delete(id), true);
    assert.deepEqual(
      [
        await docs.load(id),
        await docs.info(id),
        await docs.update({}, id),
        await docs.delete(id),
        await docs.count({ owner: "bob" }),
        await docs.load(-1),
      ],
      [undefined, undefined, false, false, 0, undefined],
    );
    assert.ok((await docs.insert({})) > id, "an id is never given again");
  });

  test("keeps times, and records reads only when asked", async () => {
    const docs = fresh();
    const id = await docs.insert({});
    await docs.load(id);
    const { created } = (await docs.info(id))!;
    assert.ok(Math.abs(Date.parse(created) - Date.now()) < 60_000);
    assert.deepEqual(await docs.info(id), {
      id,
      type: docs.type,
      created,
      modified: created,
      accessed: null,
    });
    const watched = fresh({ type: docs.type, recordReads: true });
    let last = created;
    for (const read of [() => watched.load(id), () => watched.loadset()]) {
      await sleep(3);
      await read();
      const info = (await docs.info(id))!;
      assert.ok(info.accessed! > last && info.modified === created);
      last = info.accessed!;
    }
    await docs.update({}, id);
    const info = (await docs.info(id))!;
    assert.ok(
      info.modified > created &&
        info.created === created &&
        info.accessed === last,
    );
  });

  test("matches exactly", async () => {
    const docs = fresh();
    const stored = [];
    for (const owner of LOOKALIKES) stored.push(await docs.insert({ owner }));
    await docs.insert({ owner: ["ann"], kind: "ann" });
    for (const [at, owner] of LOOKALIKES.entries())
      assert.deepEqual(await ids(docs, { owner }), [stored[at]], `value ${at}`);
    await docs.insert({});
    assert.equal(await docs.count({ owner: null }), 2);
  });

  test("joins fields with AND, and pages in order of id", async () => {
    const docs = fresh();
    const all: number[] = [];
    for (let n = 0; n < 12; n++)
      all.push(await docs.insert({ owner: n % 2, kind: n % 3 }));
    assert.deepEqual(await ids(docs), all);
    assert.deepEqual(await ids(docs, { owner: 0, kind: 0 }), [all[0], all[6]]);
    assert.deepEqual(
      await ids(docs, { owner: 1 }, { after: all[3], limit: 2 }),
      [all[5], all[7]],
    );
    assert.deepEqual(await ids(docs, {}, { after: all[10] }), [all[11]]);
    assert.deepEqual(await ids(docs, {}, { limit: 0 }), []);
    assert.deepEqual(
      [await docs.count(), await docs.count({ kind: 2 })],
      [12, 4],
    );
  });

  test("keeps types and fields apart, whatever their names", async () => {
    const stored: [Untyped, number][] = [];
    for (const name of AWKWARD_NAMES) {
      const docs = fresh({ type: name, index: [name, name.toUpperCase()] });
      stored.push([docs, await docs.insert({ [name]: "v" })]);
    }
    for (const [docs, id] of stored) {
      assert.deepEqual(
        [await ids(docs), await ids(docs, { [docs.type]: "v" })],
        [[id], [id]],
      );
    }
    const [[note], [, id]] = stored as Untyped;
    assert.equal(await note.count({ NOTE: "v" }), 0);
    assert.deepEqual(
      [await note.load(id), await note.update({}, id), await note.delete(id)],
      [undefined, false, false],
    );
  });

  test("a field that is not yet reindexed is refused, not missed", async () => {
    const old = fresh({ index: ["owner"] });
    const current = fresh({ type: old.type });
    const id = await old.insert({ owner: "ann", kind: "a" });
    await current.insert({ owner: "ann", kind: "a" });
    const info = await old.info(id);
    await rejects(
      current.loadset({ kind: "a" }),
      StoredHashError,
      /kind.*reindex/,
    );
    await rejects(current.count({ kind: "a" }), StoredHashError, /reindex/);
    assert.equal(await current.count({ owner: "ann" }), 2);
    assert.deepEqual(
      [await current.reindex(), await current.reindex()],
      [1, 0],
    );
    assert.deepEqual(
      [await current.count({ kind: "a" }), await old.info(id)],
      [2, info],
    );

    await old.update({ kind: "b" }, id);
    assert.deepEqual(await ids(current, { kind: "b" }), [id]);
    const late = await old.insert({ kind: "b" });
    await rejects(current.count({ kind: "b" }), StoredHashError, /reindex/);
    await old.delete(late);
    assert.equal(await current.count({ kind: "b" }), 1);
  });

  test("writes at once lose nothing, and leave the index true", async () => {
    const docs = fresh();
    const range = Array.from({ length: 12 }, (_, n) => n);
    const inserted = await Promise.all(
      range.map((n) => docs.insert({ kind: n })),
    );
    assert.equal(new Set(inserted).size, 12);
    const [id = 0] = inserted;
    await Promise.all(range.map((owner) => docs.update({ owner }, id)));
    const { owner: last } = await docs.load(id);
    for (const owner of range)
      assert.equal(await docs.count({ owner }), owner === last ? 1 : 0);
    const add = (current: Untyped) => ({
      ...current,
      data: JSON.stringify({ n: (JSON.parse(current.data).n ?? 0) + 1 }),
    });
    await Promise.all(range.map(() => store.update(docs.type, id, add)));
    assert.deepEqual(await docs.load(id), { n: 12 });
    const deleted = await Promise.all(range.map(() => docs.delete(id)));
    assert.equal(deleted.filter(Boolean).length, 1);
  });

  test("refuses bad input", async () => {
    const docs: Untyped = fresh();
    const cyclic: Untyped = {};
    cyclic.self = cyclic;
    for (const data of [
      [],
      null,
      "a",
      new Map(),
      { at: new Date() },
      { n: NaN },
      { n: 1n },
      cyclic,
    ])
      await rejects(docs.insert(data), ValidationError);
    for (const id of ["1", "../1", 1.5, [1], undefined])
      await rejects(docs.load(id), ValidationError, "id");
    await rejects(docs.count({ other: 1 }), ValidationError, "not indexed");
    for (const owner of [undefined, ["a"], NaN])
      await rejects(docs.count({ owner }), ValidationError, "exactly");
    for (const type of ["", "a ", "a\0", "\ud800", "x".repeat(101), 1])
      assert.throws(() => fresh({ type }), /`type`/);
    assert.throws(() => fresh({ index: "owner" }), /array/);
    assert.equal(await docs.count(), 0);
  });
}
