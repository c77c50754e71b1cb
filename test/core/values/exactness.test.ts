import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { promisify } from "node:util";
import fc from "fast-check";
import {
  gt,
  lt,
  sql,
  startsWith,
  ValidationError,
  ValueError,
} from "storedhash-gen/runtime";
import {
  forEachEngine,
  generateFor,
  rejects,
  ROOT,
} from "../../support/engines.js";

forEachEngine("nothing changes silently", (test, engine) => {
  const { types } = engine;

  test("decimals are given at their scale, and never rounded to it", async () => {
    const { db } = await engine.generate(
      "CREATE TABLE t (id decimal(6,2) PRIMARY KEY)",
    );
    for (const [given, read] of [
      [5, "5.00"],
      ["+01.5", "1.50"],
      ["1e2", "100.00"],
      [".250000", "0.25"],
      [7n, "7.00"],
      [-1e-2, "-0.01"],
    ]) {
      assert.deepEqual(await db.t.insert({ id: given }), [read]);
      assert.deepEqual(await db.t.load([given]), { id: read });
    }
    for (const id of ["1.005", 0.1 + 0.2])
      await rejects(
        db.t.insert({ id }),
        ValidationError,
        /at most 2 decimal places/,
      );
    for (const id of ["", "1,5", "0x10", NaN, true])
      await rejects(db.t.insert({ id }), ValidationError);
    assert.equal(await db.t.count({ id: gt("1.499") }), 4);
  });

  test("a Date is written as UTC, and any offset as its moment", async () => {
    const { db } = await engine.generate(
      `CREATE TABLE t (id ${types.autoId}, wall ${types.datetime}, at ${types.instant} NULL, day date)`,
    );
    const date = new Date("2024-03-31T02:30:00.120Z");
    const row = await db.t.create({
      wall: date,
      at: engine.name === "sqlite" ? date : "2024-03-31 08:15:00.12+05:45",
    });
    assert.deepEqual(
      [row.wall, row.at],
      [
        "2024-03-31 02:30:00.12",
        engine.name === "sqlite" ? row.wall : "2024-03-31T02:30:00.12Z",
      ],
    );
    assert.equal(await db.t.count({ wall: date, at: date }), 1);
    assert.deepEqual(
      [
        await db.t.count({ at: gt(new Date("1900-01-01")) }),
        await db.t.count({ at: lt(new Date("2500-01-01")) }),
      ],
      [1, 1],
    );
    const wrong = [
      { day: date },
      { day: "2023-02-29" },
      { day: "31/03/2024" },
      { wall: new Date(NaN) },
      { wall: "tomorrow" },
      { wall: "2024-03-31 25:00" },
      { at: 0 },
    ];
    for (const values of wrong) {
      await rejects(db.t.insert(values), ValidationError);
      await rejects(db.t.update(values, [row.id]), ValidationError);
    }
    assert.deepEqual(await db.t.loadset(), [row]);
  });

  test("a loaded Date keeps the microseconds that it cannot show, until it is changed", async () => {
    const { db } = await engine.generate(
      `CREATE TABLE t (id integer PRIMARY KEY, wall ${types.datetime}); INSERT INTO t VALUES (1, '2024-03-31 02:30:00.123456')`,
      { timestamps: "date" },
    );
    const stored = async () =>
      (await db.$sql`SELECT CAST(wall AS char(26)) FROM t`.column())[0].replace(
        /0* *$/,
        "",
      );
    const row = await db.t.load([1]);
    assert.deepEqual(row.wall, new Date("2024-03-31T02:30:00.123Z"));
    await db.t.save({ ...row });
    assert.equal(await stored(), "2024-03-31 02:30:00.123456");
    row.wall.setUTCHours(3);
    await db.t.save(row);
    assert.equal(await stored(), "2024-03-31 03:30:00.123");
  });

  test("JSON keeps its text, and refuses what it cannot hold", async () => {
    const text = '{"a": 1.50, "big": 12345678901234567890123}';
    // MySQL would round the numbers of a text as it parsed them.
    const given =
      engine.flavor === "oracle"
        ? "JSON_OBJECT('a', 1.50, 'big', 12345678901234567890123)"
        : `'${text}'`;
    const { db, database } = await engine.generate(
      `CREATE TABLE t (id integer PRIMARY KEY, doc ${types.json} NOT NULL); INSERT INTO t VALUES (1, ${given})`,
    );
    const row = await db.t.load([1]);
    await db.t.save(row);
    assert.deepEqual(await database.query("SELECT doc FROM t"), [
      { doc: text },
    ]);
    row.doc.a = 2;
    await rejects(db.t.save(row), ValidationError, /as: "string"/);
    const loop = [];
    loop.push(loop);
    for (const doc of [
      NaN,
      [undefined],
      { a: 1n },
      { a: new Date() },
      new Map(),
      loop,
      () => 1,
    ])
      await rejects(db.t.insert({ id: 2, doc }), ValidationError, /JSON/);
    assert.deepEqual(await db.t.create({ id: 2, doc: null }), {
      id: 2,
      doc: null,
    });
    assert.deepEqual(
      (await db.t.create({ id: 3, doc: { a: undefined, b: 1 } })).doc,
      { b: 1 },
    );
  });

  // Oracle MySQL cannot store such a number.
  if (engine.flavor !== "oracle")
    test("a JSON number past a double's range is not taken for null", async () => {
      const { db } = await engine.generate(
        `CREATE TABLE t (id integer PRIMARY KEY, doc json); INSERT INTO t VALUES (1, '{"a": 1e400}')`,
      );
      const row = await db.t.load([1]);
      row.doc.a = null;
      await rejects(
        db.t.update(row),
        ValidationError,
        /was read with a number rounded/,
      );
    });

  test("an id past the safe range is an error that carries the exact key", async () => {
    const next = {
      sqlite: "INSERT INTO t (id) VALUES (9007199254740992)",
      postgres: "SELECT setval('t_id_seq', 9007199254740992)",
      mysql: "ALTER TABLE t AUTO_INCREMENT = 9007199254740993",
    }[engine.name];
    const { db } = await engine.generate(
      `CREATE TABLE t (id ${types.bigAutoId}, n integer); ${next}`,
    );
    for (const [method, id] of [
      ["insert", 9007199254740993n],
      ["create", 9007199254740994n],
      ["save", 9007199254740995n],
    ]) {
      const { stored, key, table, column } = await rejects(
        db.t[method]({}),
        ValueError,
        /int64.*was stored/,
      );
      assert.deepEqual(
        { stored, key, table, column },
        { stored: true, key: [id], table: "t", column: "id" },
      );
      assert.equal(await db.t.count({ id: key[0] }), 1);
    }
    const { stored } = await rejects(db.t.createMany([{ n: 1 }]), ValueError);
    // On the app's one connection, as PGlite is, the call takes a transaction.
    const isOneStatement =
      ["postgres", "mariadb"].includes(engine.flavor) &&
      process.env.STOREDHASH_TEST_DRIVER !== "pglite";
    assert.equal(stored === true, isOneStatement);
    assert.equal(await db.t.count({ n: 1 }), isOneStatement ? 1 : 0);
    await rejects(
      db.$transaction((tx) => tx.t.createMany([{ n: 2 }])),
      ValueError,
    );
    assert.equal(await db.t.count({ n: 2 }), 0);
    await rejects(
      db.t.insert({ id: 2 ** 53 }),
      ValidationError,
      /pass a bigint/,
    );
  });

  test("rows decode where code generation from strings is forbidden", async () => {
    const { out, database } = await engine.generate(
      `CREATE TABLE t (id integer PRIMARY KEY, ${engine.quote("__proto__")} boolean); INSERT INTO t VALUES (1, true)`,
    );
    // The two server drivers generate code of their own, so they are loaded first.
    const script = `
      const { connect } = await import(${JSON.stringify(`${out}/index.ts`)});
      const db = connect(process.env.TEST_URL);
      await db.t.count();
      const real = globalThis.Function;
      globalThis.Function = new Proxy(real, { construct(_, args) { if (args[0] === "columns") throw new EvalError(); return new real(...args); } });
      console.log(JSON.stringify(await db.t.load([1])));
      await db.$close();`;
    const { stdout: output } = await promisify(execFile)(
      process.execPath,
      [...process.execArgv, "--input-type=module", "-e", script],
      { cwd: ROOT, env: { ...process.env, TEST_URL: database.url } },
    );
    assert.equal(String(output), '{"id":1,"__proto__":true}\n');
  });
});

