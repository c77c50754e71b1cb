/** Compares each engine's answers on JSON with a model in plain JavaScript. */

import assert from "node:assert/strict";
import { inspect, isDeepStrictEqual } from "node:util";
import fc from "fast-check";
import * as runtime from "storedhash-gen/runtime";
import { forEachEngine, rejects } from "../../support/engines.js";

const { at, gt, has, hasAll, hasAny, not, oneOf, optional, some, sql } =
  runtime;
const { ValidationError } = runtime;

const RUNS = Number(process.env.STOREDHASH_TEST_RUNS ?? 250);
const SEED = Number(process.env.STOREDHASH_TEST_SEED ?? 1);

const NAMES = [
  ...["a", "A", "a ", "0", "", "*", "**", "a.b", "[0]", "$", "-x", "__proto__"],
  ...['"', "'", "\\", '\\"', "?", "\n", "é", "😀", "/"],
];
const TEXTS = [...NAMES, "12", "true", "null", "[1]", "e", "%", "\uffee"];
const NUMBERS = [0, 1, -1, 12, 1.5, 0.1, 1e21, 2 ** 60, 1e-7, 1.1e300];

const name = fc.oneof(fc.constant("a"), fc.constantFrom(...NAMES));
const ordered = fc.oneof(
  fc.constantFrom(...TEXTS),
  fc.constantFrom(...NUMBERS),
);
const scalar = fc.oneof(ordered, ordered, fc.constantFrom(true, false, null));
const holding = (item) =>
  fc.oneof(
    fc.array(item, { maxLength: 3 }),
    fc.array(fc.tuple(name, item), { maxLength: 3 }).map(Object.fromEntries),
  );
const small = fc.oneof(scalar, holding(scalar));
const DOCUMENTS = [
  ...fc.sample(holding(fc.oneof(small, holding(small))), {
    seed: SEED,
    numRuns: 50,
  }),
  ...[...TEXTS, ...NUMBERS, true, false, null].flatMap((value, index) =>
    index % 2 ? [value, { a: [value] }] : [[value], { a: value }],
  ),
  ...NAMES.map((key) => ({ [key]: 1 })),
  [[1]],
  [{ a: 1, A: 1 }],
];

/** The same document as another tool might write it: spaced, escaped, and with its members reversed. */
function respelled(value): string {
  if (typeof value === "string")
    return `"${value.replace(/[^]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`)}"`;
  if (Number.isSafeInteger(value)) return `${value}.0`;
  if (Array.isArray(value)) return `[ ${value.map(respelled).join(" , ")} ]`;
  if (typeof value !== "object" || value === null) return JSON.stringify(value);
  const members = Object.entries(value).map(
    ([key, item]) => `${respelled(key)} : ${respelled(item)}`,
  );
  return `{ ${members.reverse().join(", ")} }`;
}

/** Every member of every document, so that most conditions match some row. */
function membersOf(value, path = []) {
  const inner = typeof value === "object" && value ? Object.entries(value) : [];
  return [
    { path, value },
    ...inner.flatMap(([key, item]) =>
      membersOf(item, [...path, Array.isArray(value) ? Number(key) : key]),
    ),
  ];
}
const member = fc.constantFrom(
  ...DOCUMENTS.flatMap((document) => membersOf(document)),
);
const value = fc.oneof(
  scalar,
  member.map((found) => found.value),
);
const path = fc.oneof(
  fc.array(fc.oneof(name, fc.nat(1)), { maxLength: 2 }),
  member.map((found) => found.path),
);

/** A condition as data: an operator's name, and its arguments. */
const call = (names: string[], ...given) =>
  fc.tuple(fc.constantFrom(...names), ...given);
const list = fc.array(value, { maxLength: 3 });
const leaf = fc.oneof(
  call(["is", "ne", "has"], value),
  call(["gt", "gte", "lt", "lte"], ordered),
  call(["oneOf", "hasAll", "hasAny"], list),
  call(["contains", "startsWith"], fc.constantFrom(...TEXTS)),
);
const inner = fc.oneof(
  { arbitrary: leaf, weight: 3 },
  call(["not"], leaf),
  call(["and", "or"], leaf, leaf),
  call(["at"], path, leaf),
);
const search = fc.oneof(
  { arbitrary: call(["at"], path, inner), weight: 3 },
  member.map((found) => ["at", found.path, ["is", found.value]]),
  member.map((found) => ["at", found.path.slice(0, -1), ["has", found.value]]),
  call(["hasAll", "hasAny"], list),
);

function operatorOf([op, ...given]) {
  if (op === "is") return given[0];
  if (op === "at") return at(given[0], operatorOf(given[1]));
  return ["not", "and", "or"].includes(op)
    ? runtime[op](...given.map(operatorOf))
    : runtime[op](...given);
}

function step(held, part) {
  const fits =
    typeof held === "object" &&
    held !== null &&
    Array.isArray(held) === (typeof part === "number");
  return fits && Object.hasOwn(held, part) ? held[part] : undefined;
}

