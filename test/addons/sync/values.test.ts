/** Values that a target would round, cut, pad or strip. The source is SQLite, where any of them can be stored. */

import assert from "node:assert/strict";
import fc from "fast-check";
import { StoredHashError, ValueError } from "storedhash-gen/runtime";
import { jsonValueOf } from "../../../runtime/addons/sync/json-value.js";
import {
  describe,
  forEachEngine,
  rejects,
  type EngineName,
} from "../../support/engines.js";
import { assertSame, counts, forPair, rowsOf, syncNow } from "./support.js";

/** The source's type, the target's, and a value that cannot cross whole. */
const SERVER_LOSSES = [
  ["integer", "smallint", "40000"],
  ["integer", "int NOT NULL", "NULL"],
  ["integer", "int", "'abc'"],
  ["integer", "boolean", "5"],
  ["integer", "double precision", "9007199254740993"],
  ["real", "int", "1.5"],
  ["real", "float4", "0.1234567890123"],
  ["real", "decimal(5,2)", "0.1 + 0.2"],
  ["text", "int", "'007'"],
  ["text", "int", "'1.5'"],
  ["text", "int", "''"],
  ["text", "boolean", "'2'"],
  ["text", "double precision", "'0.12345678901234567890'"],
  ["text", "decimal(5,2)", "'1000'"],
  ["text", "decimal(5,2)", "'007'"],
  ["text", "varchar(3)", "'abcd'"],
  ["text", "varchar(3)", "'abc '"],
  ["text", "char(5)", "'ab '"],
  ["text", "json", "'{'"],
  ["time", "time(3)", "'10:00:00.1234'"],
  ["datetime", "timestamp(0)", "'2024-01-01 10:00:00.5'"],
  ["datetime", "timestamp(6)", "'2024-01-01 10:00:00.1234567'"],
  ["date", "date", "'2024-01-01 10:00:00'"],
];

const LOSSES: Record<EngineName, string[][]> = {
  sqlite: [
    ["text", "decimal(30,10)", "'12345678901234567890.0123456789'"],
    ["text", "json", "'1.50'"],
    ["integer", "real", "9007199254740993"],
  ],
  postgres: [
    ...SERVER_LOSSES,
    ["text", "text", "'a' || char(0) || 'b'"],
    ["json", "jsonb", `'{"a": 1, "a": 2}'`],
  ],
  mysql: [
    ...SERVER_LOSSES,
    ["blob", "binary(4)", "X'01'"],
    ["text", "enum('a','b')", "'A'"],
    ["text", "text CHARACTER SET latin1", "'😀'"],
    ["integer", "year", "5"],
    ["datetime", "timestamp NULL", "'1960-01-01 00:00:00'"],
  ],
};

for (const name of ["sqlite", "postgres", "mysql"] as const) {
  forPair("sqlite", name, "values that cannot cross", (test, from, to) => {
    test("each stops the sync with its row's key", async () => {
      const a = await from.database();
      const b = await to.database();
      for (const [at, [source, target, value]] of LOSSES[name].entries()) {
        const table = `t${at}`;
        await a.exec(
          `CREATE TABLE ${table} (id int PRIMARY KEY, v ${source}); INSERT INTO ${table} VALUES (7, ${value})`,
        );
        await b.exec(`CREATE TABLE ${table} (id int PRIMARY KEY, v ${target})`);
        const error: unknown = await syncNow(a, b, { tables: [table] }).catch(
          (failure: unknown) => failure,
        );
        assert.ok(
          error instanceof ValueError,
          `${value} into ${target}: ${String(error)}`,
        );
        assert.deepEqual([error.table, error.key], [table, [7]]);
        assert.deepEqual(await rowsOf(b, table), []);
      }
    });
  });
}

forPair("sqlite", "sqlite", "storage classes", (test, engine) => {
  test("cross as they are, also against the declared type", async () => {
    const ddl = "CREATE TABLE t (id PRIMARY KEY, n integer, v);";
    const a = await engine.database(
      `${ddl} INSERT INTO t VALUES (1, 'abc', 7.0), ('1', 1.5, 7), (X'31', X'00', '7'), (2.5, NULL, 9007199254740993)`,
    );
    const b = await engine.database(
      `${ddl} INSERT INTO t VALUES (1, 'abc', 7), (3, 3, 3)`,
    );
    assert.deepEqual(counts(await syncNow(a, b, { prune: true })), {
      t: [3, 1, 0, 1],
    });
    const quoted = "quote(id), quote(n), quote(v)";
    assert.deepEqual(
      await rowsOf(b, "t", quoted),
      await rowsOf(a, "t", quoted),
    );
  });

  test("a NULL key is refused", async () => {
    const ddl = "CREATE TABLE t (id text PRIMARY KEY);";
    const a = await engine.database(`${ddl} INSERT INTO t VALUES (NULL)`);
    await rejects(
      syncNow(a, await engine.database(ddl)),
      ValueError,
      /no key can be/,
    );
  });
});

