import assert from "node:assert/strict";
import fc from "fast-check";
import {
  asc,
  between,
  desc,
  gt,
  gte,
  lt,
  lte,
  ne,
  not,
  oneOf,
  sql,
  ValidationError,
  ValueError,
} from "storedhash-gen/runtime";
import {
  forEachEngine,
  generateFor,
  rejects,
  type Generated,
  type Untyped,
} from "../support/engines.js";

const DDL = `
  CREATE TABLE spelled (id INTEGER PRIMARY KEY, at DATETIME);
  CREATE TABLE counted (id INTEGER PRIMARY KEY, at DATETIME);
  CREATE TABLE iso (id INTEGER PRIMARY KEY, at DATETIME);
  CREATE TABLE required (id INTEGER PRIMARY KEY, at DATETIME NOT NULL, day DATE);
  CREATE INDEX spelled_at ON spelled (at);
  CREATE INDEX counted_at ON counted (at);
  CREATE INDEX iso_at ON iso (at);
  CREATE INDEX required_at ON required (at);
  CREATE TABLE reading (sensor INT NOT NULL, at DATETIME NOT NULL, n INT, PRIMARY KEY (sensor, at));
  CREATE TABLE slot (at TIME NOT NULL PRIMARY KEY, id INT);
  CREATE TABLE note (id INTEGER PRIMARY KEY, sensor INT, at DATETIME, FOREIGN KEY (sensor, at) REFERENCES reading);`;

const START = Date.UTC(2024, 1, 28);
const HOUR = 3_600_000;

/** Few enough that some are equal, and round enough for the short spellings. */
const instants = fc
  .tuple(
    fc.integer({ min: 0, max: 16 }),
    fc.constantFrom(0, 0, 1, 500, 1000, 59_999, 60_000),
  )
  .map(([step, rest]) => START + step * 6 * HOUR + rest);

const spellings = fc
  .record({
    time: instants,
    zone: fc.constantFrom(
      "",
      "Z",
      "+00:00",
      "+02",
      "-0330",
      " +05:45",
      "+14:00",
      "-12:00",
    ),
    separator: fc.constantFrom("T", " "),
    digits: fc.constantFrom("shortest", "", "000", "000000"),
  })
  .map(({ time, zone, separator, digits }) => {
    const [, sign = "", hours = 0, minutes = 0] =
      /([+-])(\d\d):?(\d\d)?/.exec(zone) ?? [];
    const offset = Number(`${sign}1`) * (Number(hours) * 60 + Number(minutes));
    const local = new Date(time + offset * 60_000)
      .toISOString()
      .slice(0, -1)
      .replace("T", separator);
    const text =
      digits === "shortest"
        ? local.replace(/(:00)?\.000$|(?<=\.\d)00$/, "") + zone
        : local + digits + zone;
    return { time, text: text.replace(/ 00:00$/, "") };
  });

type Spelling = { time: number; text: string };

const ids = (rows: Untyped[]): number[] => rows.map(({ id }) => id);

async function paged(
  table: Untyped,
  sort: unknown[],
  limit: number,
): Promise<Untyped[]> {
  const all = [];
  let after: string | undefined;
  do {
    const page = await table.page({}, sort, { limit, after });
    all.push(...page.rows);
    after = page.next;
  } while (after && all.length < 100);
  return all;
}

