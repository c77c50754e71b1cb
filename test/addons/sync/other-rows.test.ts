/** A run never changes a row that it does not report. */

import assert from "node:assert/strict";
import { setTimeout } from "node:timers/promises";
import {
  replicate,
  RestrictedError,
  StoredHashError,
  TransactionError,
  ValidationError,
  ValueError,
} from "storedhash-gen/runtime";
import type { SyncOptions } from "../../../runtime/addons/sync/sync.js";
import {
  defer,
  forEachEngine,
  rejects,
  type TestDatabase,
} from "../../support/engines.js";
import { assertSame, counts, rowsOf, syncNow, tuples } from "./support.js";

/** The dry run and the real one alike. */
async function refused(
  from: { url: string },
  to: { url: string },
  options: Partial<SyncOptions>,
  message: RegExp,
): Promise<void> {
  for (const dryRun of [true, false])
    await rejects(
      syncNow(from, to, { ...options, dryRun }),
      RestrictedError,
      message,
    );
}

/** A new role that may read what exists now, and write `tables`. */
async function writerOf(
  database: TestDatabase,
  tables: string,
): Promise<{ url: string }> {
  const url = await database.readerUrl();
  await database.exec(
    `GRANT INSERT, UPDATE, DELETE ON ${tables} TO ${new URL(url).username}`,
  );
  return { url };
}

forEachEngine("sync and the rows that refer to its own", (test, engine) => {
  const node = `CREATE TABLE node (id int PRIMARY KEY, up int, FOREIGN KEY (up) REFERENCES node (id) ON DELETE CASCADE);`;

  test("refuses a prune that would cascade through a later batch", async () => {
    const a = await engine.database(node);
    const b = await engine.database(`${node}
      CREATE TABLE leaf (id int PRIMARY KEY, node int, FOREIGN KEY (node) REFERENCES node (id) ON DELETE CASCADE);
      INSERT INTO node VALUES (1100, NULL); INSERT INTO node VALUES ${tuples(1099, (n) => `${n}, 1100`)}; INSERT INTO leaf VALUES (1, 1)`);
    await refused(a, b, { prune: true }, /rows of leaf/);
    assert.deepEqual(await rowsOf(b, "leaf"), [[1, 1]]);
    await b.exec("DELETE FROM leaf");
    assert.deepEqual(counts(await syncNow(a, b, { prune: true })), {
      node: [0, 0, 0, 1100],
    });
  });

  test("refuses a prune that would cascade to a row which the source keeps", async () => {
    const a = await engine.database(
      "CREATE TABLE node (id int PRIMARY KEY, up int); INSERT INTO node VALUES (2, 1)",
    );
    const b = await engine.database(
      `${node} INSERT INTO node VALUES (1, NULL), (2, 1)`,
    );
    await refused(a, b, { prune: true }, /rows of node \(up\)/);
    await a.exec("UPDATE node SET up = NULL");
    await refused(a, b, { prune: true, omit: ["up"] }, /rows of node \(up\)/);
    assert.deepEqual(counts(await syncNow(a, b, { prune: true })), {
      node: [0, 1, 0, 1],
    });
  });

  test("lets an update cascade only to rows that it copies", async () => {
    const ddl = `CREATE TABLE item (id int PRIMARY KEY, sku varchar(9) UNIQUE);
      CREATE TABLE stock (id int PRIMARY KEY, sku varchar(9), FOREIGN KEY (sku) REFERENCES item (sku) ON UPDATE CASCADE);`;
    const fill = (one: string, two: string): string =>
      ["item", "stock"]
        .map(
          (table) =>
            `INSERT INTO ${table} VALUES (1, '${one}'), (2, '${two}');`,
        )
        .join("");
    const a = await engine.database(ddl + fill("b", "a"));
    const b = await engine.database(
      `${ddl} ${fill("a", "b")} INSERT INTO stock VALUES (3, 'a')`,
    );
    await refused(
      a,
      b,
      { tables: ["item"] },
      /item cannot be updated: rows of stock/,
    );
    await refused(a, b, {}, /item cannot be updated: rows of stock/);
    assert.deepEqual((await rowsOf(b, "stock")).flat(), [
      1,
      "a",
      2,
      "b",
      3,
      "a",
    ]);
    assert.deepEqual(counts(await syncNow(a, b, { prune: true })), {
      item: [0, 2, 0, 0],
      stock: [0, 2, 0, 1],
    });
    await assertSame(a, b, "item", "stock");
  });

  test("leaves no key dangling when it has put off the checks", async () => {
    const { db, database } = await engine.generate(`
      CREATE TABLE live (id int PRIMARY KEY, up int, code int); INSERT INTO live VALUES (1, 2, 11), (2, NULL, 20);
      CREATE TABLE part (id int PRIMARY KEY, up int, code int UNIQUE, FOREIGN KEY (up) REFERENCES part (id));
      CREATE TABLE sale (id int PRIMARY KEY, code int, FOREIGN KEY (code) REFERENCES part (code));
      INSERT INTO part VALUES (1, NULL, 10); INSERT INTO sale VALUES (1, 10)`);
    for (const dryRun of [true, false])
      await rejects(
        replicate(db.live, db.part, { dryRun }),
        RestrictedError,
        /rows of sale/,
      );
    await rejects(
      db.$transaction((tx: typeof db) => replicate(tx.live, tx.part)),
      ValueError,
      /sale|foreign key/,
    );
    assert.deepEqual(await rowsOf(database, "part"), [[1, null, 10]]);
  });

  test("neither changes nor names another tenant's rows", async () => {
    const replace = engine.name === "sqlite" ? "ON CONFLICT REPLACE" : "";
    const { db, database } = await engine.generate(
      `CREATE TABLE live_doc (id int PRIMARY KEY, org_id int, slug int, see_also int);
      CREATE TABLE my_doc (id int PRIMARY KEY ${replace}, org_id int, slug int UNIQUE ${replace}, see_also int,
        FOREIGN KEY (see_also) REFERENCES my_doc (slug) ON DELETE SET NULL ON UPDATE CASCADE);
      INSERT INTO my_doc VALUES (1, 1, 10, NULL), (2, 1, 20, NULL), (777, 2, 70, 10);
      INSERT INTO live_doc VALUES (1, 1, 10, NULL), (3, 1, 30, NULL), (888, 2, 80, NULL)`,
      { camelCase: true },
    );
    const own = db.$scope({ orgId: 1 });
    const copy = (): Promise<unknown> =>
      replicate(own.liveDoc, own.myDoc, { prune: true });
    assert.deepEqual(await copy(), {
      inserted: 1,
      updated: 0,
      unchanged: 1,
      deleted: 1,
      warnings: [],
    });
    const rows = [
      [1, 1, 10, null],
      [3, 1, 30, null],
      [777, 2, 70, 10],
    ];
    for (const [source, kind] of [
      ["(3, 1, 30, NULL)", RestrictedError],
      ["(1, 1, 11, NULL)", RestrictedError],
      ["(1, 1, 10, NULL), (777, 1, 5, NULL)", ValueError],
      ["(1, 1, 10, NULL), (3, 1, 70, NULL)", ValueError],
      ["(1, 1, 10, NULL), (4, 1, 70, NULL)", ValueError],
    ] as const) {
      await database.exec(
        `DELETE FROM live_doc; INSERT INTO live_doc VALUES ${source}`,
      );
      const { message } = await rejects<Error>(copy(), kind);
      assert.equal(message.includes("777"), source.includes("777"));
      assert.deepEqual(await rowsOf(database, "my_doc"), rows);
    }
  });
});