forEachEngine(
  "what a server would cut",
  (test, engine) => {
    test("is refused, also outside strict mode", async () => {
      const { connect, database } = await engine.generate(
        `CREATE TABLE t (id integer PRIMARY KEY, word varchar(3), n smallint, wall ${engine.name === "mysql" ? "datetime" : "timestamp(0)"})`,
      );
      const own = await database.connection();
      if (engine.name === "mysql") await own.query("SET sql_mode = ''");
      const db = connect(own);
      for (const values of [
        { word: "secret" },
        { word: "abc  " },
        { n: 40_000 },
        { wall: "2024-03-31 02:30:00.5" },
      ]) {
        assert.doesNotMatch(
          (await rejects(db.t.insert({ id: 1, ...values }), ValidationError))
            .message,
          /secret/,
        );
        await rejects(
          db.t.insertMany([
            { id: 1, ...values },
            { id: 2, ...values },
          ]),
          ValidationError,
        );
      }
      assert.equal(
        (
          await db.t.create({
            id: 1,
            wall: new Date("2024-03-31T02:30:00.999Z"),
          })
        ).wall,
        "2024-03-31 02:30:00",
      );
    });

    test("is named by its column, in every write", async () => {
      const { db } = await engine.generate(
        "CREATE TABLE pet (id integer PRIMARY KEY, full_name varchar(3), tag varchar(3), legs smallint, price decimal(4,2))",
        { camelCase: true },
      );
      const fitting = {
        id: 1,
        fullName: "🐕🐕🐕",
        tag: "abc",
        legs: 32_767,
        price: "99.99",
      };
      await db.pet.insert(fitting);
      for (const [column, value] of [
        ["fullName", "four"],
        ["tag", "four"],
        ["legs", 32_768],
        ["price", "-100"],
      ]) {
        const row = { ...fitting, [column]: value };
        const others = [
          { ...fitting, id: 2 },
          { ...row, id: 3 },
        ];
        for (const write of [
          () => db.pet.insert({ ...row, id: 2 }),
          () => db.pet.create({ ...row, id: 2 }),
          () => db.pet.update(row),
          () => db.pet.save(row),
          () => db.pet.updateWhere(row, { id: 1 }),
          () => db.pet.insertMany(others),
          () => db.pet.createMany(others),
          () => db.pet.saveMany([row, ...others]),
        ]) {
          const { issues, cause } = await rejects(
            write,
            ValidationError,
            `pet.${column}: `,
          );
          assert.deepEqual(
            issues.map((issue) => issue.column),
            [column],
          );
          assert.ok(cause instanceof Error);
        }
      }
      assert.deepEqual(await db.pet.loadset(), [fitting]);
    });

    test("a scope refuses a Date that no row could hold", async () => {
      const { db } = await engine.generate(
        "CREATE TABLE t (at timestamp(0) NULL, day date)",
      );
      await rejects(
        () => db.t.scope({ at: new Date(1_700_000_000_123) }),
        ValidationError,
        /round it first/,
      );
      const scoped = db.t.scope({ at: new Date(1_700_000_000_000) });
      await scoped.insert({ day: "2024-03-31" });
      assert.equal(await scoped.count({ day: startsWith("2024-03") }), 1);
    });

    test("a moment needs its zone", async () => {
      const { db } = await engine.generate(
        `CREATE TABLE t (at ${engine.types.instant} NULL)`,
      );
      await rejects(
        db.t.insert({ at: "2024-03-31 02:30:00" }),
        ValidationError,
        /needs a zone/,
      );
    });
  },
  ["postgres", "mysql"],
);

