import assert from "node:assert/strict";
import {
  at,
  has,
  hasAll,
  hasAny,
  not,
  oneOf,
  ValidationError,
} from "storedhash-gen/runtime";
import { forEachEngine, rejects } from "../../support/engines.js";

const finder = (table) => async (filter) =>
  (await table.loadset(filter, ["id"])).map(({ id }) => id);

const subsets = (items) =>
  items.reduce(
    (all, item) => all.flatMap((one) => [one, [...one, item]]),
    [[]],
  );

forEachEngine(
  "looking inside arrays and sets",
  (test, engine) => {
    const LABELS = ["a", "ab", "é %"];

    test("every list matches as it does in JavaScript, and NULL neither way", async () => {
      const isSet = engine.name === "mysql";
      const { db } = await engine.generate(
        `CREATE TABLE t (id integer PRIMARY KEY, tags ${isSet ? "SET('a', 'ab', 'é %')" : "varchar(5)[]"})`,
      );
      const lists = subsets(isSet ? LABELS : [...LABELS, null]);
      await db.t.insertMany([...lists, null].map((tags, id) => ({ id, tags })));
      const find = finder(db.t);
      for (const wanted of lists)
        for (const [operator, method] of [
          [hasAll, "every"],
          [hasAny, "some"],
        ] as const) {
          const matching = (answer) =>
            [...lists.keys()].filter(
              (id) =>
                wanted[method]((tag) => lists[id].includes(tag)) === answer,
            );
          const tags = operator(wanted);
          assert.deepEqual(await find({ tags }), matching(true));
          assert.deepEqual(await find({ tags: not(tags) }), matching(false));
        }
      await rejects(find({ tags: has(1) }), ValidationError, /t\.tags/);
      if (isSet)
        await rejects(find({ tags: has("a,ab") }), ValidationError, /labels/);
    });
  },
  ["postgres", "mysql"],
);

forEachEngine(
  "looking inside PostgreSQL's arrays",
  (test, engine) => {
    let db;
    test.before(async () => {
      ({ db } = await engine.generate(`
        CREATE EXTENSION citext; CREATE TYPE mood AS ENUM ('sad', 'glad');
        CREATE TABLE t (id integer PRIMARY KEY, small smallint[], grid integer[][], moods mood[], names citext[], docs json[],
          days timestamptz[], prices numeric(6,2)[], tags text[], doc jsonb);
        CREATE INDEX by_tags ON t USING gin (tags); CREATE INDEX by_doc ON t USING gin (doc jsonb_path_ops);
        INSERT INTO t VALUES (1, '{1}', '{{1,2},{3,4}}', '{sad}', '{Rex}', ARRAY['{"a": 1}'::json], '{2024-01-01T00:00:00Z}', '{1.50}'),
          (2, '{2}', '{{5}}', '{glad}', '{rex}', ARRAY['{"a": 2}'::json], '{}', '{2}')`));
    });

    test("compares elements by their type's rules, and text exactly", async () => {
      for (const filter of [
        { small: hasAny([1, 100_000]) },
        { grid: hasAll([1, 4]) },
        { moods: has("sad") },
        { names: has("Rex") },
        { docs: has({ a: 1 }) },
        { docs: at([0, "a"], 1) },
        { days: has(new Date("2024-01-01T00:00:00Z")) },
        { prices: has("1.5") },
      ])
        assert.deepEqual(await finder(db.t)(filter), [1]);
    });

    test("a GIN index serves them", async () => {
      await db.$transaction(async (tx) => {
        await tx.$sql`SET LOCAL enable_seqscan = off`.run();
        for (const filter of [
          { tags: has("a") },
          { tags: hasAll(["a", "b"]) },
          { doc: has("a") },
          { doc: at(["a", "b"], 1) },
          { doc: at(["a", 0], oneOf([1, "x"])) },
          { doc: at(["a"], hasAny([1, 2])) },
        ]) {
          const { text, values } = tx.t.toSql.count(filter);
          const [first, ...rest] = text.split(/\$\d+/);
          const parts = [`EXPLAIN ${first}`, ...rest];
          const plan = await tx
            .$sql(Object.assign(parts, { raw: parts }), ...values)
            .all();
          assert.match(JSON.stringify(plan), /Index Scan on by_(tags|doc)/);
        }
      });
    });
  },
  ["postgres"],
);
