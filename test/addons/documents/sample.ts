import assert from "node:assert/strict";
import { documents } from "storedhash-gen/runtime";

/** What both stored samples of format 1 hold. They are never made again: every later version must read them. */
export async function checkSample(storage: object): Promise<void> {
  const notes = documents(storage, { type: "note", index: ["owner"] });
  await notes.setup();
  assert.deepEqual(await notes.loadset({ owner: "Zoë" }), [
    { id: 1, data: { owner: "Zoë", tags: ["a"] } },
  ]);
  assert.equal(await notes.count({ owner: null }), 1);
  assert.deepEqual(await notes.info(2), {
    id: 2,
    type: "note",
    created: "2025-01-02T03:04:05.678Z",
    modified: "2025-01-02T03:04:05.678Z",
    accessed: null,
  });
  await notes.update({ owner: 7 }, 1);
  assert.deepEqual(
    [await notes.count({ owner: 7 }), await notes.count({ owner: "Zoë" })],
    [1, 0],
  );
  // Document 3 was deleted.
  assert.equal(await notes.insert({}), 4);
}