forEachEngine(
  "a decimal that is stored as a double",
  (test, engine) => {
    test("reads as that double's own digits, at the column's scale or beyond", async () => {
      const { db, database } = await engine.generate(
        "CREATE TABLE t (a decimal(15,0), b decimal(15,2), c decimal(30,14))",
      );
      const numbers = fc.oneof(
        fc
          .tuple(fc.integer(), fc.nat(4))
          .map(([units, scale]) => units / 10 ** scale),
        fc
          .double({ min: -1e15, max: 1e15, noNaN: true })
          .filter((number) => Math.abs(number) > 1e-6),
      );
      const padded = (number, scale) => {
        const [whole, fraction = ""] = String(number).split(".");
        return `${whole}.${fraction.padEnd(scale, "0")}`.replace(/\.$/, "");
      };
      const stored = [
        0,
        -0.01,
        0.1 + 0.2,
        ...fc.sample(numbers, { seed: 1, numRuns: 500 }),
      ];
      for (const number of stored)
        await database.query("INSERT INTO t VALUES (?, ?, ?)", [
          number,
          number,
          number,
        ]);
      assert.deepEqual(
        await db.t.loadset(),
        stored.map((number) => ({
          a: padded(number, 0),
          b: padded(number, 2),
          c: padded(number, 14),
        })),
      );
    });
  },
  ["sqlite"],
);