forPair("sqlite", "postgres", "values in another form", (test, from, to) => {
  test("jsonb keeps the value, with a warning, and is then left alone", async () => {
    const a = await from.database(
      `CREATE TABLE t (id int PRIMARY KEY, v json); INSERT INTO t VALUES (1, '{"b":12345678901234567890.5,"a":"\\u00e9"}')`,
    );
    const b = await to.database("CREATE TABLE t (id int PRIMARY KEY, v jsonb)");
    assert.match((await syncNow(a, b)).warnings.join(), /t.v: .*spacing/);
    assert.deepEqual(await rowsOf(b, "t"), [
      [1, '{"a": "é", "b": 12345678901234567890.5}'],
    ]);
    assert.deepEqual(counts(await syncNow(a, b)), { t: [0, 0, 1, 0] });
  });

  test("a key that the target respells is neither pruned nor merged", async () => {
    const ddl = "CREATE TABLE t (at timestamp PRIMARY KEY, n int);";
    const a = await from.database(
      `${ddl} INSERT INTO t VALUES ('2024-01-01T10:00:00.000', 1)`,
    );
    const b = await to.database(
      `${ddl} INSERT INTO t VALUES ('2000-01-01', 0)`,
    );
    await rejects(
      syncNow(a, b, { prune: true }),
      StoredHashError,
      /cannot be pruned/,
    );
    await a.exec(
      "INSERT INTO t VALUES ('2024-01-01 10:00:00', 2), ('2024-01-01 11:00:00', 3)",
    );
    for (const batchSize of [1, 10])
      await rejects(syncNow(a, b, { batchSize }), ValueError, /key/);
    assert.deepEqual(await rowsOf(b, "t", "n"), [[0]]);
  });
});

forPair("postgres", "mysql", "values in another form", (test, from, to) => {
  test("a boolean goes into text as a digit", async () => {
    const a = await from.database(
      "CREATE TABLE t (id int PRIMARY KEY, v boolean); INSERT INTO t VALUES (1, true)",
    );
    const b = await to.database(
      "CREATE TABLE t (id int PRIMARY KEY, v char(1))",
    );
    await syncNow(a, b);
    assert.deepEqual(await rowsOf(b, "t"), [[1, "1"]]);
  });

  test("padding is no part of a char(n), and a zoned time arrives in UTC", async () => {
    const a = await from.database(
      `CREATE TABLE t (id char(4) PRIMARY KEY, at timestamptz, f real); INSERT INTO t VALUES ('a', '2024-01-01 02:00+02', 0.1)`,
    );
    const b = await to.database(
      "CREATE TABLE t (id char(4) PRIMARY KEY, at datetime, f float); INSERT INTO t (id) VALUES ('z')",
    );
    assert.match((await syncNow(a, b, { prune: true })).warnings.join(), /UTC/);
    assert.deepEqual(await rowsOf(b, "t"), [["a", "2024-01-01 00:00:00", 0.1]]);
    assert.deepEqual(counts(await syncNow(b, a)), { t: [0, 0, 1, 0] });
  });
});

forPair("mysql", "mysql", "the engine's own types", (test, engine) => {
  test("cross on insert and on update", async () => {
    const ddl = `CREATE TABLE t (id bigint unsigned PRIMARY KEY, flag tinyint(1), b bit(1), bits bit(9), s set('x','y'), e enum('2','1'),
      y year, d datetime, place point, f float, latin varchar(5) CHARACTER SET latin1);`;
    const a =
      await engine.database(`SET sql_mode = ''; ${ddl} INSERT INTO t VALUES
      (18446744073709551615, 5, 1, 300, 'y,x', '1', 2006, '0000-00-00 00:00:00', POINT(1, 2), 0.1, 'é'),
      (1, 0, 0, 0, '', '2', 1999, '2024-01-01', POINT(0, 0), 16777216, '')`);
    const b = await engine.database(ddl);
    await syncNow(a, b);
    await assertSame(a, b, "t");
    await b.exec("UPDATE t SET flag = 1, bits = 1, e = NULL");
    assert.deepEqual(counts(await syncNow(a, b)), { t: [0, 2, 0, 0] });
    await assertSame(a, b, "t");
  });
});

