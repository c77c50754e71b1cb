/** The tests in this folder hold the generated code to the comments in its three SQL files. */

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { StoredHashError } from "storedhash-gen/runtime";
import { forEachEngine, generateFor, rejects } from "../support/engines.js";

export function trickySql(engineName) {
  return readFileSync(new URL(`${engineName}.sql`, import.meta.url), "utf8");
}

/** Suites whose tests share one generated database for each engine, and are each given it. */
export function trickySuite(name, define, only = undefined) {
  forEachEngine(
    `tricky ${name}`,
    (test, engine) => {
      let generated;
      test.before(async () => {
        generated = await engine.generate(trickySql(engine.name));
      });
      const on = (names) => (title, body) => {
        if (names.includes(engine.name)) test(title, () => body(generated));
      };
      define(
        Object.assign(on([engine.name]), { on: (...names) => on(names) }),
        engine,
      );
    },
    only,
  );
}

/** Loads each row and saves it again, and asserts that `select` gives the bare driver the same as before. */
export async function survivesSaving(persister, database, select) {
  const stored = () =>
    database.query(`SELECT ${select} FROM ${persister.name} ORDER BY id`);
  const before = await stored();
  assert.ok(before.length > 0);
  for (const row of await persister.loadset())
    assert.equal((await persister.save(row)).existed, true);
  assert.deepEqual(await stored(), before);
}

/** One column of every row, in the order of their ids. */
export async function valuesOf(persister, column, filter = {}) {
  const rows = await persister.loadset(filter, ["id"], { attrs: [column] });
  return rows.map((row) => row[column]);
}

/** Asserts that an insert which leaves out `column` is refused, and stores nothing. */
export async function requires(persister, column, values) {
  const before = await persister.count();
  await rejects(persister.insert(values), StoredHashError, column);
  assert.equal(await persister.count(), before);
}

/** One table's persister, generated anew under other settings. */
export async function configured(database, table, config) {
  return (await generateFor(database, { include: [table], ...config })).db[
    table
  ];
}
