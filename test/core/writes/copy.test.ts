import assert from "node:assert/strict";
import {
  CheckError,
  ForeignKeyError,
  NotNullError,
  QueryError,
  sql,
  UniqueError,
  ValidationError,
} from "storedhash-gen/runtime";
import { forEachEngine, rejects, uniqueName } from "../../support/engines.js";

const ROWS = 2500;
const many = (make) => Array.from({ length: ROWS }, (_, at) => make(at));
const TEXTS = ["\\.", "\\N", "a\tb\nc\rd\\", "", " ", "é😀", '"', null];

forEachEngine(
  "insertMany through COPY",
  (test, engine) => {
    const role = uniqueName();
    const sent = [];
    const used = () =>
      [
        ...new Set(
          sent.flatMap((text) => /^(COPY|INSERT)/.exec(text)?.[0] ?? []),
        ),
      ].sort();
    let db, database;

    test.before(async () => {
      const columns = `id serial PRIMARY KEY, t text, b bytea, j jsonb, a text[], bs bytea[], f float8, n numeric(20, 2), big int8,
      at timestamptz, flag boolean, made text NOT NULL DEFAULT 'default'`;
      const generated = await engine.generate(
        `
      CREATE TABLE copied (${columns});
      CREATE TABLE inserted (${columns});
      CREATE TABLE parent (id int PRIMARY KEY);
      INSERT INTO parent VALUES (1);
      CREATE TABLE checked (id int PRIMARY KEY, parent_id int REFERENCES parent, n int CHECK (n >= 0), ip inet, late text) PARTITION BY RANGE (id);
      CREATE TABLE checked_all PARTITION OF checked DEFAULT;
      CREATE TABLE ruled (id int);
      CREATE TABLE ruled_log (id int);
      CREATE RULE log AS ON INSERT TO ruled DO ALSO INSERT INTO ruled_log VALUES (NEW.id);
      CREATE TABLE guarded (id int, org int);
      ALTER TABLE guarded ENABLE ROW LEVEL SECURITY;
      CREATE POLICY own ON guarded USING (org = current_setting('app.org')::int);
      CREATE TABLE triggered (id int);
      CREATE FUNCTION even() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RETURN CASE WHEN NEW.id % 2 = 0 THEN NEW END; END $$;
      CREATE TRIGGER even BEFORE INSERT ON triggered FOR EACH ROW EXECUTE FUNCTION even();
      CREATE VIEW parents AS SELECT id FROM parent`,
        {
          int64: "bigint",
          tables: { parents: { writable: true, key: ["id"] } },
        },
      );
      database = generated.database;
      db = generated.connect(database.url, {
        log: ({ text }) => sent.push(text),
      });
    });
    test.before.each(() => void (sent.length = 0));

    test("stores what INSERT stores, in order, from an async source", async () => {
      const rows = many((at) => ({
        t: TEXTS[at % TEXTS.length],
        b: Uint8Array.of(0, 9, 10, 92, at % 256),
        j: { text: TEXTS[at % TEXTS.length] },
        a: TEXTS,
        bs: [Uint8Array.of(92, 0)],
        f: [-0, NaN, Infinity, 0.1 + 0.2, 5e-324][at % 5],
        n: "123456789012345678.90",
        big: 2n ** 63n - 1n,
        at: new Date(at),
        flag: at % 2 === 0,
      }));
      assert.equal(
        await db.copied.insertMany(
          (async function* () {
            yield* rows;
          })(),
        ),
        ROWS,
      );
      assert.deepEqual(used(), ["COPY"]);
      await db.inserted.createMany(rows);
      const stored = (table) =>
        database.query(`SELECT r::text FROM ${table} r ORDER BY id`);
      assert.deepEqual(await stored("copied"), await stored("inserted"));
    });

    test("fails with the errors of INSERT, and stores nothing", async () => {
      await database.query("ALTER TABLE checked ALTER late SET NOT NULL");
      for (const [bad, Class] of [
        [{ id: 0 }, UniqueError],
        [{ parent_id: 2 }, ForeignKeyError],
        [{ n: -1 }, CheckError],
        [{ late: null }, NotNullError],
        [{ ip: "secret" }, ValidationError],
      ]) {
        const rows = many((id) => ({
          id,
          parent_id: 1,
          n: 0,
          ip: "::1",
          late: "",
          ...(id === 1500 && bad),
        }));
        sent.length = 0;
        const byCopy = await rejects(db.checked.insertMany(rows), Class);
        assert.deepEqual(used(), ["COPY"]);
        const byInsert = await rejects(
          db.checked.insertMany([rows[0], rows[1500]]),
          Class,
        );
        assert.deepEqual(
          [byCopy.message, { ...byCopy }],
          [byInsert.message, { ...byInsert }],
        );
        assert.doesNotMatch(byCopy.message, /secret/);
      }
      assert.equal(await db.checked.count(), 0);
    });

    test("a COPY that is refused at its start leaves the connection usable", async () => {
      await db.$transaction(async (tx) => {
        await tx.$sql`ALTER TABLE triggered RENAME id TO renamed`.run();
        await rejects(
          tx.triggered.insertMany(many((id) => ({ id }))),
          QueryError,
          /"id"/,
        );
        await tx.$sql`ALTER TABLE triggered RENAME renamed TO id`.run();
      });
      assert.deepEqual(used(), ["COPY"]);
    });

    test("counts only the rows that a trigger keeps", async () => {
      assert.equal(
        await db.triggered.insertMany(many((id) => ({ id }))),
        ROWS / 2,
      );
      assert.deepEqual(used(), ["COPY"]);
    });

    test("uses INSERT for rules, views and fragments", async () => {
      await db.ruled.insertMany(many((id) => ({ id })));
      await db.parents.insertMany(many((id) => ({ id: id + 2 })));
      await db.inserted.insertMany(many(() => ({ t: sql`upper('a')` })));
      assert.deepEqual(used(), ["INSERT"]);
      assert.deepEqual(
        [
          await db.ruled_log.count(),
          await db.parent.count(),
          await db.inserted.count({ t: "A" }),
        ],
        [ROWS, ROWS + 1, ROWS],
      );
    });

    test("uses INSERT under row-level security, whose policy holds", async () => {
      await database.query(
        `CREATE ROLE ${role}; GRANT ALL ON guarded TO ${role}`,
      );
      try {
        const tenant = db.$settings({ role, "app.org": "7" });
        assert.equal(
          await tenant.guarded.insertMany(many((id) => ({ id, org: 7 }))),
          ROWS,
        );
        await rejects(
          tenant.guarded.insertMany(many((id) => ({ id, org: 8 }))),
          QueryError,
          /row-level security/,
        );
        assert.deepEqual(used(), ["INSERT"]);
      } finally {
        await database.query(`DROP OWNED BY ${role}; DROP ROLE ${role}`);
      }
    });
  },
  ["postgres"],
);