forEachEngine(
  "XML",
  (test, engine) => {
    test("keeps its declaration when it is loaded and written back", async () => {
      const text = '<?xml version="1.0" encoding="UTF-8"?>\n<a/>';
      const { db, database } = await engine.generate(
        `CREATE TABLE t (id integer PRIMARY KEY, one xml, many xml[]); INSERT INTO t VALUES (1, '${text}', ARRAY['${text}'::xml])`,
      );
      const row = await db.t.load([1]);
      assert.deepEqual(row, { id: 1, one: text, many: [text] });
      await db.t.update(row);
      assert.deepEqual(
        await database.query("SELECT one::text, many[1]::text FROM t"),
        [{ one: text, many: text }],
      );
    });
  },
  ["postgres"],
);

forEachEngine(
  "date styles",
  (test, engine) => {
    test("a style other than ISO is an error, not a misread date", async () => {
      const { connect, database } = await engine.generate(
        "CREATE TABLE t (day date, at timestamptz); INSERT INTO t VALUES ('2024-03-04', now())",
      );
      const db = connect(database.url, { poolSize: 1 });
      await db.$sql`SET DateStyle = SQL, DMY`.run();
      for (const column of ["day", "at"])
        await rejects(
          db.t.loadset({}, [], { attrs: [column] }),
          ValueError,
          /DateStyle/,
        );
    });
  },
  ["postgres"],
);

forEachEngine(
  "what strict mode allows",
  (test, engine) => {
    test("0 is no id, bits have figures, and text must fit its character set", async () => {
      const { db, database } = await engine.generate(
        `CREATE TABLE t (id ${engine.types.autoId}, lit bit(1), mask bit(9), word varchar(9) CHARACTER SET latin1, rank_ enum('low', 'high'))`,
        { columns: { "t.rank_": { as: "string" } } },
      );
      await rejects(
        db.t.insertMany([{ id: 0 }]),
        ValidationError,
        /AUTO_INCREMENT/,
      );
      await db.t.insert({ lit: true, mask: "1" });
      await database.exec("UPDATE t SET id = 0");
      await db.t.saveMany(await db.t.loadset());
      assert.deepEqual(
        await db.t.aggregate({}, { max: ["id", "lit", "mask"] }),
        [{ max: { id: 0, lit: true, mask: "000000001" } }],
      );
      assert.equal(await db.t.count({ word: "日" }), 0);
      await rejects(
        db.t.count({ word: gt("日") }),
        ValidationError,
        /character set/,
      );
      await rejects(
        db.t.page({}, ["rank_"], { limit: 1 }),
        ValidationError,
        /no order/,
      );
    });

    test("a value that would be padded, trimmed or reread is refused", async () => {
      const { db } = await engine.generate(
        "CREATE TABLE t (born year PRIMARY KEY, ratio float, hash binary(3), code char(3))",
      );
      const error = await rejects(
        db.t.insert({
          born: 24,
          ratio: 1e-60,
          hash: Uint8Array.of(1),
          code: "a ",
        }),
        ValidationError,
      );
      assert.equal(error.issues.length, 4);
      const row = {
        born: 2024,
        ratio: 0,
        hash: Uint8Array.of(1, 0, 0),
        code: " a",
      };
      assert.deepEqual(await db.t.create(row), row);
      assert.equal(await db.t.count({ hash: gt(Uint8Array.of(1)) }), 1);
    });
  },
  ["mysql"],
);