forEachEngine(
  "sync into SQLite",
  (test, engine) => {
    test("does not let ON CONFLICT REPLACE delete a row", async () => {
      const ddl =
        "CREATE TABLE t (id int PRIMARY KEY, code int UNIQUE ON CONFLICT REPLACE);";
      const a = await engine.database(`${ddl} INSERT INTO t VALUES (1, 5)`);
      const b = await engine.database(`${ddl} INSERT INTO t VALUES (2, 5)`);
      await rejects(syncNow(a, b), ValueError, /unique/);
      await b.exec("INSERT INTO t VALUES (1, 4)");
      await rejects(syncNow(a, b), ValueError, /unique/);
      assert.deepEqual(counts(await syncNow(a, b, { prune: true })), {
        t: [0, 1, 0, 1],
      });
    });

    test("finds the rows that refer to a key in another case", async () => {
      const ddl = "CREATE TABLE p (k text COLLATE NOCASE PRIMARY KEY);";
      const b =
        await engine.database(`${ddl} CREATE TABLE c (k text REFERENCES P ON DELETE CASCADE);
        INSERT INTO p VALUES ('ab'); INSERT INTO c VALUES ('AB')`);
      await refused(
        await engine.database(ddl),
        b,
        { prune: true },
        /rows of c/,
      );
    });
  },
  ["sqlite"],
);

const PARENT = "CREATE TABLE p (id int PRIMARY KEY);";