function meets(held, [op, a, b]): boolean {
  if (held === undefined) return false;
  const among = (items, item) =>
    items.some((other) => isDeepStrictEqual(other, item));
  const order =
    typeof held !== typeof a
      ? NaN
      : typeof a === "string"
        ? Buffer.compare(Buffer.from(held), Buffer.from(a))
        : held - a;
  return {
    is: () => among([a], held),
    ne: () => !among([a], held),
    gt: () => order > 0,
    gte: () => order >= 0,
    lt: () => order < 0,
    lte: () => order <= 0,
    oneOf: () => among(a, held),
    contains: () => typeof held === "string" && held.includes(a),
    startsWith: () => typeof held === "string" && held.startsWith(a),
    has: () => Array.isArray(held) && among(held, a),
    hasAll: () => Array.isArray(held) && a.every((item) => among(held, item)),
    hasAny: () => Array.isArray(held) && a.some((item) => among(held, item)),
    not: () => !meets(held, a),
    and: () => meets(held, a) && meets(held, b),
    or: () => meets(held, a) || meets(held, b),
    at: () => meets(a.reduce(step, held), b),
  }[op]();
}

forEachEngine("looking inside JSON", (test, engine) => {
  // `value` is also a column of SQLite's json_each. `loose` is text under a collation that ignores case.
  const loose = {
    sqlite: "text COLLATE NOCASE",
    postgres: "text",
    mysql: "varchar(2000) CHARACTER SET utf8mb4 COLLATE utf8mb4_general_ci",
  }[engine.name];
  const ROWS = [...DOCUMENTS, ...DOCUMENTS];
  let db;

  test.before(async () => {
    const made = await engine.generate(
      `CREATE TABLE doc (id integer PRIMARY KEY, value ${engine.types.json}, loose ${loose}, n integer)`,
      { columns: { "doc.loose": { as: "json" } } },
    );
    ({ db } = made);
    const cast = sql.raw(engine.name === "postgres" ? "::jsonb" : "");
    const rows = ROWS.map((document, id) => {
      const text = (id < DOCUMENTS.length ? JSON.stringify : respelled)(
        document,
      );
      return { id, value: sql`${text}${cast}`, loose: sql`${text}` };
    });
    await db.doc.insertMany([...rows, { id: -1, value: null, loose: null }]);
  });

  const idsOf = async (filter) =>
    (await db.doc.loadset(filter, ["id"], { attrs: ["id"] })).map(
      ({ id }) => id,
    );

  test("matches the rows that the model does, and under not() the rest but NULL", async () => {
    const column = fc.constantFrom("value", "loose");
    let matched = 0;
    await fc.assert(
      fc.asyncProperty(
        search,
        column,
        fc.boolean(),
        async (tree, on, negated) => {
          const filter = { [on]: operatorOf(tree) };
          const found = await idsOf(negated ? not(filter) : filter);
          const wrong = [-1, ...ROWS.keys()].filter(
            (id) =>
              found.includes(id) !==
              (id >= 0 && meets(ROWS[id], tree) !== negated),
          );
          assert.equal(
            wrong.length,
            0,
            `row ${wrong[0]}: ${inspect(ROWS[wrong[0]], { depth: 5 })}`,
          );
          if (!negated && found.length > 0) matched++;
        },
      ),
      { seed: SEED, numRuns: RUNS, includeErrorInReport: true },
    );
    assert.ok(matched > RUNS / 5);
  });

  test("finds every awkward name, and only that one", async () => {
    for (const key of NAMES)
      assert.deepEqual(
        await idsOf({ value: at([key], 1) }),
        [...ROWS.keys()].filter((id) => step(ROWS[id], key) === 1),
        key,
      );
  });

  test("serves writes, scopes, long lists and optional()", async () => {
    const filter = { value: runtime.or(at(["a"], gt(1)), has(12)) };
    const count = await db.doc.count(filter);
    assert.ok(count > 0);
    assert.equal(await db.doc.updateWhere({ n: 1 }, filter), count);
    assert.equal(await db.doc.scope(filter).count({ n: 1 }), count);
    const many = Array.from({ length: 5000 }, (_, index) => `text ${index}`);
    assert.deepEqual(
      await idsOf({ value: at(["a"], oneOf([...many, "12"])) }),
      await idsOf({ value: at(["a"], "12") }),
    );
    assert.deepEqual(
      await idsOf({ value: hasAny(new Set([...many, 12])) }),
      await idsOf({ value: has(12) }),
    );
    for (const dropped of [
      has(optional(undefined)),
      hasAll(optional(undefined)),
      at(["a"], gt(optional(undefined))),
      at(["a"], not(optional(""))),
    ])
      assert.equal(await db.doc.count({ value: dropped }), ROWS.length + 1);
  });

  test("refuses what it cannot look for", async () => {
    for (const [filter, message] of [
      [{ n: has(1) }, /doc\.n: has, hasAll and hasAny need an array/],
      [{ n: at(["a"], 1) }, /at\(\) needs a JSON column/],
      [{ value: has(undefined) }, /undefined; use null, or optional/],
      [{ value: has(gt(1)) }, /plain value/],
      [{ value: at(["a"], sql`1`) }, /plain value/],
      [{ value: at(["a"], new Date()) }, /JSON cannot hold/],
      [{ value: at(["a"], gt(true)) }, /only numbers and strings/],
      [{ value: at(["a"], some()) }, /is for relations/],
      [{ value: has({ "\0": 1 }) }, /no NUL/],
      [{ value: has(new Array(1001).fill(0)) }, /1000 parts/],
      [{ value: at(new Array(33).fill("a"), 1) }, /nested 32 deep/],
    ])
      await rejects(db.doc.count(filter), ValidationError, message);
    for (const bad of ["a.b", [-1], [0.5], [null], ["\0"]])
      assert.throws(() => at(bad, 1), /ValidationError: at takes a path/);
    assert.throws(() => hasAny("a"), /hasAny takes an array or a Set/);
  });
});