forEachEngine(
  "TIMESTAMP",
  (test, engine) => {
    test("refuses a moment outside its range, and keeps a zero one", async () => {
      const { db, database } = await engine.generate(
        "CREATE TABLE t (id integer PRIMARY KEY, at timestamp NULL, n integer); SET sql_mode = ''; INSERT INTO t VALUES (1, '0000-00-00 00:00:00', 0)",
      );
      for (const at of [
        "1969-12-31T00:00:00Z",
        "1970-01-01T00:00:00Z",
        "2500-01-01T00:00:00Z",
      ]) {
        await rejects(db.t.insert({ id: 2, at }), ValidationError);
        await rejects(db.t.update({ at }, [1]), ValidationError);
      }
      const row = await db.t.load([1]);
      assert.equal(row.at, "0000-00-00T00:00:00Z");
      await db.t.save({ ...row, n: 1 });
      await db.t.saveMany([{ ...row, n: 2 }]);
      assert.deepEqual(await database.query("SELECT at, n FROM t"), [
        { at: "0000-00-00 00:00:00", n: 2 },
      ]);
    });
  },
  ["mysql"],
);

forEachEngine(
  "loose storage",
  (test, engine) => {
    const ddl = `CREATE TABLE t (id INTEGER PRIMARY KEY, day DATE, price DECIMAL(9,2), code STRING, anything, n INTEGER);
    INSERT INTO t VALUES (1, '7/4/1996', 0.1 + 0.2, 7, 7.0, 0), (2, 1700000000, 1, 'x', 7, 0), (3, '', 1, 1.5, '7', 0)`;

    test("what breaks a type's rules can be written back, but not written anew", async () => {
      const { db, database } = await engine.generate(ddl);
      const stored = () =>
        database.query(
          "SELECT quote(day) d, quote(price) p, quote(code) c, quote(anything) a FROM t",
        );
      const before = await stored();
      for (const row of await db.t.loadset()) await db.t.save({ ...row, n: 1 });
      assert.deepEqual(
        [await stored(), await db.t.count({ n: 1 })],
        [before, 3],
      );
      await rejects(
        db.t.update({ day: "7/4/1996", n: 2 }, [2]),
        ValidationError,
        /t\.day: expected a real date/,
      );
      await rejects(
        db.t.update({ price: "1.005" }, [2]),
        ValidationError,
        /at most 2 decimal places/,
      );
      await rejects(
        db.t.update({ code: "007" }, [2]),
        ValidationError,
        /would rewrite/,
      );
      assert.equal(await db.t.update({ day: "" }, [9]), false);
    });

    test("a time that is stored as a number is not earlier than every date", async () => {
      const { db } = await engine.generate(ddl);
      assert.equal(await db.t.exists({ id: 2, day: lt("1970-01-01") }), false);
      assert.equal(await db.t.exists({ id: 2, day: lt("1700000001") }), true);
    });

    test("a value of another storage class is an error that names the way out", async () => {
      const { db, database } = await engine.generate(ddl);
      await db.t.update({ n: sql`'many'` }, [1]);
      await rejects(
        db.t.load([1]),
        ValueError,
        /t\.n holds a string.*as: "dynamic"/,
      );
      assert.equal(
        (
          await (
            await generateFor(database, {
              columns: { "t.n": { as: "dynamic" } },
            })
          ).db.t.load([1])
        ).n,
        "many",
      );
    });
  },
  ["sqlite"],
);
