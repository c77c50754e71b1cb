/** What a target can do to rows by itself: triggers, collations, computed columns, cascades and sequences. */

import assert from "node:assert/strict";
import {
  RestrictedError,
  ValidationError,
  ValueError,
} from "storedhash-gen/runtime";
import { forEachEngine, rejects } from "../support/engines.js";
import { assertSame, counts, rowsOf, syncNow, tuples } from "./support.js";

forEachEngine("sync and the target's own rules", (test, engine) => {
  const { name } = engine;
  /** A trigger that runs `statement` after each row. */
  const after = (event: string, table: string, statement: string): string =>
    name === "postgres"
      ? `CREATE FUNCTION f_${table}() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN ${statement}; RETURN NULL; END $$;
        CREATE TRIGGER g_${table} AFTER ${event} ON ${table} FOR EACH ROW EXECUTE FUNCTION f_${table}();`
      : `CREATE TRIGGER g_${table} AFTER ${event} ON ${table} FOR EACH ROW BEGIN ${statement}; END;`;

  test("puts back what an update's trigger or ON UPDATE changes", async () => {
    const plain = `CREATE TABLE t (id int PRIMARY KEY, n int, at timestamp NULL);`;
    const stamping = {
      sqlite:
        plain +
        after(
          "UPDATE",
          "t",
          "UPDATE t SET at = datetime('now') WHERE id = new.id",
        ),
      postgres: `${plain} CREATE FUNCTION f() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN NEW.at = now(); RETURN NEW; END $$;
        CREATE TRIGGER g BEFORE UPDATE ON t FOR EACH ROW EXECUTE FUNCTION f();`,
      mysql: plain.replace("NULL", "NULL ON UPDATE CURRENT_TIMESTAMP"),
    };
    const a = await engine.database(
      `${plain} INSERT INTO t VALUES (1, 2, '2001-01-01 00:00:00')`,
    );
    const b = await engine.database(
      `${stamping[name]} INSERT INTO t VALUES (1, 1, '2001-01-01 00:00:00')`,
    );
    const report = await syncNow(a, b);
    assert.deepEqual(counts(report), { t: [0, 1, 0, 0] });
    assert.equal(report.warnings.length, name === "mysql" ? 0 : 1);
    await assertSame(a, b, "t");
    await b.exec("UPDATE t SET n = 3");
    assert.notDeepEqual(await rowsOf(b, "t", "at"), await rowsOf(a, "t", "at"));
  });

  test("puts back what a trigger changes in a table that was done", async () => {
    const ddl = `CREATE TABLE cart (id int PRIMARY KEY, items int);
      CREATE TABLE item (id int PRIMARY KEY, cart int, FOREIGN KEY (cart) REFERENCES cart (id));`;
    const a = await engine.database(
      `${ddl} INSERT INTO cart VALUES (1, 2); INSERT INTO item VALUES (1, 1), (2, 1)`,
    );
    const b = await engine.database(
      ddl + after("INSERT", "item", "UPDATE cart SET items = items + 1"),
    );
    assert.match((await syncNow(a, b)).warnings.join(), /^cart: .*put back/);
    await assertSame(a, b, "cart", "item");
  });

  test("copies a table that a trigger fills", async () => {
    const ddl = `CREATE TABLE film (id int PRIMARY KEY); CREATE TABLE a_text (id int PRIMARY KEY);
      ${after("INSERT", "film", "INSERT INTO a_text VALUES (new.id)")}`;
    const a = await engine.database(
      `${ddl} INSERT INTO film VALUES (1), (2); DELETE FROM a_text WHERE id = 2`,
    );
    const b = await engine.database(ddl);
    await syncNow(a, b, { prune: true });
    await assertSame(a, b, "film", "a_text");
  });

  test("tells a respelled key from two keys that the target finds equal", async () => {
    const [strict, loose] = {
      sqlite: ["text", "text COLLATE NOCASE"],
      postgres: ["text", "citext"],
      mysql: ["varchar(9) COLLATE utf8mb4_bin", "varchar(9)"],
    }[name];
    const a = await engine.database(
      `CREATE TABLE t (k ${strict} PRIMARY KEY, n int); INSERT INTO t VALUES ('Ab', 1)`,
    );
    const b =
      await engine.database(`${name === "postgres" ? "CREATE EXTENSION citext;" : ""}
      CREATE TABLE t (k ${loose} PRIMARY KEY, n int); INSERT INTO t VALUES ('ab', 0), ('z', 0)`);
    for (const dryRun of [true, false])
      assert.deepEqual(counts(await syncNow(a, b, { prune: true, dryRun })), {
        t: [0, 1, 0, 1],
      });
    await assertSame(a, b, "t");
    await a.exec("INSERT INTO t VALUES ('aB', 2)");
    for (const batchSize of [1, 10])
      await rejects(
        syncNow(a, b, { batchSize }),
        ValueError,
        /k = "aB".*collation/,
      );
    assert.deepEqual(await rowsOf(b, "t"), [["Ab", 1]]);
  });

  test("leaves computed columns to the target, and compares them with stored ones", async () => {
    const computed =
      "CREATE TABLE t (id int PRIMARY KEY, n int, twice int GENERATED ALWAYS AS (n * 2) STORED);";
    const a = await engine.database(
      `${computed} INSERT INTO t (id, n) VALUES (1, 4)`,
    );
    const b = await engine.database(computed);
    const c = await engine.database(
      "CREATE TABLE t (id int PRIMARY KEY, n int, twice int)",
    );
    await syncNow(a, b);
    await syncNow(b, c);
    assert.deepEqual(await rowsOf(c, "t"), [[1, 4, 8]]);
    await c.exec("INSERT INTO t VALUES (2, 1, 3)");
    await rejects(syncNow(c, b), ValueError, /t.twice.*id = 2.*computes/);
  });

  test("does not let a prune cascade into a table that it was not given", async () => {
    const ddl = `CREATE TABLE p (id int PRIMARY KEY);
      CREATE TABLE c (id int PRIMARY KEY, p int, FOREIGN KEY (p) REFERENCES p (id) ON DELETE CASCADE);`;
    const a = await engine.database(ddl);
    const b = await engine.database(
      `${ddl} INSERT INTO p VALUES (1); INSERT INTO c VALUES (5, 1)`,
    );
    for (const dryRun of [true, false])
      await rejects(
        syncNow(a, b, { prune: true, tables: ["p"], dryRun }),
        RestrictedError,
        /rows of c/,
      );
    assert.deepEqual(counts(await syncNow(a, b, { prune: true })), {
      p: [0, 0, 0, 1],
      c: [0, 0, 0, 1],
    });
  });

  test("keeps an id of zero, and odd names", async () => {
    const [table, column] = ["a.b 'c\"`", "__proto__"].map(engine.quote);
    const a = await engine.database(
      `CREATE TABLE ${table} (id int PRIMARY KEY, ${column} int); INSERT INTO ${table} VALUES (0, 1), (5, 2)`,
    );
    const b = await engine.database(
      `CREATE TABLE ${table} (id ${engine.types.autoId}, ${column} int)`,
    );
    await syncNow(a, b);
    assert.deepEqual(await rowsOf(b, table as string, `id, ${column} AS n`), [
      [0, 1],
      [5, 2],
    ]);
  });

  test("refuses one database as both ends, however it is spelled", async () => {
    const a = await engine.database("CREATE TABLE t (id int PRIMARY KEY)");
    const url = name === "sqlite" ? `file:${a.url}` : await a.readerUrl();
    await rejects(syncNow({ url }, a), ValidationError, /same database/);
  });

  test("reads one snapshot while the source is written", async () => {
    const ddl =
      "CREATE TABLE a (id int PRIMARY KEY); CREATE TABLE b (id int PRIMARY KEY);";
    const a =
      await engine.database(`${name === "sqlite" ? "PRAGMA journal_mode = WAL;" : ""} ${ddl}
      INSERT INTO a VALUES ${tuples(200, String)}; INSERT INTO b VALUES (1)`);
    const b = await engine.database(ddl);
    let written: Promise<void> | undefined;
    let early = false;
    let stored = false;
    await syncNow(a, b, {
      batchSize: 1,
      onProgress: ({ table, done }) => {
        if (done > 0)
          written ??= a
            .exec("INSERT INTO b VALUES (2)")
            .then(() => void (stored = true));
        if (table === "a") early = stored;
      },
    });
    await written;
    assert.ok(early, "the write came too late to show anything");
    assert.deepEqual(await rowsOf(b, "b"), [[1]]);
  });
});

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

    test("advances a sequence of MariaDB's", async () => {
      const a = await engine.database(`${ddl} INSERT INTO t VALUES (41, 5)`);
      const b = await engine.database(
        "CREATE SEQUENCE s; CREATE TABLE t (id int PRIMARY KEY DEFAULT nextval(s), n int)",
      );
      await syncNow(a, b);
      await b.exec("INSERT INTO t (n) VALUES (0)");
      assert.deepEqual(await rowsOf(b, "t", "id"), [[41], [42]]);
    });
  },
  ["mysql"],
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
