/** What only one of the two servers has. */

import assert from "node:assert/strict";
import { ValueError } from "storedhash-gen/runtime";
import { forEachEngine, rejects } from "../../support/engines.js";
import { assertSame, counts, rowsOf, syncNow } from "./support.js";

forEachEngine(
  "sync into MySQL",
  (test, engine) => {
    const ddl = "CREATE TABLE t (id int PRIMARY KEY, n int);";

    test("repairs what an insert's trigger sets, and stops where an update's does", async () => {
      const a = await engine.database(`${ddl} INSERT INTO t VALUES (1, 5)`);
      const b = await engine.database(
        `${ddl} CREATE TRIGGER i BEFORE INSERT ON t FOR EACH ROW SET NEW.n = 0`,
      );
      await syncNow(a, b);
      await assertSame(a, b, "t");
      await a.exec("UPDATE t SET n = 6");
      await b.exec(
        "CREATE TRIGGER u BEFORE UPDATE ON t FOR EACH ROW SET NEW.n = 0",
      );
      await rejects(syncNow(a, b), ValueError, /t.n.*id = 1.*trigger/);
      assert.deepEqual(await rowsOf(b, "t"), [[1, 5]]);
    });
  },
  ["mysql"],
);

forEachEngine(
  "sync into MariaDB",
  (test, engine) => {
    test("advances a sequence", async () => {
      const a = await engine.database(
        "CREATE TABLE t (id int PRIMARY KEY, n int); INSERT INTO t VALUES (41, 5)",
      );
      const b = await engine.database(
        "CREATE SEQUENCE s; CREATE TABLE t (id int PRIMARY KEY DEFAULT nextval(s), n int)",
      );
      await syncNow(a, b);
      await b.exec("INSERT INTO t (n) VALUES (0)");
      assert.deepEqual(await rowsOf(b, "t", "id"), [[41], [42]]);
    });
  },
  ["mariadb"],
);

