import assert from "node:assert/strict";
import fc from "fast-check";
import {
  and,
  asc,
  between,
  contains,
  desc,
  gt,
  gte,
  like,
  lt,
  lte,
  ne,
  not,
  oneOf,
  optional,
  or,
  sql,
  startsWith,
  ValidationError,
} from "storedhash-gen/runtime";
import { forEachEngine, rejects } from "../support/engines.js";
import { ANIMALS, names, range, zoo } from "./zoo.js";

const WORDS = ["a", "ab", "b", "ba", "c"];
const TEXTS = [
  "a",
  "A",
  "aB",
  "50%",
  "a_b",
  "axb",
  "a\\b",
  "a!b",
  "[a]",
  "a*",
  "?",
  "é",
  "É",
  "e",
  "a ",
  "",
  "🙂",
  "🙃",
];

/** Each case is a filter with the same test in memory, in SQL's logic of true, false and null. */
const all = (truths) =>
  truths.includes(false) ? false : truths.includes(null) ? null : true;
const any = (truths) =>
  truths.includes(true) ? true : truths.includes(null) ? null : false;
const known = (test) => (value) => (value === null ? null : test(value));

function withLogic(leaf) {
  return fc.letrec((tie) => ({
    node: fc.oneof(
      { maxDepth: 3 },
      leaf,
      fc
        .array(tie("node"), { maxLength: 3 })
        .map((parts) => [
          and(...parts.map(([part]) => part)),
          (x) => all(parts.map(([, test]) => test(x))),
        ]),
      fc
        .array(tie("node"), { maxLength: 3 })
        .map((parts) => [
          or(...parts.map(([part]) => part)),
          (x) => any(parts.map(([, test]) => test(x))),
        ]),
      tie("node").map(([part, test]) => [
        not(part),
        (x) => (test(x) === null ? null : !test(x)),
      ]),
    ),
  })).node;
}

function conditions(value, rank = (x) => x, extra = []) {
  const ordered = (make, test) =>
    value.map((v) => [make(v), known((x) => test(rank(x), rank(v)))]);
  return withLogic(
    fc.oneof(
      fc.constant([null, (x) => x === null]),
      fc.constant([ne(null), (x) => x !== null]),
      ordered(
        (v) => v,
        (x, v) => x === v,
      ),
      ordered(ne, (x, v) => x !== v),
      ordered(gt, (x, v) => x > v),
      ordered(gte, (x, v) => x >= v),
      ordered(lt, (x, v) => x < v),
      ordered(lte, (x, v) => x <= v),
      fc
        .tuple(value, value)
        .map(([low, high]) => [
          between(low, high),
          known((x) => rank(x) >= rank(low) && rank(x) <= rank(high)),
        ]),
      fc
        .array(fc.option(value), { maxLength: 24, size: "max" })
        .map((list) => [
          oneOf(list),
          (x) =>
            any(
              list.map((v) =>
                v === null
                  ? x === null
                  : x === null
                    ? null
                    : rank(x) === rank(v),
              ),
            ),
        ]),
      ...extra,
    ),
  );
}