forEachEngine(
  "times as instants",
  (test, engine) => {
    let generated: Generated;
    test.before(async () => {
      generated = await engine.generate(DDL, {
        columns: {
          "counted.at": { stored: "unix-ms" },
          "iso.at": { stored: "iso" },
        },
      });
    });

    test("a session that has expired does not pass", async () => {
      const { db, database } = generated;
      await database.exec(
        `INSERT INTO required VALUES (1, '2024-03-01T09:00:00.000Z', '2024-03-01 00:00:00')`,
      );
      assert.equal(
        await db.required.count({ at: gt(new Date("2024-03-01T20:00:00Z")) }),
        0,
      );
      assert.equal(
        await db.required.count({ at: gt(sql`datetime('2024-03-01 20:00')`) }),
        0,
      );
      assert.equal(
        await db.required.count({ at: lt(sql`datetime(day, '+10 hours')`) }),
        1,
      );
      assert.equal(await db.required.count({ day: "2024-03-01" }), 1);
      assert.equal(
        await db.required.count({ at: lt("2024-03-01 09:00:00.000001") }),
        1,
      );
      assert.equal(
        (await db.required.load([1])).at,
        "2024-03-01T09:00:00.000Z",
      );
    });

    for (const name of ["spelled", "counted", "iso"]) {
      test(`filters, sorts and pages go by the instant: ${name}`, async () => {
        const { db, database } = generated;
        const table = db[name];
        const stored = fc.array(
          fc.tuple(fc.option(spellings, { freq: 8 }), fc.boolean()),
          { maxLength: 25, size: "max" },
        );
        const property = fc.asyncProperty(
          stored,
          fc.array(spellings, { minLength: 20, maxLength: 20 }),
          async (values, others) => {
            await database.exec(`DELETE FROM ${name}`);
            for (const [id, [value, asNumber]] of values.entries()) {
              const at =
                name === "counted" && asNumber ? value?.time : value?.text;
              await database.query(`INSERT INTO ${name} VALUES (?, ?)`, [
                id,
                at ?? null,
              ]);
            }
            const rows = values.map(([value], id) => ({
              id,
              time: value?.time ?? NaN,
            }));
            const { time, text } = others[0] as Spelling;
            const cases: [unknown, (at: number) => boolean][] = [
              [text, (at) => at === time],
              [new Date(time), (at) => at === time],
              [ne(text), (at) => at < time || at > time],
              [gt(text), (at) => at > time],
              [gte(new Date(time)), (at) => at >= time],
              [lt(new Date(time)), (at) => at < time],
              [lte(text), (at) => at <= time],
              [not(lt(text)), (at) => at >= time],
              [
                between(text, new Date(time + 24 * HOUR)),
                (at) => at >= time && at <= time + 24 * HOUR,
              ],
              ...[others.slice(0, 3), others].map(
                (list): [unknown, (at: number) => boolean] => [
                  oneOf(list.map((other) => other.text)),
                  (at) => list.some((other) => other.time === at),
                ],
              ),
            ];
            for (const [at, holds] of cases)
              assert.deepEqual(
                ids(await table.loadset({ at }, ["id"])),
                ids(rows.filter((row) => holds(row.time))),
              );

            const sorted = ids(
              rows.toSorted((a, b) => (a.time || 0) - (b.time || 0)),
            );
            assert.deepEqual(
              ids(
                await table.loadset({}, ["at", "id"], { limit: 3, offset: 4 }),
              ),
              sorted.slice(4, 7),
            );
            assert.deepEqual(ids(await paged(table, [asc("at")], 2)), sorted);
            assert.deepEqual(
              ids(await paged(table, [desc("at")], 3)),
              sorted.toReversed(),
            );

            const groups = await table.aggregate({}, { by: ["at"] });
            assert.equal(
              groups.length,
              new Set(rows.map((row) => row.time)).size,
            );
            const [{ max }] = await table.aggregate({}, { max: ["at"] });
            assert.ok(
              ids(await table.loadset({ at: max.at })).includes(
                sorted.at(-1) ?? 0,
              ) || rows.length === 0,
            );
          },
        );
        await fc.assert(property, { seed: 62, numRuns: 25 });
      });
    }

    test("filters, keys and the first rows of a sort use the index", async () => {
      const { db, database } = generated;
      const now = new Date(START);
      const many = Array.from({ length: 20 }, (_, at) => new Date(START + at));
      const statements = ["spelled", "counted", "iso", "required"].flatMap(
        (name) => [
          ...[
            now,
            gt(now),
            lte(now),
            between(now, now),
            oneOf([now, many[1]]),
            oneOf(many),
          ].map((at) => db[name].toSql.loadset({ at })),
          ...[asc("at"), desc("at")].map((term) =>
            db[name].toSql.loadset({}, [term], { limit: 5 }),
          ),
        ],
      );
      statements.push(
        db.reading.toSql.load([1, now]),
        db.reading.toSql.update({ n: 1 }, [1, now]),
      );
      for (const { text, values } of statements) {
        const steps = (
          await database.query(`EXPLAIN QUERY PLAN ${text}`, values)
        ).map(({ detail }) => detail);
        const reads = steps.filter((step) =>
          / (spelled|counted|iso|required|reading)\b/.test(step),
        );
        assert.ok(
          reads.some((step) => /^SEARCH .*INDEX .*at[<>=]/.test(step)),
          steps.join("\n"),
        );
        // Only the subquery that takes the first few entries of the index may start at its end.
        const scans = reads.filter((step) => step.startsWith("SCAN"));
        assert.ok(
          scans.length <= (text.includes("ORDER BY") ? 1 : 0),
          `${text.slice(0, 80)}\n${steps.join("\n")}`,
        );
      }
    });

    test("a key finds its row by any spelling", async () => {
      const { db, database } = generated;
      const property = fc.asyncProperty(spellings, async ({ time, text }) => {
        await database.exec("DELETE FROM reading");
        await database.query(
          "INSERT INTO reading VALUES (1, ?, 0), (2, ?, 0)",
          [text, text],
        );
        assert.equal(await db.reading.load([1, new Date(time + 1)]), undefined);
        assert.equal(
          (await db.reading.save({ sensor: 1, at: new Date(time), n: 1 }))
            .existed,
          true,
        );
        assert.deepEqual(await db.reading.loadset({}, ["sensor"]), [
          { sensor: 1, at: text, n: 1 },
          { sensor: 2, at: text, n: 0 },
        ]);
      });
      const examples: [Spelling][] = [
        [{ time: START, text: "2024-02-28" }],
        [{ time: START, text: "2024-02-28T00:00Z" }],
      ];
      await fc.assert(property, { seed: 62, numRuns: 80, examples });
    });

    test("two spellings of one time in a key stay two rows", async () => {
      const { db, database } = generated;
      const texts = [
        "2024-03-01 09:00:00",
        "2024-03-01T09:00:00Z",
        "2024-03-01T11:00:00+02:00",
      ];
      await database.exec("DELETE FROM reading");
      await db.reading.createMany(texts.map((at) => ({ sensor: 1, at, n: 0 })));
      await db.note.insert({ sensor: 1, at: texts[1] });
      for (const [n, at] of texts.entries())
        await db.reading.update({ n }, [1, at]);
      const rows = texts.map((at, n) => ({ sensor: 1, at, n }));
      assert.deepEqual(await paged(db.reading, ["at"], 1), rows);
      const loaded = await db.reading.loadset({}, ["n"], {
        with: { notes: true },
      });
      assert.deepEqual(
        loaded.map(({ notes }) => notes.length),
        [0, 1, 0],
      );
      await db.reading.delete([1, texts[2]]);
      assert.deepEqual(await db.reading.loadset({}, ["n"]), rows.slice(0, 2));
    });

    test("a key finds the scope's row when another has the same time", async () => {
      const { db, database } = generated;
      const texts = ["2024-03-01 09:00:00", "2024-03-01T09:00:00Z"];
      for (const at of [...texts, "2024-03-01T11:00:00+02:00"])
        for (const n of [0, 1]) {
          await database.exec("DELETE FROM note; DELETE FROM reading");
          const rows = texts.map((at, n) => ({ sensor: 1, at, n }));
          await db.reading.createMany(rows);
          const own = db.reading.scope({ n });
          assert.deepEqual(await own.load([1, at]), rows[n]);
          assert.equal(await own.update({ n }, [1, at]), true);
          await own.delete([1, at]);
          assert.deepEqual(await db.reading.loadset(), [rows[1 - n]]);
        }
    });

    test("a time of day may end in any number of zeros", async () => {
      const { db, database } = generated;
      await database.exec(
        `INSERT INTO slot VALUES ('10:00', 1), ('10:00:00.000000', 2), ('10:00:00.5', 3), ('10:00:30', 4)`,
      );
      assert.deepEqual(
        ids(await db.slot.loadset({ at: "10:00:00" }, ["id"])),
        [1, 2],
      );
      assert.deepEqual(
        ids(await db.slot.loadset({ at: gt("10:00") }, ["id"])),
        [3, 4],
      );
      assert.deepEqual(
        ids(await paged(db.slot, [desc("at")], 1)),
        [4, 3, 2, 1],
      );
      assert.equal((await db.slot.load(["10:00:00.500"])).id, 3);
    });

    test("a time of day that Rails puts on 2000-01-01 compares as that time", async () => {
      const { db, database } = generated;
      await database.exec(`DELETE FROM slot; INSERT INTO slot VALUES
        ('08:00', 1), ('2000-01-01 09:00:00', 2), ('21:00:00', 3), ('2000-01-01 23:00:00.500000', 4)`);
      const found = async (at) => ids(await db.slot.loadset({ at }, ["id"]));
      assert.deepEqual(await found("09:00:00"), [2]);
      assert.deepEqual(await found("2000-01-01 09:00:00"), [2]);
      assert.deepEqual(await found(gt("22:00:00")), [4]);
      assert.deepEqual(await found(lt("10:00:00")), [1, 2]);
      assert.deepEqual(await found(oneOf(["08:00:00", "23:00:00.5"])), [1, 4]);
      assert.deepEqual(ids(await paged(db.slot, ["at"], 1)), [1, 2, 3, 4]);
      assert.deepEqual(
        ids(await paged(db.slot, [desc("at")], 1)),
        [4, 3, 2, 1],
      );
    });

    test("pages give each row once, also those that hold no time", async () => {
      const { db, database } = generated;
      await database.exec(`DELETE FROM spelled; INSERT INTO spelled (at) VALUES
        (NULL), (5), (1709283600000), ('12:00'), ('2024-02-29T23:00-05:00'), ('2024-02-31'), ('2024-03'), ('2024-03-02'), ('7/4/1996'), ('now')`);
      const sorted = [1, 2, 3, 4, 6, 7, 5, 8, 9, 10];
      assert.deepEqual(ids(await paged(db.spelled, ["at"], 1)), sorted);
      assert.deepEqual(
        ids(await paged(db.spelled, [desc("at")], 1)),
        sorted.toReversed(),
      );
    });
  },
  ["sqlite"],
);