for (const name of ["postgres", "mysql"] as const) {
  forPair("sqlite", name, "text", (test, from, to) => {
    test("goes into numbers and booleans where it is exact", async () => {
      const a = await from.database(
        "CREATE TABLE t (id text PRIMARY KEY, year varchar(4), ratio text, flag char(1)); INSERT INTO t VALUES ('7', '2006', '0.1', '1')",
      );
      const b = await to.database(
        "CREATE TABLE t (id int PRIMARY KEY, year smallint, ratio double precision, flag boolean); INSERT INTO t (id) VALUES (8)",
      );
      assert.deepEqual(counts(await syncNow(a, b, { prune: true })), {
        t: [1, 0, 0, 1],
      });
      assert.deepEqual(await rowsOf(b, "t"), [
        [7, 2006, 0.1, name === "postgres" ? true : 1],
      ]);
    });
  });
}

forPair("sqlite", "postgres", "a UUID", (test, from, to) => {
  const uuid = "0a1b2c3d-0000-4000-8000-00000000000f";
  const digits = uuid.replaceAll("-", "");
  for (const type of ["char(32)", "text", "uuid"]) {
    test(`is copied from its 32 digits in ${type}, also as a key`, async () => {
      const a = await from.database(
        `CREATE TABLE t (id ${type} PRIMARY KEY); INSERT INTO t VALUES ('${digits}')`,
      );
      const b = await to.database(
        "CREATE TABLE t (id uuid PRIMARY KEY); INSERT INTO t VALUES (gen_random_uuid())",
      );
      assert.deepEqual(counts(await syncNow(a, b, { prune: true })), {
        t: [1, 0, 0, 1],
      });
      assert.deepEqual(await rowsOf(b, "t"), [[uuid]]);
      if (type === "char(32)")
        assert.deepEqual(counts(await syncNow(b, a, { prune: true })), {
          t: [0, 0, 1, 0],
        });
    });
  }
});

forEachEngine(
  "JSON that holds a DECIMAL",
  (test, engine) => {
    test("is copied where its value survives, with a warning", async () => {
      const ddl = "CREATE TABLE t (id int PRIMARY KEY, doc json);";
      const a = await engine.database(
        `${ddl} INSERT INTO t VALUES (1, JSON_OBJECT('price', 19.90))`,
      );
      const b = await engine.database(ddl);
      assert.match((await syncNow(a, b)).warnings.join(), /^t.doc: .*spells/);
      assert.deepEqual(await rowsOf(b, "t"), [[1, '{"price": 19.9}']]);
      assert.deepEqual(counts(await syncNow(a, b)), { t: [0, 0, 1, 0] });
      await a.exec(
        "UPDATE t SET doc = JSON_OBJECT('price', 1234567890123456.78)",
      );
      await rejects(syncNow(a, b), ValueError, /id = 1/);
    });
  },
  ["oracle"],
);

describe("jsonValueOf", (test) => {
  test("ignores spacing and the order of keys, and nothing else", () => {
    const reversed = (_: string, value: unknown): unknown =>
      typeof value === "object" && value !== null && !Array.isArray(value)
        ? Object.fromEntries(Object.entries(value).reverse())
        : value;
    fc.assert(
      fc.property(fc.jsonValue(), fc.jsonValue(), (a, b) => {
        const text = JSON.stringify([a, b]);
        assert.equal(
          jsonValueOf(text),
          jsonValueOf(JSON.stringify([a, b], reversed, 2)),
        );
        assert.notEqual(
          jsonValueOf(text),
          jsonValueOf(JSON.stringify([[a], b])),
        );
      }),
      { seed: 7, numRuns: 200 },
    );
    assert.equal(jsonValueOf("[1e2, 1.50]"), jsonValueOf("[100,1.5]"));
    assert.notEqual(
      jsonValueOf("9007199254740993"),
      jsonValueOf("9007199254740992"),
    );
  });
});