forEachEngine("filters", (test, engine) => {
  const ddl = zoo(engine) + ANIMALS;

  test("a refused filter's stack shows the caller's line", async () => {
    const { db } = await engine.generate(
      "CREATE TABLE t (id integer PRIMARY KEY)",
    );
    for (const method of ["loadset", "count", "exists", "delete"]) {
      const deep = or({ id: 1 }, and({ id: not(gt("one")) }));
      const { stack } = await rejects(db.t[method](deep), ValidationError);
      assert.match(stack, /^ValidationError: t\.id: .*\n.*filters\.test\.ts/);
    }
  });

  test("random filters match what a model in memory does", async () => {
    const SIZES =
      engine.name === "sqlite"
        ? ["large", "medium", "small"]
        : ["small", "medium", "large"];
    const size = {
      sqlite: "text CHECK (size IN ('small', 'medium', 'large'))",
      postgres: "size",
      mysql: "ENUM('small', 'medium', 'large')",
    }[engine.name];
    const { db } = await engine.generate(
      `${engine.name === "postgres" ? "CREATE TYPE size AS ENUM ('small', 'medium', 'large');" : ""}
       CREATE TABLE item (id integer PRIMARY KEY, n integer, word varchar(9), price decimal(6,2), seen ${engine.types.instant} NULL, size ${size})`,
    );
    const values = {
      n: fc.integer({ min: -2, max: 3 }),
      word: fc.constantFrom(...WORDS),
      price: fc.constantFrom("0.10", "9.99", "10.00", "-1.50"),
      seen: fc.constantFrom(
        "1970-01-01T00:00:01Z",
        "2024-03-31T02:30:00Z",
        "2024-03-31T02:30:01Z",
        "2038-01-19T03:14:07Z",
      ),
      size: fc.constantFrom(...SIZES),
    };
    const nullable = Object.fromEntries(
      Object.entries(values).map(([name, value]) => [
        name,
        fc.option(value, { freq: 4 }),
      ]),
    );
    const rows = fc
      .sample(fc.record(nullable), { numRuns: 60, seed: 1 })
      .map((row, id) => ({ id, ...row }));
    await db.item.insertMany(rows);
    const patterns = [
      values.word.map((v) => [contains(v), known((x) => x.includes(v))]),
      values.word.map((v) => [
        startsWith(v.toUpperCase(), { ignoreCase: true }),
        known((x) => x.startsWith(v)),
      ]),
    ];
    const columns = {
      n: conditions(values.n),
      word: conditions(values.word, undefined, patterns),
      price: conditions(values.price, Number),
      seen: conditions(values.seen),
      size: conditions(values.size, (label) => SIZES.indexOf(label)),
    };
    const objects = fc
      .record(columns, { requiredKeys: [] })
      .chain((chosen) =>
        fc.subarray(Object.entries(chosen), {
          maxLength: Math.min(2, Object.keys(chosen).length),
        }),
      )
      .map((entries) => [
        Object.fromEntries(
          entries.map(([name, [condition]]) => [name, condition]),
        ),
        (row) => all(entries.map(([name, [, test]]) => test(row[name]))),
      ]);
    const property = fc.asyncProperty(
      withLogic(objects),
      async ([filter, matches]) => {
        const found = await db.item.loadset(filter, ["id"], { attrs: ["id"] });
        assert.deepEqual(
          found.map(({ id }) => id),
          rows.filter((row) => matches(row) === true).map(({ id }) => id),
        );
      },
    );
    await fc.assert(property, { numRuns: 400, seed: 7 });
  });

  test("patterns match by character and case, whatever the collation", async () => {
    const { db } = await engine.generate(
      "CREATE TABLE t (id integer PRIMARY KEY, name varchar(9) NOT NULL)",
    );
    await db.t.insertMany(TEXTS.map((name, id) => ({ id, name })));
    const found = async (condition) =>
      names(await db.t.loadset({ name: condition }, ["id"]));
    for (const text of [...TEXTS, "%", "_", "\\", "!", "[", "*"]) {
      assert.deepEqual(
        await found(contains(text)),
        TEXTS.filter((t) => t.includes(text)),
      );
      assert.deepEqual(
        await found(startsWith(text)),
        TEXTS.filter((t) => t.startsWith(text)),
      );
      assert.deepEqual(
        await found(contains(text, { ignoreCase: true })),
        TEXTS.filter((t) => t.toLowerCase().includes(text.toLowerCase())),
      );
    }
    assert.deepEqual(await found(like("a_b")), ["a_b", "axb", "a\\b", "a!b"]);
    assert.deepEqual(await found(like("a\\_b")), ["a_b"]);
    assert.deepEqual(await found(like("%\\%")), ["50%"]);
    assert.deepEqual(await found("a%"), []);
  });

  test("optional drops a condition, and cannot empty the filter of a write", async () => {
    const { db } = await engine.generate(ddl);
    const search = (family, least, text) =>
      db.animals.count({
        family: optional(family),
        limbs: gte(optional(least)),
        name: contains(optional(text)),
      });
    assert.deepEqual(
      [
        await search(undefined, undefined, ""),
        await search("mammal"),
        await search("", 0),
        await search("", 5, "on"),
      ],
      [4, 2, 3, 1],
    );
    assert.equal(
      await db.animals.count(or({ name: optional("") }, { name: "Cat" })),
      1,
    );
    for (const filter of [
      { name: optional("") },
      and(),
      not({ name: optional("") }),
      or({}, { id: 1 }),
    ]) {
      await rejects(db.animals.delete(filter), ValidationError, /empty/);
      await rejects(
        db.animals.updateWhere({ limbs: 1 }, filter),
        ValidationError,
        /empty/,
      );
    }
  });

  test("fragments serve as conditions, operands, sort terms and values", async () => {
    const { db } = await engine.generate(ddl);
    assert.deepEqual(
      names(
        await db.animals.loadset(
          and(sql`limbs = ${0} OR limbs = ${5} -- either`, {
            family: "mammal",
          }),
        ),
      ),
      ["Monkey"],
    );
    assert.deepEqual(
      names(await db.animals.loadset({ limbs: gt(sql`id + ${2}`) })),
      ["Monkey"],
    );
    assert.deepEqual(
      names(
        await db.animals.loadset(
          {},
          [desc(sql`length(name)`), sql`id + ${0}`],
          { limit: 3 },
        ),
      ),
      ["Monkey", "Adder", "Blob"],
    );
    assert.equal(
      await db.animals.updateWhere(
        { limbs: sql`limbs + 1` },
        { family: "mammal" },
      ),
      2,
    );
    assert.equal(
      await db.animals.updateWhere({ limbs: 0 }, { limbs: oneOf([0, 6]) }),
      2,
    );
    assert.equal(await db.animals.count({ limbs: 0 }), 2);
  });

  test("parsed JSON cannot forge an operator or a fragment", async () => {
    const { db } = await engine.generate(ddl);
    for (const real of [gt(0), sql`1`, or({ id: 1 })]) {
      await rejects(
        db.animals.count({ limbs: JSON.parse(JSON.stringify(real)) }),
        ValidationError,
        /operators are functions/,
      );
    }
    await rejects(
      db.animals.count(JSON.parse('{"__proto__": {"id": 1}}')),
      ValidationError,
      /is not a column/,
    );
  });

  test("oneOf takes none or 100,000 values", async () => {
    const { db } = await engine.generate(ddl);
    assert.equal(await db.animals.count({ id: oneOf([]) }), 0);
    assert.equal(await db.animals.count({ id: not(oneOf([])) }), 4);
    assert.equal(await db.animals.count({ id: oneOf([2 ** 40, 1]) }), 1);
    for (const size of [2000, 100_000]) {
      assert.equal(
        await db.animals.count({
          id: oneOf(range(size).map((n) => n + 2)),
          name: ne("?"),
        }),
        2,
      );
      assert.deepEqual(
        names(
          await db.animals.loadset({
            name: oneOf(
              new Set([...range(size).map((n) => `it's "${n}" \\ ?`), "Cat"]),
            ),
          }),
        ),
        ["Cat"],
      );
    }
  });

  test("sort, limit, offset and distinct", async () => {
    const { db } = await engine.generate(ddl);
    const sorted = async (sort, options) =>
      names(await db.animals.loadset({}, sort, options));
    assert.deepEqual(await sorted([asc("limbs", { nulls: "last" })]), [
      "Adder",
      "Cat",
      "Monkey",
      "Blob",
    ]);
    assert.deepEqual(await sorted([desc("limbs", { nulls: "first" })]), [
      "Blob",
      "Monkey",
      "Cat",
      "Adder",
    ]);
    assert.deepEqual(await sorted(["name"], { offset: 2 }), ["Cat", "Monkey"]);
    assert.deepEqual(await sorted(["name"], { limit: 2, offset: 1 }), [
      "Blob",
      "Cat",
    ]);
    assert.deepEqual(await sorted([], { limit: 0 }), []);
    assert.deepEqual(
      await db.animals.loadset({ family: ne(null) }, ["family"], {
        attrs: ["family"],
        distinct: true,
      }),
      [{ family: "mammal" }, { family: "reptile" }],
    );
    await rejects(
      db.animals.loadset({}, ["name"], { attrs: ["family"], distinct: true }),
      ValidationError,
      /among the selected/,
    );
    for (const limit of [-1, 1.5, "1", NaN, null])
      await rejects(
        db.animals.loadset({}, [], { limit }),
        ValidationError,
        /limit/,
      );
    await rejects(
      db.animals.loadset({}, ["name; DROP TABLE animals"]),
      ValidationError,
      /is not a column/,
    );
  });

  test("filters past the stated limits are refused, and wide ones within them run", async () => {
    const { db } = await engine.generate(ddl);
    assert.equal(
      await db.animals.count(or(...range(3000).map((id) => ({ id })))),
      4,
    );
    await rejects(
      db.animals.count(range(100_000).reduce((inner) => not(inner), { id: 1 })),
      ValidationError,
      /32 deep/,
    );
    await rejects(() => contains("x".repeat(5001)), ValidationError, /5000/);
    await rejects(
      () => oneOf(new Array(1_000_001)),
      ValidationError,
      /1000000/,
    );
    await rejects(
      db.animals.count({ limbs: contains("1") }),
      ValidationError,
      /holds text/,
    );
    await rejects(db.animals.count({ limbs: gt(null) }), ValidationError);
  });

  test("aggregate gives typed, exact groups", async () => {
    const { db } = await engine.generate(
      `CREATE TABLE sale (id integer PRIMARY KEY, shop varchar(9) NOT NULL, units integer, price decimal(9,2), day date, paid boolean, at ${engine.types.instant} NULL)`,
    );
    const at = "2024-03-31T02:30:00.000001Z";
    await db.sale.insertMany([
      {
        id: 1,
        shop: "b",
        units: 1,
        price: "0.10",
        day: "2024-01-02",
        paid: true,
        at,
      },
      {
        id: 2,
        shop: "b",
        units: 1,
        price: "0.20",
        day: "2024-01-01",
        paid: false,
        at,
      },
      { id: 3, shop: "b", units: 2 },
      { id: 4, shop: "a" },
    ]);
    const [a, b] = await db.sale.aggregate(
      {},
      {
        by: ["shop"],
        count: true,
        sum: ["units", "price"],
        avg: ["units"],
        min: ["day", "paid"],
        max: ["price", "at"],
      },
    );
    assert.deepEqual(a, {
      shop: "a",
      count: 1,
      sum: { units: null, price: null },
      avg: { units: null },
      min: { day: null, paid: null },
      max: { price: null, at: null },
    });
    assert.ok(Math.abs(b.avg.units - 4 / 3) < 1e-12);
    assert.deepEqual(
      { ...b, avg: 0 },
      {
        shop: "b",
        count: 3,
        sum: { units: 4, price: "0.30" },
        avg: 0,
        min: { day: "2024-01-01", paid: false },
        max: { price: "0.20", at },
      },
    );
    assert.deepEqual(await db.sale.aggregate({ id: gt(9) }, { count: true }), [
      { count: 0 },
    ]);
    assert.deepEqual(await db.sale.aggregate({ id: lt(3) }, { by: ["at"] }), [
      { at },
    ]);
    assert.deepEqual(
      await db.sale.aggregate(
        {},
        { by: ["shop"], sort: [desc(sql`COUNT(*)`)], limit: 1 },
      ),
      [{ shop: "b" }],
    );
    await rejects(
      db.sale.aggregate({}, { sum: ["shop"] }),
      ValidationError,
      /not a number/,
    );
  });
});