const OTHER_TOOLS = `
  CREATE TABLE post (
    id INTEGER PRIMARY KEY, made DATETIME NOT NULL DEFAULT CURRENT_TIMESTAMP, seen datetime(6) DEFAULT CURRENT_TIMESTAMP,
    edited INTEGER, ping REAL, live BOOLEAN NOT NULL DEFAULT TRUE, paid CHAR(1) CHECK (paid IN ('Y', 'N'))
  );
  CREATE TABLE tick (at INTEGER PRIMARY KEY, n INT);
  INSERT INTO post VALUES
    (1, 1709283600123, '2024-03-01T09:00:00.000Z', 1709283600, 1709283600.1234567, 't', 'Y'),
    (2, '2024-03-01 10:00:00', '2024-03-01 10:00:00.123456', -1, -0.25, 0, 'N');`;

const SETTINGS = {
  types: { DATETIME: { stored: "unix-ms" }, boolean: { stored: "t/f" } },
  columns: {
    "post.seen": { stored: "iso" },
    "*.edited": { stored: "unix-seconds" },
    "post.ping": { stored: "unix-seconds" },
    "post.paid": { stored: "Y/N" },
    "tick.at": { stored: "unix-us", as: "date" },
  },
};

forEachEngine(
  "the stored setting",
  (test, engine) => {
    let generated: Generated;
    const stored = (where: string): Promise<Untyped[]> =>
      generated.database.query(`SELECT * FROM post WHERE ${where}`);
    test.before(async () => {
      generated = await engine.generate(OTHER_TOOLS, SETTINGS);
    });

    test("rows read as times and booleans, and are written back unchanged", async () => {
      const { db } = generated;
      const rows = await db.post.loadset({}, ["id"]);
      assert.deepEqual(rows, [
        {
          id: 1,
          made: "2024-03-01 09:00:00.123",
          seen: "2024-03-01T09:00:00.000Z",
          edited: "2024-03-01 09:00:00",
          ping: "2024-03-01 09:00:00.1234567",
          live: true,
          paid: true,
        },
        {
          id: 2,
          made: "2024-03-01 10:00:00",
          seen: "2024-03-01T10:00:00.123456Z",
          edited: "1969-12-31 23:59:59",
          ping: "1969-12-31 23:59:59.75",
          live: false,
          paid: false,
        },
      ]);
      const before = await stored("1");
      await db.post.saveMany(rows);
      assert.deepEqual(await stored("1"), before);
      assert.deepEqual(await db.$verify(), { ok: true, problems: [] });
    });

    test("filters and sorts follow it", async () => {
      const { post } = generated.db;
      assert.deepEqual(
        ids(await post.loadset({ live: true, paid: oneOf([true]) })),
        [1],
      );
      assert.deepEqual(
        ids(await post.loadset({ live: false, paid: ne(true) })),
        [2],
      );
      assert.deepEqual(ids(await post.loadset({}, ["live"])), [2, 1]);
      assert.deepEqual(
        ids(await post.loadset({ edited: gt(new Date(-1001)) }, ["edited"])),
        [2, 1],
      );
      assert.deepEqual(
        ids(await post.loadset({ edited: gte(new Date(-999)) })),
        [1],
      );
      assert.equal(await post.count({ made: lt(sql`CURRENT_TIMESTAMP`) }), 2);
    });

    test("writes and defaults follow it", async () => {
      const { db } = generated;
      const at = new Date("2024-03-01T09:00:00.120Z");
      await db.post.insert({
        id: 3,
        made: at,
        seen: "2024-03-01 11:00+02:00",
        edited: at,
        ping: at,
        live: false,
        paid: true,
      });
      assert.deepEqual(await stored("id = 3"), [
        {
          id: 3,
          made: 1709283600120,
          seen: "2024-03-01T09:00:00.000Z",
          edited: 1709283600,
          ping: 1709283600.12,
          live: "f",
          paid: "Y",
        },
      ]);
      await rejects(
        db.post.update({ edited: "2024-03-01 09:00:00.5" }, [3]),
        ValidationError,
        /edited.*digits of a second/,
      );

      const before = Date.now() - 1000;
      await db.post.insert({});
      await db.post.create({});
      await db.post.save({ id: 10 });
      await db.post.insertMany([{}, {}]);
      const rows = await stored("id > 3");
      assert.equal(rows.length, 5);
      for (const { made, seen, live } of rows) {
        assert.ok(made >= before && made <= Date.now());
        assert.deepEqual([seen, live], [new Date(made).toISOString(), "t"]);
      }
    });

    test("a key can be such a time", async () => {
      const { db, database } = generated;
      const at = new Date("2024-03-01T09:00:00.120Z");
      assert.deepEqual(await db.tick.insert({ at, n: 1 }), [at]);
      await db.tick.save({ at, n: 2 });
      assert.deepEqual(await database.query("SELECT * FROM tick"), [
        { at: 1709283600120000, n: 2 },
      ]);
    });

    test("without it, a warning and errors advise it", async () => {
      const { db, result } = await generateFor(generated.database, {
        timestamps: "date",
        columns: { "post.seen": { as: "number" } },
      });
      assert.deepEqual(generated.result.warnings, []);
      assert.match(
        result.warnings.join(),
        /match no filter: post.made, post.live\. .*stored/,
      );
      for (const column of ["made", "seen", "live"])
        await rejects(
          db.post.load([1], { attrs: [column] }),
          ValueError,
          new RegExp(`post.${column} .*\`stored\``),
        );
      const count = await db.post.count();
      await rejects(db.post.insert({}), ValidationError, /seen.*`stored`/);
      assert.equal(await db.post.count(), count);
    });

    test("a setting that cannot apply is refused", async () => {
      const cases: [object, RegExp][] = [
        [
          { types: { datetme: { stored: "iso" } } },
          /matches no column; did you mean "datetime"/,
        ],
        [
          { columns: { "post.*": { stored: "unix-ms" } } },
          /on post.live, .* cannot be stored as "unix-ms"/,
        ],
        [
          { columns: { "post.made": { stored: "unix-ms", as: "number" } } },
          /does not go with `stored`/,
        ],
        [
          { columns: { "post.live": { stored: "t/t" } } },
          /stored must be one of/,
        ],
      ];
      for (const [config, message] of cases)
        await rejects(
          generateFor(generated.database, config),
          ValidationError,
          message,
        );
    });
  },
  ["sqlite"],
);
