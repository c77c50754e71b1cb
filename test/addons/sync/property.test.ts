/** STOREDHASH_TEST_SYNC_SCHEMAS sets how many random schemas are tried, and STOREDHASH_TEST_SYNC_SEED the first one's seed. */

import assert from "node:assert/strict";
import { isDeepStrictEqual } from "node:util";
import {
  ForeignKeyError,
  RestrictedError,
  ValueError,
} from "storedhash-gen/runtime";
import {
  defer,
  forEachEngine,
  type TestDatabase,
} from "../../support/engines.js";
import {
  ddlOf,
  fillSql,
  Random,
  randomRows,
  randomSchema,
  type Row,
  type Table,
} from "./random-pairs.js";
import { counts, withSync, type Sync } from "./support.js";

const SCHEMAS = Number(process.env.STOREDHASH_TEST_SYNC_SCHEMAS ?? 8);
const FIRST_SEED = Number(process.env.STOREDHASH_TEST_SYNC_SEED ?? 1);
const PAIRS_A_SCHEMA = 6;

type Stored = Record<string, (Row & { own: number | null })[]>;

async function stored(
  database: TestDatabase,
  tables: readonly Table[],
): Promise<Stored> {
  const all: Stored = {};
  for (const { name } of tables) {
    const rows = await database.query(`SELECT * FROM ${name} ORDER BY id`);
    all[name] = rows.map((row) => ({ ...row }));
  }
  return all;
}

/** The rows that a table should end with, and the counts that say so. */
function expectedOf(
  source: readonly Row[],
  target: Stored[string],
  prune: boolean,
): [Stored[string], number[]] {
  const old = new Map(target.map((row) => [row.id, row]));
  const copied = source.map((row) => ({
    ...row,
    own: old.get(row.id)?.own ?? null,
  }));
  const extra = target.filter(({ id }) => !source.some((row) => row.id === id));
  const inserted = copied.filter(({ id }) => !old.has(id)).length;
  const unchanged = copied.filter((row) =>
    isDeepStrictEqual(row, old.get(row.id)),
  ).length;
  return [
    [...copied, ...(prune ? [] : extra)].sort((a, b) => a.id - b.id),
    [
      inserted,
      copied.length - inserted - unchanged,
      unchanged,
      prune ? extra.length : 0,
    ],
  ];
}

function refusal(error: unknown): Error {
  if (
    error instanceof RestrictedError ||
    error instanceof ValueError ||
    error instanceof ForeignKeyError
  )
    return error;
  throw error;
}

/** Gives whether the run was let through. */
async function tryPair(
  random: Random,
  tables: readonly Table[],
  [a, b]: readonly [TestDatabase, TestDatabase],
  run: Sync,
): Promise<boolean> {
  const { source, target } = randomRows(random, tables);
  const exclude = random.chance(0.5) ? [random.pick(tables).name] : [];
  const names = tables
    .map(({ name }) => name)
    .filter((name) => !exclude.includes(name));
  const prune = random.chance(0.75);
  const filled = Object.values(target).some((rows) => rows.length > 100);
  const options = {
    tables: names,
    prune,
    batchSize: filled ? 400 : random.pick([1, 2, 3, 1000]),
  };
  await a.exec(fillSql(source, "source"));
  await b.exec(fillSql(target, "target"));
  const before = await stored(b, tables);

  const dry = await run({ ...options, dryRun: true }).catch(refusal);
  assert.deepEqual(await stored(b, tables), before, "the dry run wrote");
  const real = await run(options).catch(refusal);
  const after = await stored(b, tables);
  if (real instanceof Error) {
    assert.deepEqual(after, before, "a failed run changed rows");
    // A dry run cannot foresee what the target's constraints refuse.
    if (real instanceof RestrictedError)
      assert.ok(
        dry instanceof RestrictedError,
        `only the real run said: ${real.message}`,
      );
    return false;
  }
  if (dry instanceof Error)
    assert.fail(`only the dry run said: ${dry.message}`);
  const expected = { ...before };
  const reported: Record<string, number[]> = {};
  for (const name of names)
    [expected[name], reported[name]] = expectedOf(
      source[name] ?? [],
      before[name] ?? [],
      prune,
    );
  assert.deepEqual(after, expected, "other rows changed than were to");
  assert.deepEqual(counts(real), reported, "the run miscounted");
  assert.deepEqual(counts(dry), reported, "the dry run miscounted");
  for (const { name, keys } of tables)
    for (const { column, parent, to } of keys)
      for (const { [column]: value } of after[name] ?? [])
        assert.ok(
          value === null || after[parent]?.some((row) => row[to] === value),
          `${name}.${column} dangles`,
        );
  return true;
}

forEachEngine("sync of random pairs of databases", (test, engine) => {
  const inline = engine.name === "sqlite";
  let ends: [TestDatabase, TestDatabase];
  let passed = 0;

  test.before(async () => {
    ends = [await engine.database(), await engine.database()];
  });

  for (let seed = FIRST_SEED; seed < FIRST_SEED + SCHEMAS; seed++) {
    test(`changes just the rows that it and its dry run report, or none (seed ${seed})`, async () => {
      const random = new Random(seed);
      const tables = randomSchema(random, `t${seed}`);
      const names = tables.map(({ name }) => name);
      const drop = {
        sqlite: `PRAGMA foreign_keys = OFF; ${names.map((name) => `DROP TABLE ${name};`).join("")} PRAGMA foreign_keys = ON`,
        postgres: `DROP TABLE ${names.join()}`,
        mysql: `SET foreign_key_checks = 0; DROP TABLE ${names.join()}; SET foreign_key_checks = 1`,
      }[engine.name];
      const ddl = ddlOf(tables, "target", inline);
      await ends[0].exec(ddlOf(tables, "source", inline));
      await ends[1].exec(ddl);
      for (const end of ends) defer(() => end.exec(drop));
      await withSync(...ends, async (run) => {
        for (let pair = 0; pair < PAIRS_A_SCHEMA; pair++) {
          try {
            if (await tryPair(random, tables, ends, run)) passed++;
          } catch (error) {
            if (error instanceof Error)
              error.message = `pair ${pair}: ${error.message}\n${ddl}`;
            throw error;
          }
        }
      });
    });
  }

  test("lets some of those runs through, and refuses others", () => {
    const share = passed / (SCHEMAS * PAIRS_A_SCHEMA);
    assert.ok(share > 0.3 && share < 0.9, `${share} of the runs passed`);
  });
});
