/** What a target can do to rows by itself: triggers, collations, computed columns, cascades and sequences. */

import assert from "node:assert/strict";
import {
  RestrictedError,
  ValidationError,
  ValueError,
} from "storedhash-gen/runtime";
import { forEachEngine, rejects } from "../../support/engines.js";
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
    assert.match(
      report.warnings.join(),
      name === "mysql" ? /^$/ : /^t: .*put back/,
    );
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
    for (const dryRun of [true, false])
      assert.deepEqual(counts(await syncNow(a, b, { prune: true, dryRun })), {
        film: [2, 0, 0, 0],
        a_text: [1, 0, 0, 0],
      });
    await assertSame(a, b, "film", "a_text");
  });

  test("warns of a trigger that may write a history, if its table is written", async () => {
    const ddl = `CREATE TABLE t (id int PRIMARY KEY); CREATE TABLE history (id int);
      ${after("INSERT", "t", "INSERT INTO history VALUES (new.id)")}`;
    const a = await engine.database(`${ddl} INSERT INTO t VALUES (1)`);
    const b = await engine.database(ddl);
    const warnings = async (dryRun: boolean): Promise<string> =>
      (await syncNow(a, b, { tables: ["t"], dryRun })).warnings.join();
    assert.match(await warnings(true), /^t: the target's triggers may write/);
    assert.match(await warnings(false), /^t: the target's triggers may write/);
    assert.equal(await warnings(false), "");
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
