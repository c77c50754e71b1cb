import assert from "node:assert/strict";
import { collect } from "../../core/zoo.js";

/** A stream takes a statement for each relation, so it checks the plan that takes one in all. Returns the rows. */
export async function loadBothWays(persister, filter, sort, options) {
  const rows = await persister.loadset(filter, sort, options);
  assert.deepEqual(
    rows,
    await collect(persister.stream(filter, sort, options)),
  );
  return rows;
}