forEachEngine(
  "sync into PostgreSQL",
  (test, engine) => {
    test("keeps identities, and moves sequences only forward", async () => {
      const ddl = `CREATE SEQUENCE loose; CREATE SCHEMA "Other";
      CREATE TABLE "Other".t (id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY, n int DEFAULT nextval('loose'),
        down int GENERATED ALWAYS AS IDENTITY (INCREMENT -1), ahead serial);`;
      const a = await engine.database(
        `${ddl} INSERT INTO "Other".t OVERRIDING SYSTEM VALUE VALUES (1, 20, -5, 3)`,
      );
      const b = await engine.database(
        `${ddl} SELECT setval('"Other".t_ahead_seq', 90)`,
      );
      await syncNow(a, b);
      await a.exec(`UPDATE "Other".t SET n = 30`);
      assert.deepEqual(counts(await syncNow(a, b)), {
        "Other.t": [0, 1, 0, 0],
      });
      await b.exec(`INSERT INTO "Other".t DEFAULT VALUES`);
      assert.deepEqual(await rowsOf(b, '"Other".t'), [
        [1, 30, -5, 3],
        [2, 31, -6, 91],
      ]);
    });

    test("follows foreign keys and triggers that only a partition has", async () => {
      const ddl = `CREATE TABLE z (id int PRIMARY KEY);
      CREATE TABLE p (id int PRIMARY KEY, z int, n int) PARTITION BY RANGE (id);
      CREATE TABLE p1 PARTITION OF p FOR VALUES FROM (0) TO (10); CREATE TABLE p2 PARTITION OF p DEFAULT;
      ALTER TABLE p1 ADD FOREIGN KEY (z) REFERENCES z;`;
      const a = await engine.database(
        `${ddl} INSERT INTO z VALUES (1); INSERT INTO p VALUES (1, 1, 1), (11, 2, 2)`,
      );
      const b = await engine.database(`${ddl}
      CREATE FUNCTION f() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN NEW.n = 0; RETURN NEW; END $$;
      CREATE TRIGGER own BEFORE INSERT OR UPDATE ON p2 FOR EACH ROW EXECUTE FUNCTION f();
      CREATE TRIGGER shared BEFORE INSERT OR UPDATE ON p FOR EACH ROW EXECUTE FUNCTION f();`);
      assert.deepEqual(Object.keys(counts(await syncNow(a, b))), ["z", "p"]);
      await assertSame(a, b, "p1", "p2");
      assert.deepEqual(await rowsOf(b, "pg_trigger", "DISTINCT tgenabled"), [
        ["O"],
      ]);
    });

    test("puts back what a deferred trigger changes", async () => {
      const ddl = "CREATE TABLE t (id int PRIMARY KEY, n int);";
      const a = await engine.database(`${ddl} INSERT INTO t VALUES (1, 1)`);
      const b = await engine.database(`${ddl}
      CREATE FUNCTION f() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN UPDATE t SET n = 99; RETURN NULL; END $$;
      CREATE CONSTRAINT TRIGGER late AFTER INSERT ON t INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION f();`);
      const report = await syncNow(a, b);
      assert.deepEqual(counts(report), { t: [1, 0, 0, 0] });
      assert.match(report.warnings.join(), /were put back/);
      assert.deepEqual(await rowsOf(b, "t"), [[1, 1]]);
    });

    test("warns where row security may hide rows of the source", async () => {
      const ddl =
        "CREATE TABLE t (id int PRIMARY KEY); INSERT INTO t VALUES (1);";
      const a = await engine.database(
        `${ddl} ALTER TABLE t ENABLE ROW LEVEL SECURITY`,
      );
      const b = await engine.database(ddl);
      const options = { prune: true, dryRun: true };
      const { warnings } = await syncNow(
        { url: await a.readerUrl() },
        b,
        options,
      );
      assert.match(
        warnings.join(),
        /^t: row security may hide.*pruned as missing/,
      );
      assert.deepEqual((await syncNow(a, b, options)).warnings, []);
    });

    test("copies a nullable cycle for a role that owns nothing, and names the way out of any other", async () => {
      const ddl = `CREATE TABLE dept (id int PRIMARY KEY, head int); CREATE TABLE emp (id int PRIMARY KEY, dept int NOT NULL REFERENCES dept);
      ALTER TABLE dept ADD FOREIGN KEY (head) REFERENCES emp;`;
      const a = await engine.database(
        `${ddl} INSERT INTO dept VALUES (1, NULL); INSERT INTO emp VALUES (7, 1); UPDATE dept SET head = 7`,
      );
      const b = await engine.database(ddl);
      const writer = { url: await b.readerUrl() };
      await b.exec(
        `GRANT INSERT, UPDATE, DELETE ON dept, emp TO ${new URL(writer.url).username}`,
      );
      const report = await syncNow(a, writer);
      assert.deepEqual(
        [counts(report), report.warnings],
        [{ dept: [1, 0, 0, 0], emp: [1, 0, 0, 0] }, []],
      );
      await assertSame(a, b, "dept", "emp");

      await syncNow(await engine.database(ddl), writer, { prune: true });
      await b.exec("ALTER TABLE dept ALTER head SET NOT NULL");
      await rejects(
        syncNow(a, writer),
        ValueError,
        /owner or make the foreign keys DEFERRABLE/,
      );
      await syncNow(a, b);
      assert.deepEqual(
        await rowsOf(b, "pg_constraint", "DISTINCT condeferrable"),
        [[false]],
      );
    });

    test("carries arrays, ranges and intervals between servers that print them differently", async () => {
      const ddl = `CREATE TYPE mood AS ENUM ('a', 'b');
      CREATE TABLE t (id uuid PRIMARY KEY, grid int[], docs jsonb[], moods mood[], m mood, during tstzrange, span interval, n numeric, c char(4), f float8);`;
      const a =
        await engine.database(`${ddl} INSERT INTO t SELECT gen_random_uuid(), '[0:1][1:1]={{1},{NULL}}', ARRAY['null'::jsonb, NULL], '{a,b}', 'b',
      '[2024-01-01 00:00+00,)', '-1 day -2 hours', 1.50, 'x', 0.30000000000000004 FROM generate_series(1, 2)`);
      await a.exec(`ALTER DATABASE ${a.name} SET TimeZone = 'America/Lima'; ALTER DATABASE ${a.name} SET IntervalStyle = sql_standard;
      ALTER DATABASE ${a.name} SET extra_float_digits = 0`);
      const b = await engine.database(ddl);
      await syncNow(a, b);
      await b.exec("UPDATE t SET n = 1.5");
      assert.deepEqual(counts(await syncNow(a, b)), { t: [0, 2, 0, 0] });
      assert.deepEqual(
        await rowsOf(b, "t", "t::text"),
        await rowsOf(a, "t", "t::text"),
      );
    });
  },
  ["postgres"],
);