forEachEngine(
  "sync and MySQL's other databases",
  (test, engine) => {
    test("refuses a cascade into one, and warns where the user cannot see them", async () => {
      const a = await engine.database(PARENT);
      const b = await engine.database(
        `${PARENT} INSERT INTO p VALUES (1), (2)`,
      );
      const other =
        await engine.database(`CREATE TABLE c (p int, FOREIGN KEY (p) REFERENCES ${b.name}.p (id) ON DELETE CASCADE);
        INSERT INTO c VALUES (1)`);
      defer(() => other.exec("DROP TABLE c"));
      await refused(
        a,
        b,
        { prune: true },
        new RegExp(`rows of ${other.name}.c`),
      );
      const writer = await writerOf(b, "p");
      const { warnings } = await syncNow(a, writer, {
        prune: true,
        dryRun: true,
      });
      assert.match(warnings.join(), /no right on cannot be seen/);
      await other.exec(`GRANT INSERT ON c TO ${new URL(writer.url).username}`);
      await refused(a, writer, { prune: true }, /cannot all see/);
      assert.deepEqual(await rowsOf(other, "c"), [[1]]);
    });
  },
  ["mysql"],
);

forEachEngine(
  "sync and what PostgreSQL hides",
  (test, engine) => {
    test("refuses a cascade to rows that the role cannot see, and a delete that a policy skips", async () => {
      const a = await engine.database(PARENT);
      const b = await engine.database(`${PARENT} INSERT INTO p VALUES (1);
        CREATE TABLE c (p int REFERENCES p ON DELETE SET NULL); INSERT INTO c VALUES (1); ALTER TABLE c ENABLE ROW LEVEL SECURITY`);
      const writer = await writerOf(b, "p");
      await refused(
        a,
        writer,
        { prune: true },
        /on to c \(p\), whose rows this role cannot all see/,
      );
      await b.exec(
        "CREATE SCHEMA closed; ALTER TABLE c DISABLE ROW LEVEL SECURITY; ALTER TABLE c SET SCHEMA closed",
      );
      await refused(a, writer, { prune: true }, /on to closed.c/);
      assert.deepEqual(await rowsOf(b, "closed.c"), [[1]]);

      await b.exec(`DROP TABLE closed.c; CREATE TABLE closed.c (p int REFERENCES p);
        ALTER TABLE p ENABLE ROW LEVEL SECURITY; CREATE POLICY reading ON p FOR SELECT USING (true)`);
      await rejects(
        syncNow(a, writer, { prune: true }),
        StoredHashError,
        /kept rows/,
      );
      await b.exec("ALTER TABLE p DISABLE ROW LEVEL SECURITY");
      assert.deepEqual(counts(await syncNow(a, writer, { prune: true })), {
        p: [0, 0, 0, 1],
      });
    });

    test("compares as the foreign key does, also with a type that is off the search path", async () => {
      const ddl =
        "CREATE SCHEMA ext; CREATE EXTENSION citext SCHEMA ext; CREATE TABLE p (k ext.citext PRIMARY KEY);";
      const b =
        await engine.database(`${ddl} CREATE TABLE c (k ext.citext REFERENCES p ON DELETE CASCADE);
        INSERT INTO p VALUES ('ab'); INSERT INTO c VALUES ('AB')`);
      await refused(
        await engine.database(ddl),
        b,
        { prune: true },
        /rows of c/,
      );
    });

    test("leaves each row of an inherited table to its own table", async () => {
      const ddl = `CREATE TABLE vehicle (id int PRIMARY KEY, n int); CREATE TABLE truck (PRIMARY KEY (id)) INHERITS (vehicle);`;
      const a = await engine.database(
        `${ddl} INSERT INTO vehicle VALUES (1, 0)`,
      );
      const b = await engine.database(`${ddl} INSERT INTO truck VALUES (2, 0)`);
      await refused(
        a,
        b,
        { prune: true, exclude: ["truck"] },
        /pruned: .*truck, which inherits/,
      );
      await a.exec("INSERT INTO vehicle VALUES (2, 1)");
      await refused(
        a,
        b,
        { exclude: ["truck"] },
        /updated: .*truck, which inherits/,
      );
      await a.exec("INSERT INTO truck VALUES (1, 7)");
      for (const dryRun of [true, false])
        assert.deepEqual(counts(await syncNow(a, b, { prune: true, dryRun })), {
          vehicle: [2, 0, 0, 0],
          truck: [1, 0, 0, 1],
        });
      await assertSame(a, b, "ONLY vehicle", "truck");
      await a.exec("ALTER TABLE truck NO INHERIT vehicle");
      await rejects(
        syncNow(a, b),
        ValidationError,
        /inherits from vehicle in the target/,
      );
    });

    for (const [name, rows, options] of [
      ["a table that is left out", "(1, 'z'), (2, 'y')", { tables: ["p"] }],
      ["a table that is copied", "(1, 'z'), (2, 'y')", {}],
      [
        "the old holder of a unique value",
        "(1, 'b'), (2, 'y')",
        { tables: ["p"], batchSize: 1 },
      ],
    ] as const)
      test(`refuses an update that would reach a row added meanwhile: ${name}`, async () => {
        const ddl = `CREATE TABLE p (id int PRIMARY KEY, code text UNIQUE);
          CREATE TABLE c (id int PRIMARY KEY, code text REFERENCES p (code) ON UPDATE SET NULL);`;
        const a = await engine.database(`${ddl} INSERT INTO p VALUES ${rows}`);
        const b = await engine.database(
          `${ddl} INSERT INTO p VALUES (1, 'a'), (2, 'b')`,
        );
        await b.exec("BEGIN; INSERT INTO c VALUES (1, 'b')");
        const refusal = rejects(
          syncNow(a, b, options),
          RestrictedError,
          /rows of c/,
        );
        const waiting =
          "SELECT 1 FROM pg_locks WHERE NOT granted AND pg_backend_pid() = ANY (pg_blocking_pids(pid))";
        while ((await b.query(waiting)).length === 0)
          await Promise.race([refusal, setTimeout(20)]);
        await b.exec("COMMIT");
        await refusal;
        assert.deepEqual(await rowsOf(b, "c"), [[1, "b"]]);
      });

    test("keeps a source table from being rewritten under its snapshot", async () => {
      const ddl = `CREATE TABLE first (id int PRIMARY KEY); CREATE TABLE price (id int PRIMARY KEY, cents int); INSERT INTO price VALUES (1, 5);`;
      const a = await engine.generate(
        `${ddl} INSERT INTO first VALUES ${tuples(100, String)}`,
      );
      const b = await engine.generate(ddl);
      const rewrite = "ALTER TABLE price ALTER cents TYPE bigint";
      let outcome: Promise<string> | undefined;
      await syncNow(a.database, b.database, {
        prune: true,
        batchSize: 1,
        onProgress: () => {
          outcome ??= a.database
            .exec(`LOCK TABLE price NOWAIT; ${rewrite}`)
            .then(() => "rewritten", String);
        },
      });
      assert.match((await outcome) ?? "", /could not obtain lock/);

      const late = a.db.$transaction(
        async (tx: typeof a.db) => {
          await tx.first.count();
          await a.database.exec(rewrite);
          await replicate(tx.price, b.db.price, { prune: true });
        },
        { isolation: "repeatable read" },
      );
      await rejects(late, TransactionError, /price was rewritten/);
      assert.deepEqual(await rowsOf(b.database, "price"), [[1, 5]]);
    });

    test("moves no sequence in a run that fails, and warns of one that it cannot move", async () => {
      const ddl = `CREATE SEQUENCE s; CREATE TABLE a (id serial PRIMARY KEY, label text DEFAULT 'N' || nextval('s'));
        CREATE TABLE b (id int PRIMARY KEY);`;
      const a = await engine.database(
        `${ddl} INSERT INTO a DEFAULT VALUES; INSERT INTO b VALUES (1)`,
      );
      const b = await engine.database(
        `${ddl} ALTER TABLE b ADD CHECK (id > 1)`,
      );
      await rejects(syncNow(a, b), ValueError, /check/);
      assert.deepEqual(await rowsOf(b, "a_id_seq", "is_called"), [[false]]);
      const { warnings } = await syncNow(a, b, { tables: ["a"] });
      assert.match(
        warnings.join(),
        /^a.label: its default draws on a sequence/,
      );
    });

    test("leaves a required column to the trigger that fills it", async () => {
      const ddl = "CREATE TABLE film (id int PRIMARY KEY, title text);";
      const a = await engine.database(
        `${ddl} INSERT INTO film VALUES (1, 'Cats')`,
      );
      const b =
        await engine.database(`${ddl} ALTER TABLE film ADD fulltext tsvector NOT NULL;
        CREATE TRIGGER fill BEFORE INSERT OR UPDATE ON film FOR EACH ROW EXECUTE FUNCTION tsvector_update_trigger(fulltext, 'pg_catalog.english', title)`);
      await syncNow(a, b);
      assert.deepEqual(await rowsOf(b, "film"), [[1, "Cats", "'cat':1"]]);
    });
  },
  ["postgres"],
);
